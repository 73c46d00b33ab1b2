package quirks

import (
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// mostSorted is the OFFSET plus LIMIT above which Virtuoso refuses a sorted query (SR353).
	mostSorted = 10_000
	// endless stands for no LIMIT, which Virtuoso needs beside an OFFSET (SR350).
	endless = math.MaxInt32
)

func isBoolean(term rdf.Term) bool { return term.Datatype() == rdf.XSDBoolean }

func subquery(p sparql.Pattern) sparql.Pattern {
	return &sparql.Project{Input: p, Vars: sparql.InScope(p)}
}

// fence keeps Virtuoso's optimiser from moving anything into or out of a subquery.
func fence(subquery sparql.Pattern) sparql.Pattern {
	return &sparql.Slice{Input: subquery, Limit: endless}
}

func bindsAfterFilter(p sparql.Pattern) bool {
	extend, ok := p.(*sparql.Extend)
	if !ok {
		return false
	}
	_, filtered := extend.Input.(*sparql.Filter)
	return filtered
}

// branch avoids an internal error of the compiler (SP031) in a branch of UNION.
func (s Dialect) branch(p sparql.Pattern) sparql.Pattern {
	if s == Virtuoso && bindsAfterFilter(p) {
		return subquery(p)
	}
	return p
}

func isOneGroup(p sparql.Pattern) bool {
	group, ok := p.(*sparql.Group)
	return ok && len(group.Keys) == 0
}

// filterInput avoids HAVING without GROUP BY, which is refused. It also keeps a filter out of a subquery, where Virtuoso
// would test a computed key in a form that no longer shows its kind, or confuse two tests that have a part in common.
func (s Dialect) filterInput(p sparql.Pattern) sparql.Pattern {
	if s != Virtuoso {
		return p
	}
	switch p.(type) {
	case *sparql.Project, *sparql.Distinct:
		if anyOperator(p, isComputedKey) || anyOperator(p, isFilter) {
			return fence(p)
		}
	}
	if isOneGroup(p) {
		return subquery(p)
	}
	return p
}

func isFilter(p sparql.Pattern) bool {
	_, ok := p.(*sparql.Filter)
	return ok
}

// isComputedKey finds what comparable has made.
func isComputedKey(p sparql.Pattern) bool {
	extend, ok := p.(*sparql.Extend)
	return ok && argumentOf("COALESCE", extend.Expr) != ""
}

func givesBoolean(e sparql.Expr) bool {
	switch e := e.(type) {
	case sparql.Constant:
		return isBoolean(e.Term)
	case *sparql.Exists:
		return true
	case *sparql.Call:
		switch e.Func {
		case "||", "&&", "!", "=", "!=", "<", ">", "<=", ">=", "IN", "NOT IN", "BOUND", "SAMETERM", "ISIRI", "ISBLANK",
			"ISLITERAL", "ISNUMERIC", "LANGMATCHES", "REGEX", "CONTAINS", "STRSTARTS", "STRENDS":
			return true
		case "IF":
			return givesBoolean(e.Args[1]) && givesBoolean(e.Args[2])
		case "COALESCE":
			return len(e.Args) > 0 && !slices.ContainsFunc(e.Args, func(arg sparql.Expr) bool { return !givesBoolean(arg) })
		}
	}
	return false
}

// value gives its type to a computed boolean, which would come back as an integer.
func (s Dialect) value(e sparql.Expr) sparql.Expr {
	if s == Virtuoso && givesBoolean(e) {
		return build.Call("STRDT", build.Call("STR", e), sparql.Constant{Term: rdf.IRI(rdf.XSDBoolean)})
	}
	return e
}

// orderOf returns the ORDER BY that a query writes beside a LIMIT, or nil.
func orderOf(p *sparql.Slice) *sparql.OrderBy {
	for below := p.Input; ; {
		switch n := below.(type) {
		case *sparql.Distinct:
			below = n.Input
		case *sparql.Reduced:
			below = n.Input
		case *sparql.Project:
			order, _ := n.Input.(*sparql.OrderBy)
			return order
		default:
			return nil
		}
	}
}

// dropsTies reports whether Virtuoso would keep only one row for each value of the keys, if it took the first rows
// of a pattern in an order. It moves the DISTINCT of a subquery into that sort, and a GROUP BY that serves as one.
func dropsTies(sorted sparql.Pattern) bool {
	switch p := sorted.(type) {
	case *sparql.Extend:
		return dropsTies(p.Input)
	case *sparql.Filter:
		return dropsTies(p.Input)
	case *sparql.Group:
		return false
	}
	return anyOperator(sorted, func(p sparql.Pattern) bool {
		switch p.(type) {
		case *sparql.Distinct, *sparql.Reduced, *sparql.Group:
			return true
		}
		return false
	})
}

// slice sorts in a subquery if need be, whose order Virtuoso keeps.
func (s Dialect) slice(p *sparql.Slice) sparql.Pattern {
	if s != Virtuoso {
		return p
	}
	switch order := orderOf(p); {
	case order == nil:
	case p.Limit == sparql.NoLimit || p.Limit > mostSorted-p.Offset:
		p.Input = subquery(p.Input)
	case dropsTies(order.Input):
		order.Input = fence(subquery(order.Input))
	}
	if p.Limit == sparql.NoLimit {
		p.Limit = max(endless-p.Offset, 0)
	}
	return p
}

// virtuosoHash avoids DATATYPE and REPLACE, which are procedures there, and take ten times as long.
func virtuosoHash(subject, object sparql.Var) sparql.Expr {
	builtIn := func(name string, arg sparql.Expr) sparql.Expr {
		return &sparql.Extension{IRI: "bif:" + name, Args: []sparql.Expr{arg}}
	}
	var text []sparql.Expr
	for _, piece := range []sparql.Expr{subject, object, builtIn("rdf_box_type", object), builtIn("rdf_box_lang", object), build.Call("ISLITERAL", object), build.Call("ISNUMERIC", object)} {
		text = append(text, build.Call("STR", piece), build.Constant(rdf.String(" ")))
	}
	return builtIn("box_hash", build.Call("MD5", build.Call("CONCAT", text...)))
}
