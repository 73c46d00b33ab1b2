package plan

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Remote has each of its sources evaluate Body. The solutions of Body on the
// merged data are those of all sources together.
type Remote struct {
	// Body holds only Pattern, Closure, Join, Union, LeftJoin, Minus, Filter and Extend.
	Body    Node
	Sources []Source
	// Overlap is set if two sources may give the same solution, which counts once.
	Overlap bool

	// Hints are the conditions of filters above, which a source applies as far as it safely can.
	Hints []sparql.Expr
	// Resources are variables that are never literals. They are listed only if a source has a Guard.
	Resources []sparql.Var

	// Group, if not nil, is applied by each source. Its Input is Body.
	Group *Group
	// Vars are the variables to fetch. Nil stands for all.
	Vars []sparql.Var
	// Distinct is set where the number of duplicates does not matter.
	Distinct bool
	// Limit, if positive, is how many first rows in Order each source need give.
	Limit int64
	Order []sparql.OrderKey

	// SemiJoins names, for some variables, a Remote that runs earlier and gives all their values that matter.
	SemiJoins map[sparql.Var]*Remote
}

// Source is one backend of a Remote.
type Source struct {
	Backend int
	// Rows estimates the unrestricted answer. It is a guess unless Counted.
	Rows    float64
	Counted bool
	// Blanks lists the fetched variables that may be bound to a blank node.
	Blanks []sparql.Var
	// Sieves tells, for each fetched variable, which values the source may give.
	Sieves []Sieve
	// Paged is set if each key of a bind join takes a request.
	Paged bool
	// ComparesValues is set if it can be trusted with "=" on numbers and dates, without a Guard.
	ComparesValues bool
	// Guard is the backend's, or nil.
	Guard func(backend.Subquery) *sparql.Query
}

// Sieve lets a term through if, in each of its lists, some filter may hold it.
type Sieve [][]*catalog.Terms

// MayHold reports whether the term with this key passes.
func (s Sieve) MayHold(key catalog.Key) bool {
	for _, filters := range s {
		if !slices.ContainsFunc(filters, func(terms *catalog.Terms) bool { return terms.MayHold(key) }) {
			return false
		}
	}
	return true
}

// Children is empty, because the backends run Body.
func (*Remote) Children() []*Node { return nil }

// Query returns what to ask a backend. If keys is not nil, only the solutions
// that match one of its rows are asked for; its variables must be restrictable.
func (r *Remote) Query(backend int, keys *sparql.Values) *sparql.Query {
	if keys == nil {
		return r.query(backend, nil)
	}
	return r.query(backend, &keyPattern{keys, keys.Vars})
}

// QueryAmong is Query with the keys given by a pattern, whose solutions are distinct values of v.
func (r *Remote) QueryAmong(backend int, v sparql.Var, values sparql.Pattern) *sparql.Query {
	return r.query(backend, &keyPattern{values, []sparql.Var{v}})
}

func (r *Remote) query(member int, keys *keyPattern) *sparql.Query {
	s := backend.Subquery{
		Input: unparse(r.Body, member, keys), Hints: r.Hints, Order: r.Order, Vars: r.Vars, Distinct: r.Distinct, Limit: r.Limit, Resources: r.Resources,
	}
	if r.Group != nil {
		s.Group = &sparql.Group{Keys: r.Group.Keys, Aggregates: r.Group.Aggregates}
	}
	if source := r.SourceAt(member); source != nil && source.Guard != nil {
		return source.Guard(s)
	}
	return s.Query()
}

// SourceAt returns the source that is a backend, or nil.
func (r *Remote) SourceAt(member int) *Source {
	if at, found := slices.BinarySearchFunc(r.Sources, member, func(source Source, member int) int { return source.Backend - member }); found {
		return &r.Sources[at]
	}
	return nil
}

// Unparse returns a Remote's body as one backend gets it.
func Unparse(body Node, backend int) sparql.Pattern { return unparse(body, backend, nil) }

// MayMatch reports whether a Remote's body may have needed solutions at a backend.
func MayMatch(body Node, backend int) bool {
	switch n := body.(type) {
	case *Pattern:
		return n.Has(backend)
	case *Join:
		return !slices.ContainsFunc(n.Inputs, func(input Node) bool { return !MayMatch(input, backend) })
	case *Union:
		return slices.ContainsFunc(n.Inputs, func(input Node) bool { return MayMatch(input, backend) })
	}
	return MayMatch(*body.Children()[0], backend)
}

// Whole returns the body, with the grouping if there is one.
func (r *Remote) Whole() Node {
	if r.Group != nil {
		return r.Group
	}
	return r.Body
}

// Where returns a copy of the subquery with only the solutions of its body for which a condition holds.
func (r *Remote) Where(condition sparql.Expr) *Remote {
	narrowed := *r
	narrowed.Body = &Filter{Input: r.Body, Condition: Formula{Expr: condition}}
	return &narrowed
}
