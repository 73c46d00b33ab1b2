package engine

import (
	"cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// retrier starts a join again in another order if its first input is far larger than expected.
type retrier struct {
	afterRows int
	doubted   plan.Node
	first     *step
	matchers  []matcher
}

func (c *compiler) retrier(n *plan.Join, inputs []*step) *retrier {
	if n.Retry == nil {
		return nil
	}
	lead := n.Retry.Order[0]
	r := &retrier{afterRows: n.Retry.AfterRows, doubted: n.Inputs[0], first: inputs[lead]}
	bound := c.Possible(n.Inputs[lead])
	for _, i := range n.Retry.Order[1:] {
		r.matchers = append(r.matchers, c.matcherFor(inputs[i], bound, n.Inputs[i]))
		bound = bound.Union(c.Possible(n.Inputs[i]))
	}
	return r
}

// join holds the planned first input's rows back until it ends, so none has left when the order changes.
func (r *retrier) join(s *scope, planned operator, matchers []matcher) operator {
	return s.generate(func(emit emitter) error {
		most := min(r.afterRows, cmp.Or(s.budget.ChunkRows, largestChunk))
		memory := s.account()
		defer memory.release()
		var rows []row
		err := each(planned, func(batch []row) error {
			if rows = append(rows, batch...); len(rows) > most || memory.bytes > chunkBytes {
				return errEnough
			}
			return memory.hold(sizeOf(batch))
		})
		if unlessEnough(err) != nil {
			return err
		}
		memory.release() // The next join counts the rows as it takes them.
		if err != nil {
			s.misjudged = append(s.misjudged, r.doubted)
			return each(joinAll(s, s.open(r.first, hint{}), r.matchers, hint{}), emit)
		}
		held := s.generate(func(emit emitter) error { return emitAll(rows, emit) })
		return each(joinAll(s, held, matchers, hint{}), emit)
	}, planned)
}
