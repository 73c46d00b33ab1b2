package expr

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Accumulator folds the values of one group.
//
// COUNT and SAMPLE skip errors. For the other aggregates one error makes the result an error.
type Accumulator interface {
	// Add takes the zero Term for an error or an unbound value.
	Add(value rdf.Term)
	// Result returns the zero Term for an error.
	Result() rdf.Term
}

// NewAggregator returns the maker of an Accumulator for each group. The caller
// evaluates a.Expr, applies DISTINCT, and accounts for the memory of GROUP_CONCAT,
// which keeps every value and a separator. A custom aggregate gives an *UnknownFunctionError.
func NewAggregator(a sparql.Aggregate) (func() Accumulator, error) {
	switch a.Func {
	case "COUNT":
		return func() Accumulator { return &counter{} }, nil
	case "SUM":
		return func() Accumulator { return &summer{sum: integer(0)} }, nil
	case "AVG":
		return func() Accumulator { return &averager{summer{sum: integer(0)}} }, nil
	case "MIN":
		return func() Accumulator { return &extreme{direction: -1} }, nil
	case "MAX":
		return func() Accumulator { return &extreme{direction: 1} }, nil
	case "SAMPLE":
		return func() Accumulator { return &sampler{} }, nil
	case "GROUP_CONCAT":
		return func() Accumulator { return &joiner{separator: a.Separator} }, nil
	}
	return nil, &UnknownFunctionError{IRI: a.Func}
}

type counter struct{ count int64 }

func (c *counter) Add(t rdf.Term) {
	if !t.IsZero() {
		c.count++
	}
}

func (c *counter) Result() rdf.Term { return integer(c.count).toTerm() }

type summer struct {
	sum   value
	count int64
}

func (s *summer) Add(t rdf.Term) {
	s.sum = add(s.sum, parse(t))
	s.count++
}

func (s *summer) Result() rdf.Term { return s.sum.toTerm() }

type averager struct{ summer }

func (a *averager) Result() rdf.Term {
	if a.count == 0 {
		return integer(0).toTerm()
	}
	return divide(a.sum, integer(a.count)).toTerm()
}

type extreme struct {
	best      SortKey
	direction int
	failed    bool
}

func (e *extreme) Add(t rdf.Term) {
	if t.IsZero() {
		e.failed = true
	} else if key := NewSortKey(t); e.best.value.isError() || key.Compare(e.best) == e.direction {
		e.best = key
	}
}

func (e *extreme) Result() rdf.Term {
	if e.failed {
		return rdf.Term{}
	}
	return e.best.value.term
}

type sampler struct{ sample rdf.Term }

func (s *sampler) Add(t rdf.Term) {
	if s.sample.IsZero() {
		s.sample = t
	}
}

func (s *sampler) Result() rdf.Term { return s.sample }

// joiner takes strings only, because GROUP_CONCAT is defined by CONCAT.
type joiner struct {
	text            strings.Builder
	separator       string
	started, failed bool
}

func (j *joiner) Add(t rdf.Term) {
	if j.failed = j.failed || !parse(t).kind.isText(); j.failed {
		return
	}
	if j.started {
		j.text.WriteString(j.separator)
	}
	j.started = true
	j.text.WriteString(t.Value())
}

func (j *joiner) Result() rdf.Term {
	if j.failed {
		return rdf.Term{}
	}
	return rdf.String(j.text.String())
}
