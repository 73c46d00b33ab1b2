package plan

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// String returns the pattern as in a query.
func (p *Pattern) String() string {
	if p.Named() {
		return "GRAPH " + p.Graph.String() + " { " + p.Triple.String() + " }"
	}
	return p.Triple.String()
}

// label names a node's operator, and says what it does that its inputs do not show.
func label(node Node) (operator, detail string) {
	switch n := node.(type) {
	case *Scan:
		return "scan", listOf(n.Patterns, " . ", (*Pattern).String)
	case *Remote:
		if n.Overlap {
			return "remote", "removing duplicates"
		}
		return "remote", ""
	case *Service:
		if n.Silent {
			return "service", n.Endpoint.String() + " silent"
		}
		return "service", n.Endpoint.String()
	case *Values:
		return "values", strings.TrimSpace(varList(n.Vars) + " " + strconv.Itoa(len(n.Rows)) + " rows")
	case *Join:
		if r := n.Retry; r != nil {
			return "join", "starts again at input " + strconv.Itoa(r.Order[0]+1) + " if the first passes " + strconv.Itoa(r.AfterRows) + " rows"
		}
		return "join", ""
	case *Product:
		return "product", ""
	case *Union:
		return "union", ""
	case *Minus:
		return "minus", ""
	case *Lateral:
		return "for each graph", ""
	case *LeftJoin:
		return "optional", n.Condition.label()
	case *Filter:
		return "filter", n.Condition.label()
	case *Extend:
		return "bind", "?" + string(n.Var) + " := " + n.Value.label()
	case *Closure:
		return "path", n.label()
	}
	return modifierLabel(node)
}

func modifierLabel(node Node) (operator, detail string) {
	switch n := node.(type) {
	case *Group:
		return "group", strings.TrimSpace(varList(n.Keys) + " " + listOf(n.Aggregates, " ", aggregateLabel))
	case *Sort:
		detail = listOf(n.Keys, " ", func(key sparql.OrderKey) string {
			if key.Descending {
				return "DESC(" + sparql.FormatExpr(key.Expr) + ")"
			}
			return sparql.FormatExpr(key.Expr)
		})
		if n.Keep > 0 {
			detail += fmt.Sprintf(", keeping %d", n.Keep)
		}
		if n.Lead != nil {
			detail += ", from the first values of " + varList(n.Lead.Vars)
		}
		return "sort", detail
	case *Distinct:
		return "distinct", varList(n.Vars)
	case *Slice:
		if n.Limit == sparql.NoLimit {
			return "slice", fmt.Sprintf("offset %d", n.Offset)
		}
		return "slice", fmt.Sprintf("offset %d limit %d", n.Offset, n.Limit)
	}
	return "pattern", fmt.Sprint(node)
}

func aggregateLabel(a sparql.Aggregate) string {
	argument := "*"
	if a.Expr != nil {
		argument = sparql.FormatExpr(a.Expr)
	}
	if a.Distinct {
		argument = "DISTINCT " + argument
	}
	return fmt.Sprintf("(%s(%s) AS ?%s)", a.Func, argument, a.Var)
}

func (f Formula) label() string {
	if f.Expr == nil {
		return ""
	}
	label := sparql.FormatExpr(f.Expr)
	for _, test := range f.Tests {
		if label += "; ?" + string(test.Var) + " by "; test.Correlated {
			label += "one evaluation for each row"
		} else {
			label += "semi-join"
		}
		if test.Condition != nil {
			label += " on " + sparql.FormatExpr(test.Condition)
		}
	}
	return label
}

func (n *Closure) label() string {
	modifier := "+"
	switch {
	case n.Once:
		modifier = "?"
	case n.Reflexive:
		modifier = "*"
	}
	return fmt.Sprintf("%s (?%s to ?%s)%s %s", n.Subject, n.From, n.To, modifier, n.Object)
}

func varList(vars []sparql.Var) string {
	return listOf(vars, " ", func(v sparql.Var) string { return "?" + string(v) })
}

func listOf[T any](items []T, separator string, format func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = format(item)
	}
	return strings.Join(parts, separator)
}
