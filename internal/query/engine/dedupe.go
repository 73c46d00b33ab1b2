package engine

import "slices"

// deduper lets each different row through once. When memory runs out it puts off those that it has not seen.
type deduper struct {
	run    *run
	seen   *rowSet
	memory account
	// later is nil until then.
	later   *merger
	arrived int64
}

func (r *run) newDeduper(slots []int) *deduper {
	return &deduper{run: r, seen: newRowSet(slots), memory: r.account()}
}

// add reports whether a row is to be used now.
func (d *deduper) add(r row) (bool, error) {
	if err := d.run.Spend(int(r.size())); err != nil {
		return false, err
	}
	if d.later == nil {
		if !d.seen.add(r) {
			return false, nil
		}
		if d.seen.grown < bufferBytes {
			return true, nil
		}
		err := d.memory.hold(d.seen.takeGrowth())
		if d.memory.crowds() {
			d.later = d.run.newMerger(nil)
		}
		return true, err
	}
	if d.seen.has(r) {
		return false, nil
	}
	d.arrived++
	return false, d.later.add(entry{row: slices.Clone(r), hash: d.run.hashOf(r, d.seen.slots), arrival: d.arrived})
}

// keep drops from a batch the rows that are not to be used now.
func (d *deduper) keep(batch []row) (kept []row, err error) {
	kept = batch[:0]
	for _, r := range batch {
		isNew, err := d.add(r)
		if err != nil {
			return nil, err
		}
		if isNew {
			kept = append(kept, r)
		}
	}
	return kept, nil
}

// drain visits the rows that were put off, each once: in their order of arrival if that is wanted.
func (d *deduper) drain(ordered bool, visit func(row) error) error {
	if d.later == nil {
		return nil
	}
	slots := d.seen.slots
	d.seen = nil
	d.memory.release()
	firsts := d.run.newMerger(nil)
	defer firsts.close()
	var alike []row
	var hash uint64
	err := d.later.drain(func(e *entry) error {
		if e.hash != hash {
			alike, hash = alike[:0], e.hash
		}
		if slices.ContainsFunc(alike, func(other row) bool { return same(other, e.row, slots) }) {
			return nil
		}
		if alike = append(alike, slices.Clone(e.row)); ordered {
			return firsts.add(entry{row: e.row, arrival: e.arrival})
		}
		return visit(e.row)
	})
	if err != nil {
		return err
	}
	return firsts.drain(func(e *entry) error { return visit(e.row) })
}

// emitRest emits what drain visits.
func (d *deduper) emitRest(ordered bool, emit emitter) error {
	out := collector{emit: emit}
	if err := d.drain(ordered, out.add); err != nil {
		return err
	}
	return out.flush()
}

// close does nothing on a nil deduper.
func (d *deduper) close() {
	if d != nil {
		d.memory.release()
		d.later.close()
	}
}

func same(a, b row, slots []int) bool {
	return !slices.ContainsFunc(slots, func(slot int) bool { return a[slot] != b[slot] })
}
