package digest

import (
	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// digester turns a query into facts. In its methods, at identifies the place in the operator tree.
type digester struct {
	facts factList
	names varNumbers
}

// factList and varNumbers keep a small query off the heap.
type factList struct {
	few   [24]fact
	many  []fact
	count int
}

func (l *factList) add(f fact) {
	switch {
	case l.count < len(l.few):
		l.few[l.count] = f
	case l.many == nil:
		l.many = append(append(make([]fact, 0, 4*len(l.few)), l.few[:]...), f)
	default:
		l.many = append(l.many, f)
	}
	l.count++
}

func (l *factList) all() []fact {
	if l.many != nil {
		return l.many
	}
	return l.few[:l.count]
}

type varName struct {
	name  string
	blank bool
}

type varNumbers struct {
	few   [16]varName
	many  map[varName]int32
	count int
}

func (n *varNumbers) of(name varName) int32 {
	for i := range min(n.count, len(n.few)) {
		if n.few[i] == name {
			return int32(i + 1)
		}
	}
	if number, known := n.many[name]; known {
		return number
	}
	if n.count++; n.count <= len(n.few) {
		n.few[n.count-1] = name
	} else if n.many == nil {
		n.many = map[varName]int32{name: int32(n.count)}
	} else {
		n.many[name] = int32(n.count)
	}
	return int32(n.count)
}

func within(at uint64, name string) uint64 { return mix(at, xxhash.Sum64String(name)) }

func (s *digester) number(n sparql.Node) int32 {
	switch {
	case n.IsVar():
		return s.names.of(varName{name: string(n.Var)})
	case n.Term.IsBlank():
		return s.names.of(varName{n.Term.Value(), true})
	}
	return 0
}

func (s *digester) mark(at uint64) { s.facts.add(fact{label: at}) }

func (s *digester) node(at uint64, n sparql.Node) {
	s.facts.add(fact{at, [3]int32{s.number(n)}})
}

func (s *digester) variables(at uint64, vars ...sparql.Var) {
	for _, v := range vars {
		s.node(at, sparql.Node{Var: v})
	}
}

func (s *digester) triples(at uint64, triples []sparql.Triple) {
	for _, t := range triples {
		s.facts.add(fact{within(at, t.P.Term.Value()), [3]int32{s.number(t.S), s.number(t.P), s.number(t.O)}})
		for _, end := range [...]sparql.Node{t.S, t.O} {
			if inner, ok := end.Triple(); ok {
				s.triples(within(at, "<<"+t.P.Term.Value()), []sparql.Triple{inner})
			}
		}
	}
}

func (s *digester) query(q *sparql.Query) {
	at := mix(0, uint64(q.Form))
	s.mark(at)
	if len(q.Template) > 0 {
		s.triples(within(at, "template"), q.Template)
	}
	for _, target := range q.Targets {
		s.node(within(at, "target"), target)
	}
	s.pattern(at, q.Pattern)
}

func (s *digester) pattern(at uint64, p sparql.Pattern) {
	var operators uint64
	s.conjunct(at, p, &operators)
}

// conjunct gives all triples and paths of a group one place, and numbers the group's other members.
func (s *digester) conjunct(at uint64, p sparql.Pattern, operators *uint64) {
	switch p := p.(type) {
	case *sparql.BGP:
		s.triples(at, p.Triples)
	case *sparql.PathPattern:
		s.facts.add(fact{pathLabel(at, p.Path), [3]int32{s.number(p.Subject), 0, s.number(p.Object)}})
	case *sparql.Join:
		s.conjunct(at, p.Left, operators)
		s.conjunct(at, p.Right, operators)
	default:
		*operators++
		s.operator(mix(at, *operators), p)
	}
}

func (s *digester) operator(at uint64, p sparql.Pattern) {
	switch p := p.(type) {
	case *sparql.LeftJoin:
		s.pair(within(at, "optional"), p.Left, p.Right)
		s.expr(within(at, "condition"), p.Condition)
	case *sparql.Union:
		s.pair(within(at, "union"), p.Left, p.Right)
	case *sparql.Minus:
		s.pair(within(at, "minus"), p.Left, p.Right)
	case *sparql.Filter:
		s.expr(within(at, "condition"), p.Condition)
		s.pattern(within(at, "filter"), p.Input)
	case *sparql.Graph:
		s.node(within(at, "name"), p.Name)
		s.pattern(within(at, "graph"), p.Input)
	case *sparql.Service:
		s.node(within(at, "endpoint"), p.Endpoint)
		s.pattern(within(at, "service"), p.Input)
	case *sparql.Extend:
		s.variables(within(at, "as"), p.Var)
		s.expr(within(at, "value"), p.Expr)
		s.pattern(within(at, "extend"), p.Input)
	case *sparql.Values:
		s.variables(within(at, "values"), p.Vars...)
	default:
		s.modifier(at, p)
	}
}

func (s *digester) pair(at uint64, left, right sparql.Pattern) {
	s.mark(at)
	s.pattern(mix(at, 0), left)
	s.pattern(mix(at, 1), right)
}

func (s *digester) modifier(at uint64, p sparql.Pattern) {
	switch p := p.(type) {
	case *sparql.Group:
		s.variables(within(at, "key"), p.Keys...)
		for i, a := range p.Aggregates {
			call := mix(within(mix(at, uint64(i)), a.Func), bit(a.Distinct))
			s.variables(call, a.Var)
			s.expr(mix(call, 0), a.Expr)
		}
		s.pattern(within(at, "group"), p.Input)
	case *sparql.OrderBy:
		for i, key := range p.Keys {
			s.expr(mix(mix(at, uint64(i)), bit(key.Descending)), key.Expr)
		}
		s.pattern(within(at, "order"), p.Input)
	case *sparql.Project:
		s.variables(within(at, "selected"), p.Vars...)
		s.pattern(within(at, "project"), p.Input)
	case *sparql.Distinct:
		s.pattern(within(at, "distinct"), p.Input)
	case *sparql.Reduced:
		s.pattern(within(at, "reduced"), p.Input)
	case *sparql.Slice:
		s.pattern(within(at, "slice"), p.Input)
	}
}

func (s *digester) expr(at uint64, e sparql.Expr) {
	switch e := e.(type) {
	case sparql.Var:
		s.variables(at, e)
	case *sparql.Call:
		s.call(within(at, e.Func), e.Args)
	case *sparql.Extension:
		s.call(within(at, e.IRI), e.Args)
	case *sparql.Exists:
		s.pattern(within(at, "exists"), e.Pattern)
	}
}

// call leaves no trace of constant arguments, so IN lists of any length agree.
func (s *digester) call(at uint64, args []sparql.Expr) {
	s.mark(at)
	for i, arg := range args {
		s.expr(mix(at, uint64(i)), arg)
	}
}

func pathLabel(at uint64, path sparql.Path) uint64 {
	switch path := path.(type) {
	case sparql.Link:
		return within(at, string(path))
	case *sparql.Inverse:
		return pathLabel(within(at, "^"), path.Path)
	case *sparql.Sequence:
		return pathLabel(pathLabel(within(at, "/"), path.Left), path.Right)
	case *sparql.Alternative:
		return pathLabel(pathLabel(within(at, "|"), path.Left), path.Right)
	case *sparql.ZeroOrMore:
		return pathLabel(within(at, "*"), path.Path)
	case *sparql.OneOrMore:
		return pathLabel(within(at, "+"), path.Path)
	case *sparql.ZeroOrOne:
		return pathLabel(within(at, "?"), path.Path)
	case *sparql.NegatedSet:
		var set uint64
		for _, iri := range path.IRIs {
			set += within(0, iri)
		}
		return mix(within(at, "!"), set)
	}
	return at
}

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
