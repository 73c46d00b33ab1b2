package sparql

import "slices"

// InScope returns the variables that a solution of pattern may bind, as section
// 18.2.1 defines them, in order of first appearance.
func InScope(pattern Pattern) []Var { return scopeOf(pattern).list }

// Vars returns the columns of a Select, and nil for the other forms.
func (q *Query) Vars() []Var {
	if q.Form != Select {
		return nil
	}
	return InScope(q.Pattern)
}

// varSet keeps its order, and does without a map while it is small.
type varSet struct {
	list  []Var
	index map[Var]bool
}

func scopeOf(pattern Pattern) *varSet {
	s := &varSet{}
	s.addScope(pattern)
	return s
}

func (s *varSet) has(name Var) bool {
	if s.index != nil {
		return s.index[name]
	}
	return slices.Contains(s.list, name)
}

// add reports whether name is new.
func (s *varSet) add(name Var) bool {
	const longestWithoutIndex = 24
	if s.has(name) {
		return false
	}
	s.list = append(s.list, name)
	if s.index != nil {
		s.index[name] = true
	} else if len(s.list) > longestWithoutIndex {
		s.index = make(map[Var]bool, 2*len(s.list))
		for _, known := range s.list {
			s.index[known] = true
		}
	}
	return true
}

func (s *varSet) addAll(names []Var) {
	for _, name := range names {
		s.add(name)
	}
}

func (s *varSet) addNodes(nodes ...Node) {
	for _, node := range nodes {
		for leaf := range node.Leaves {
			if leaf.IsVar() {
				s.add(leaf.Var)
			}
		}
	}
}

func (s *varSet) addScope(pattern Pattern) {
	switch p := pattern.(type) {
	case *BGP:
		for _, t := range p.Triples {
			s.addNodes(t.S, t.P, t.O)
		}
	case *PathPattern:
		s.addNodes(p.Subject, p.Object)
	case *Values:
		s.addAll(p.Vars)
	case *Project:
		s.addAll(p.Vars)
	case *Group:
		s.addAll(p.Keys)
		for _, a := range p.Aggregates {
			s.add(a.Var)
		}
	case *Minus:
		s.addScope(p.Left)
	case *Graph:
		s.addNodes(p.Name)
		s.addScope(p.Input)
	case *Extend:
		s.addScope(p.Input)
		s.add(p.Var)
	case nil:
	default:
		first, second := operands(pattern)
		s.addScope(first)
		s.addScope(second)
	}
}

// addMentions adds the variables that an expression reads or, in EXISTS, matches.
func (s *varSet) addMentions(expr Expr) {
	addVar := func(e Expr) bool {
		if name, ok := e.(Var); ok {
			s.add(name)
		}
		return true
	}
	WalkExpr(expr, addVar)
	walkExists(expr, func(pattern Pattern) bool {
		switch p := pattern.(type) {
		case *BGP, *PathPattern, *Values, *Project, *Group:
			s.addScope(p)
		case *Graph:
			s.addNodes(p.Name)
		case *Service:
			s.addNodes(p.Endpoint)
		case *Extend:
			s.add(p.Var)
		}
		eachExpr(pattern, func(e Expr) { WalkExpr(e, addVar) })
		return true
	})
}
