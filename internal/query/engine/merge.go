package engine

import (
	"cmp"
	"container/heap"
	"hash/maphash"
	"slices"
)

// merger sorts entries by their hash, then by compare unless that is nil, and then by arrival: in memory, or else as sorted runs on disk.
type merger struct {
	run     *run
	compare func(a, b *entry) int
	entries []entry
	memory  account

	file *rowFile
	// ends has the offset behind each run.
	ends []int64
}

func (r *run) newMerger(compare func(a, b *entry) int) *merger {
	return &merger{run: r, compare: compare, memory: r.account()}
}

func (m *merger) order(a, b *entry) int {
	if a.hash != b.hash {
		return cmp.Compare(a.hash, b.hash)
	}
	if m.compare != nil {
		if order := m.compare(a, b); order != 0 {
			return order
		}
	}
	return cmp.Compare(a.arrival, b.arrival)
}

func (m *merger) add(e entry) error {
	if m.memory.pressed() {
		if err := m.spill(); err != nil {
			return err
		}
	}
	// What is bound for the disk is encoded while its terms are still in the processor's cache, and takes less room so.
	if m.file != nil && m.compare == nil {
		e = entry{hash: e.hash, arrival: e.arrival, encoded: slices.Clone(m.file.encode(&e))}
	}
	m.entries = append(m.entries, e)
	return m.memory.hold(e.size())
}

// sorted returns the numbers of the entries in memory, which are too large to move about.
func (m *merger) sorted() []int32 {
	// A number behind the start of its hash sorts without a look at the entry.
	keyed := make([]uint64, len(m.entries))
	for i := range keyed {
		keyed[i] = m.entries[i].hash>>32<<32 | uint64(i)
	}
	slices.Sort(keyed)
	numbers := make([]int32, len(keyed))
	for from, to := 0, 0; from < len(keyed); from = to {
		for ; to < len(keyed) && keyed[to]>>32 == keyed[from]>>32; to++ {
			numbers[to] = int32(uint32(keyed[to]))
		}
		slices.SortFunc(numbers[from:to], func(a, b int32) int { return m.order(&m.entries[a], &m.entries[b]) })
	}
	return numbers
}

func (m *merger) spill() (err error) {
	if m.file == nil {
		if m.file, err = m.run.newRowFile(); err != nil {
			return err
		}
	}
	for _, i := range m.sorted() {
		if err := m.file.add(&m.entries[i]); err != nil {
			return err
		}
	}
	m.entries, m.ends = nil, append(m.ends, m.file.end())
	if m.memory.release(); len(m.ends) < 4 || len(m.ends) < mostRuns && int64(len(m.ends))*m.file.cursorBytes() < m.run.budget.Memory/8 {
		return m.file.flush()
	}
	merged, err := m.run.newRowFile()
	if err == nil {
		err = cmp.Or(m.file.flush(), m.merge(merged.add))
	}
	if m.file.Close(); err != nil {
		return err
	}
	m.file, m.ends = merged, []int64{merged.end()}
	return merged.flush()
}

// drain visits all entries in order, and leaves the merger empty.
func (m *merger) drain(visit func(*entry) error) error {
	defer m.close()
	if m.file != nil {
		if err := m.spill(); err != nil {
			return err
		}
		return m.merge(visit)
	}
	for _, i := range m.sorted() {
		if err := visit(&m.entries[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) merge(visit func(*entry) error) error {
	heads := cursors{merger: m}
	defer m.memory.release()
	for i, from := 0, int64(0); i < len(m.ends); i, from = i+1, m.ends[i] {
		c := m.file.cursor(from, m.ends[i])
		if err := c.next(); err == nil {
			heads.all = append(heads.all, c)
		} else if !isEnd(err) {
			return err
		}
		if err := m.memory.hold(m.file.cursorBytes()); err != nil {
			return err
		}
	}
	heap.Init(&heads)
	for len(heads.all) > 0 {
		if err := m.run.Spend(int(heads.all[0].size())); err != nil {
			return err
		}
		if err := visit(&heads.all[0].entry); err != nil {
			return err
		}
		if err := heads.all[0].next(); isEnd(err) {
			heap.Pop(&heads)
		} else if err != nil {
			return err
		} else {
			heap.Fix(&heads, 0)
		}
	}
	return nil
}

// close does nothing on a nil merger.
func (m *merger) close() {
	if m == nil {
		return
	}
	if m.memory.release(); m.file != nil {
		m.file.Close()
	}
	m.entries, m.file, m.ends = nil, nil, nil
}

// cursors is a heap that never grows.
type cursors struct {
	*merger
	all []*cursor
}

func (h *cursors) Len() int           { return len(h.all) }
func (h *cursors) Less(i, j int) bool { return h.order(&h.all[i].entry, &h.all[j].entry) < 0 }
func (h *cursors) Swap(i, j int)      { h.all[i], h.all[j] = h.all[j], h.all[i] }
func (h *cursors) Push(any)           {}

func (h *cursors) Pop() any {
	h.all = h.all[:len(h.all)-1]
	return nil
}

// hashOf is equal for rows that are equal in some slots.
func (r *run) hashOf(of row, slots []int) (hash uint64) {
	for _, slot := range slots {
		hash = hash*31 + maphash.String(r.seed, of[slot].Value())
	}
	return hash
}
