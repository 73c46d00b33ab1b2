package engine

import (
	"cmp"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// lead feeds a top-k with the solutions that extend the first rows of a subquery, in growing steps.
type lead struct {
	*plan.Remote
	slots  []int
	input  *step
	sorter *sorter
	again  bool
}

// produce relies on the sorter having taken in each batch by the time that emit returns.
func (l lead) produce(emit emitter) error {
	t, done := l.sorter, newRowSet(l.slots)
	for size := int64(t.scope.stepOf(4*int(t.keep) + firstStep/stepGrowth)); size <= largestStep; size *= stepGrowth {
		first, err := l.firstRows(size)
		if err != nil {
			return err
		}
		// A blank node of this response cannot be found in another.
		if slices.ContainsFunc(first.entries, func(e entry) bool { return e.row.hasBlank(l.slots) }) {
			break
		}
		var keys []row
		for _, entry := range first.entries {
			if _, isNew := done.number(entry.row); isNew {
				keys = append(keys, entry.row)
			}
		}
		if len(keys) > 0 {
			wanted := newTable(keys, l.slots)
			err = l.feed(hint{rows: keys, slots: l.slots, again: true}, emit, func(r row) bool { return len(wanted.matches(nil, r)) > 0 })
		}
		if err != nil || int64(len(first.entries)) < size {
			return err
		}
		// A later row of the subquery may tie with the last one, and win by a further key.
		if err := t.cut(); err != nil || int64(len(t.entries)) == t.keep && (len(l.Order) == len(t.by) || first.compare(&t.entries[t.keep-1], &first.entries[size-1]) < 0) {
			return err
		}
	}
	return l.feed(hint{again: l.again}, emit, func(r row) bool {
		_, had := done.find(r)
		return !had
	})
}

func (l lead) feed(h hint, emit emitter, wanted func(row) bool) error {
	return each(l.sorter.scope.open(l.input, h), func(batch []row) error {
		return emit(slices.DeleteFunc(batch, func(r row) bool { return !wanted(r) }))
	})
}

// firstRows returns a sorter that holds the subquery's first rows, in order.
func (l lead) firstRows(size int64) (*sorter, error) {
	s, limited := l.sorter.scope, *l.Remote
	limited.Limit = size
	var requests []*request
	for _, source := range l.Sources {
		requests = append(requests, &request{member: s.Members[source.Backend], query: func(*sparql.Values) *sparql.Query { return limited.Query(source.Backend, nil) }})
	}
	first := s.newSorter(l.Order, l.sorter.keys[:len(l.Order)], size)
	defer first.memory.release()
	err := s.startFetch(l.Remote, l.slots, requests).each(func(arrivals []arrival) error {
		batch := make([]row, len(arrivals))
		for i, a := range arrivals {
			batch[i] = a.row
		}
		return first.addRows(batch)
	})
	return first, cmp.Or(err, first.cut())
}
