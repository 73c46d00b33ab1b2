package federation

import (
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// survey is what one pass over a query finds.
type survey struct {
	// patterns counts triple patterns, the links of paths, empty groups, VALUES, FILTER and BIND.
	patterns int
	// anyGraphs counts the GRAPH clauses with a variable.
	anyGraphs int
	volatile  bool
	// extended is set if a function outside the standard is evaluated here.
	extended bool
	// modern is set if a pattern or an expression needs SPARQL 1.2.
	modern bool
	// predicates and functions are those outside SERVICE clauses; functions only if we do not have them.
	predicates, functions []string
	services              []serviceUse
}

type serviceUse struct {
	target sparql.Node
	// nested is set inside another SERVICE, where that service makes the call.
	nested bool
}

func surveyOf(query *sparql.Query) *survey {
	s := &survey{}
	s.pattern(query.Pattern, false)
	return s
}

func (s *survey) pattern(root sparql.Pattern, nested bool) {
	sparql.Walk(root, func(pattern sparql.Pattern) bool {
		switch p := pattern.(type) {
		case *sparql.BGP:
			s.patterns += max(len(p.Triples), 1)
			for _, triple := range p.Triples {
				s.predicate(triple.P.Term.Value(), nested)
				s.terms(triple.S.Term, triple.O.Term)
			}
		case *sparql.Values:
			s.patterns++
			for _, row := range p.Rows {
				s.terms(row...)
			}
		case *sparql.Graph:
			if p.Name.IsVar() {
				s.anyGraphs++
			}
		case *sparql.PathPattern:
			s.terms(p.Subject.Term, p.Object.Term)
			s.path(p.Path, nested)
		case *sparql.Service:
			s.services = append(s.services, serviceUse{p.Endpoint, nested})
			s.pattern(p.Input, true)
			return false
		case *sparql.Filter:
			s.patterns++
			s.expr(p.Condition, nested)
		case *sparql.LeftJoin:
			s.expr(p.Condition, nested)
		case *sparql.Extend:
			s.patterns++
			s.expr(p.Expr, nested)
		case *sparql.OrderBy:
			for _, key := range p.Keys {
				s.expr(key.Expr, nested)
			}
		case *sparql.Group:
			s.group(p, nested)
		}
		return true
	})
}

func (s *survey) group(p *sparql.Group, nested bool) {
	for _, aggregate := range p.Aggregates {
		s.expr(aggregate.Expr, nested)
		if _, err := expr.NewAggregator(aggregate); err != nil && !nested {
			s.functions = append(s.functions, aggregate.Func)
		}
	}
}

func (s *survey) predicate(iri string, nested bool) {
	if iri != "" && !nested {
		s.predicates = append(s.predicates, iri)
	}
}

func (s *survey) path(path sparql.Path, nested bool) {
	var parts []sparql.Path
	switch p := path.(type) {
	case sparql.Link:
		s.patterns++
		s.predicate(string(p), nested)
	case *sparql.NegatedSet:
		s.patterns++
	case *sparql.Sequence:
		parts = append(parts, p.Left, p.Right)
	case *sparql.Alternative:
		parts = append(parts, p.Left, p.Right)
	case *sparql.Inverse:
		parts = append(parts, p.Path)
	case *sparql.ZeroOrMore:
		parts = append(parts, p.Path)
	case *sparql.OneOrMore:
		parts = append(parts, p.Path)
	case *sparql.ZeroOrOne:
		parts = append(parts, p.Path)
	}
	for _, part := range parts {
		s.path(part, nested)
	}
}

func (s *survey) expr(e sparql.Expr, nested bool) {
	if e == nil {
		return
	}
	s.volatile = s.volatile || expr.Volatile(e)
	sparql.WalkExpr(e, func(part sparql.Expr) bool {
		if call, ok := part.(*sparql.Call); ok && sparql.IsNewIn12(call.Func) {
			s.modern = true
		} else if constant, ok := part.(sparql.Constant); ok {
			s.terms(constant.Term)
		}
		// A function that we do not know may be as changeable as RAND.
		if extension, ok := part.(*sparql.Extension); ok && expr.Supports(extension.IRI) {
			s.extended = s.extended || !expr.IsCast(extension.IRI)
		} else if ok {
			if s.volatile = true; !nested {
				s.functions = append(s.functions, extension.IRI)
			}
		}
		return true
	})
}

// terms counts each part of a triple term as a pattern, since each becomes an operator.
func (s *survey) terms(terms ...rdf.Term) {
	for _, term := range terms {
		if s.modern = s.modern || term.IsTriple() || term.Direction() != ""; term.IsTriple() {
			for range term.Leaves {
				s.patterns++
			}
		}
	}
}
