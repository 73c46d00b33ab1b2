package sparql

import "strconv"

func (p *printer) subSelect(pattern Pattern) {
	s := planSelect(pattern)
	p.write(" ")
	p.selectClause(s)
	if len(p.shared) > 0 && !s.projected && s.duplicates == "" && s.group == nil {
		p.sharedBlanks(s.where)
	}
	p.whereClause(s.where)
	p.solutionModifier(s)
}

// sharedBlanks selects the blank nodes that link a subquery, which the tree
// does not have, to the patterns around it.
func (p *printer) sharedBlanks(pattern Pattern) {
	done := map[string]bool{}
	add := func(nodes ...Node) {
		for _, whole := range nodes {
			for node := range whole.Leaves {
				if label := node.Term.Value(); node.Term.IsBlank() && p.shared[label] && !done[label] {
					done[label] = true
					p.write(" ")
					p.blankAsVariable(node.Term)
				}
			}
		}
	}
	Walk(pattern, func(below Pattern) bool {
		switch n := below.(type) {
		case *BGP:
			for _, t := range n.Triples {
				add(t.S, t.P, t.O)
			}
		case *PathPattern:
			add(n.Subject, n.Object)
		case *Graph:
			add(n.Name)
		}
		return true
	})
}

func (p *printer) selectClause(s *selection) {
	p.write("SELECT")
	p.write(s.duplicates)
	p.inline = s.aggregates
	for _, name := range s.vars {
		if expr, ok := s.assigned[name]; ok {
			p.assignment(expr, name)
		} else if s.aggregates[name] != nil {
			p.assignment(name, name)
		} else {
			p.write(" ")
			p.variable(name)
		}
	}
	p.inline = nil
	switch {
	case len(s.vars) > 0:
	case s.group != nil:
		// A grouping query may only select what it computes. This column stays unbound.
		p.write(" (SAMPLE(")
		p.variable("no value")
		p.write(") AS ")
		p.unbound()
		p.write(")")
	default:
		p.noVariables(s)
	}
}

// noVariables stands for an empty list, which the grammar lacks.
func (p *printer) noVariables(s *selection) {
	if p.shared == nil && len(InScope(s.where)) == 0 {
		p.write(" *")
		return
	}
	p.write(" ")
	p.unbound()
}

func (p *printer) solutionModifier(s *selection) {
	p.inline = s.aggregates
	if s.group != nil {
		p.groupClauses(s)
	}
	p.orderClause(s)
	p.inline = nil
	if s.slice != nil && s.slice.Limit >= 0 {
		p.out = strconv.AppendInt(append(p.out, " LIMIT "...), s.slice.Limit, 10)
	}
	if s.slice != nil && s.slice.Offset > 0 {
		p.out = strconv.AppendInt(append(p.out, " OFFSET "...), s.slice.Offset, 10)
	}
	if s.values != nil {
		p.values(s.values)
	}
}

func (p *printer) groupClauses(s *selection) {
	p.writeIf(len(s.group.Keys) > 0, " GROUP BY")
	p.variables(s.group.Keys)
	p.writeIf(len(s.having) > 0, " HAVING")
	for _, condition := range s.having {
		p.write(" ")
		p.expressionList([]Expr{condition})
	}
}

func (p *printer) orderClause(s *selection) {
	if len(s.order) == 0 {
		return
	}
	for _, name := range s.vars {
		delete(p.inline, name) // a selected aggregate has a name by now
	}
	p.write(" ORDER BY")
	for _, key := range s.order {
		p.write(" ")
		if name, ok := key.Expr.(Var); ok && !key.Descending && p.inline[name] == nil {
			p.variable(name)
			continue
		}
		p.writeIf(key.Descending, "DESC")
		p.writeIf(!key.Descending, "ASC")
		p.expressionList([]Expr{key.Expr})
	}
}
