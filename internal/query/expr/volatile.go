package expr

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Volatile reports whether two evaluations of e on one row can differ, here or
// between here and a backend. It looks into the patterns of EXISTS too.
func Volatile(e sparql.Expr) bool {
	found := false
	// The filter lets Walk find the patterns of every EXISTS in e.
	sparql.Walk(&sparql.Filter{Condition: e}, func(p sparql.Pattern) bool {
		found = found || holdsVolatileCall(p)
		return !found
	})
	return found
}

// holdsVolatileCall looks at the expressions of one operator.
func holdsVolatileCall(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.Filter:
		return callsVolatile(p.Condition)
	case *sparql.LeftJoin:
		return callsVolatile(p.Condition)
	case *sparql.Extend:
		return callsVolatile(p.Expr)
	case *sparql.Group:
		return slices.ContainsFunc(p.Aggregates, func(a sparql.Aggregate) bool { return callsVolatile(a.Expr) })
	case *sparql.OrderBy:
		return slices.ContainsFunc(p.Keys, func(key sparql.OrderKey) bool { return callsVolatile(key.Expr) })
	}
	return false
}

func callsVolatile(e sparql.Expr) bool {
	found := false
	sparql.WalkExpr(e, func(e sparql.Expr) bool {
		if call, ok := e.(*sparql.Call); ok {
			switch call.Func {
			case "RAND", "NOW", "UUID", "STRUUID", "BNODE":
				found = true
			}
		}
		return !found
	})
	return found
}
