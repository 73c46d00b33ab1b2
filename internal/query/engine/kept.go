package engine

import (
	"bufio"
	"cmp"
	"io"
	"slices"
)

func (k *keptRows) wanted(h hint) []int32 {
	if k.table == nil || !slices.Equal(k.table.slots, h.slots) {
		k.table = newTable(k.rows, h.slots)
	}
	if len(h.slots) == 0 {
		return k.table.matches(nil, nil)
	}
	var wanted []int32
	for _, key := range distinctOn(h.rows, h.slots) {
		if wanted = k.table.matches(wanted, key); len(wanted) > 2*len(k.rows) {
			wanted = ascending(wanted)
		}
	}
	return ascending(wanted)
}

// keptRows is a result that is held to serve many hints: in memory, or else on disk.
type keptRows struct {
	run    *run
	rows   []row
	table  *table
	memory account

	// file is nil until memory has run out. partly has the slots that some row in it leaves unbound.
	file   *rowFile
	partly []bool
	index  *diskIndex
}

// keep returns rows that are held until their scope ends.
func (s *scope) keep() *keptRows {
	k := &keptRows{run: s.run, memory: s.account()}
	s.held = append(s.held, k)
	return k
}

func (k *keptRows) add(rows ...row) (err error) {
	if k.file == nil && !k.memory.crowds() {
		k.rows = append(k.rows, rows...)
		return k.memory.hold(sizeOf(rows))
	}
	if k.file == nil {
		if k.file, err = k.run.newRowFile(); err != nil {
			return err
		}
		rows, k.rows, k.partly = append(k.rows, rows...), nil, make([]bool, k.run.program.width)
		defer k.memory.release()
	}
	for _, r := range rows {
		for slot, term := range r {
			k.partly[slot] = k.partly[slot] || term.IsZero()
		}
		if err := k.file.add(&entry{row: r}); err != nil {
			return err
		}
	}
	return nil
}

func (k *keptRows) close() {
	if k.memory.release(); k.file != nil {
		k.file.Close()
	}
	if k.index != nil {
		k.index.file.Close()
	}
}

// serve emits a copy of each row that the hint wants.
func (k *keptRows) serve(h hint, emit emitter) error {
	out := collector{emit: emit}
	if k.file != nil {
		if err := k.serveFromDisk(h, out.add); err != nil {
			return err
		}
		return out.flush()
	}
	var rows slab
	for _, i := range k.wanted(h) {
		if err := out.add(rows.clone(k.rows[i])); err != nil {
			return err
		}
	}
	return out.flush()
}

// diskIndex has the rows in the order of a hash of some slots, and where each block of them begins.
type diskIndex struct {
	slots   []int
	file    *rowFile
	hashes  []uint64
	offsets []int64
}

const blockBytes = 2 << 10

func (k *keptRows) scan(visit func(row) error) error {
	if err := k.file.flush(); err != nil {
		return err
	}
	for c := k.file.cursor(0, k.file.end()); ; {
		err := c.next()
		if isEnd(err) {
			return nil
		}
		if err = cmp.Or(err, k.run.ctx.Err()); err == nil {
			err = visit(c.row)
		}
		if err != nil {
			return err
		}
	}
}

func (k *keptRows) serveFromDisk(h hint, visit func(row) error) error {
	slots := slices.DeleteFunc(h.boundSlots(), func(slot int) bool { return k.partly[slot] })
	if len(slots) == 0 {
		return k.scan(visit)
	}
	if k.index == nil || !slices.Equal(k.index.slots, slots) {
		if err := k.build(slots); err != nil {
			return err
		}
	}
	wanted := make([]uint64, len(h.rows))
	for i, r := range h.rows {
		wanted[i] = k.run.hashOf(r, slots)
	}
	slices.Sort(wanted)
	x := k.index
	c := &cursor{file: x.file, reader: bufio.NewReaderSize(nil, 2*blockBytes)}
	for _, hash := range slices.Compact(wanted) {
		block, _ := slices.BinarySearch(x.hashes, hash)
		from := x.offsets[max(block-1, 0)]
		c.reader.Reset(io.NewSectionReader(x.file, from, x.file.end()-from))
		err := c.skip()
		for ; err == nil && c.hash <= hash; err = c.skip() {
			if c.hash == hash {
				c.decode()
				if err := visit(c.row); err != nil {
					return err
				}
			}
		}
		if err != nil && !isEnd(err) {
			return err
		}
	}
	return nil
}

func (k *keptRows) build(slots []int) error {
	if k.memory.release(); k.index != nil {
		k.index.file.Close()
	}
	sorter := k.run.newMerger(nil)
	defer sorter.close()
	file, err := k.run.newRowFile()
	if err == nil {
		err = k.scan(func(r row) error { return sorter.add(entry{row: r, hash: k.run.hashOf(r, slots)}) })
	}
	if err != nil {
		return err
	}
	x := &diskIndex{slots: slots, file: file, hashes: []uint64{0}, offsets: []int64{0}}
	err = sorter.drain(func(e *entry) error {
		if file.end() >= x.offsets[len(x.offsets)-1]+blockBytes {
			x.hashes, x.offsets = append(x.hashes, e.hash), append(x.offsets, file.end())
		}
		return file.add(e)
	})
	k.index = x
	return cmp.Or(err, file.flush(), k.memory.hold(16*int64(cap(x.hashes))))
}
