package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// group writes a space and pattern between braces.
func (p *printer) group(pattern Pattern) {
	inline := p.openGroup()
	if needsSelect(pattern) {
		p.subSelect(pattern)
	} else {
		p.filteredMembers(pattern)
	}
	p.closeGroup(inline)
}

// openGroup returns the aggregates of the enclosing clause, which do not apply inside.
func (p *printer) openGroup() (inline map[Var]*Aggregate) {
	p.write(" {")
	inline, p.inline = p.inline, nil
	p.block = p.labels.newBlock()
	return inline
}

func (p *printer) closeGroup(inline map[Var]*Aggregate) {
	p.write(" }")
	p.inline = inline
	p.block = p.labels.newBlock()
}

func needsSelect(pattern Pattern) bool {
	switch pattern.(type) {
	case *Slice, *Distinct, *Reduced, *Project, *OrderBy, *Group:
		return true
	}
	return false
}

// filteredMembers writes a whole group. A filter applies to all of its group,
// so only those at the top of pattern go without braces of their own.
func (p *printer) filteredMembers(pattern Pattern) {
	if filter, ok := pattern.(*Filter); ok {
		p.filteredMembers(filter.Input)
		p.filter(filter.Condition)
	} else {
		p.members(pattern)
	}
}

func (p *printer) filter(condition Expr) {
	if condition != nil {
		p.write(" FILTER ")
		p.constraint(condition)
	}
}

// members writes the start of a group. Each operator here takes all that
// precedes it as its left operand.
func (p *printer) members(pattern Pattern) {
	switch n := pattern.(type) {
	case *Join:
		p.members(n.Left)
		p.member(n.Right)
	case *LeftJoin:
		p.members(n.Left)
		p.optional(n)
	case *Minus:
		p.members(n.Left)
		p.write(" MINUS")
		p.group(n.Right)
	case *Extend:
		p.members(n.Input)
		p.write(" BIND")
		p.assignment(n.Expr, n.Var)
		p.block = p.labels.newBlock()
	default:
		p.member(pattern)
	}
}

func (p *printer) assignment(expr Expr, name Var) {
	p.write(" (")
	p.expression(expr, disjunction)
	p.write(" AS ")
	p.variable(name)
	p.write(")")
}

// optional leaves a filter of the right operand in inner braces, where it is not the condition.
func (p *printer) optional(n *LeftJoin) {
	p.write(" OPTIONAL")
	if n.Condition == nil && needsSelect(n.Right) {
		p.group(n.Right)
		return
	}
	inline := p.openGroup()
	p.members(n.Right)
	p.filter(n.Condition)
	p.closeGroup(inline)
}

// member writes a pattern that is joined to what precedes it.
func (p *printer) member(pattern Pattern) {
	switch n := pattern.(type) {
	case nil:
	case *BGP:
		p.triples(n.Triples)
	case *PathPattern:
		p.triplePattern(n.Subject, verb{path: n.Path}, n.Object)
		p.write(" .")
	case *Union:
		p.union(n)
	case *Graph:
		p.write(" GRAPH ")
		p.patternName(n.Name)
		p.group(n.Input)
	case *Service:
		p.write(" SERVICE ")
		p.writeIf(n.Silent, "SILENT ")
		p.patternName(n.Endpoint)
		p.group(n.Input)
	case *Values:
		if spelled := inlineData(n); spelled != pattern {
			p.member(spelled)
		} else {
			p.values(n)
		}
	default:
		p.group(pattern)
	}
}

func (p *printer) triplePattern(subject Node, v verb, object Node) {
	p.write(" ")
	p.patternNode(subject)
	p.write(" ")
	if v.path != nil {
		p.path(v.path, pathAlternative)
	} else {
		p.patternName(v.node)
	}
	p.write(" ")
	p.patternNode(object)
}

func (p *printer) triples(triples []Triple) {
	for i := 0; i < len(triples); i++ {
		t := triples[i]
		p.triplePattern(t.S, verb{node: t.P}, t.O)
		if i+1 < len(triples) && triples[i+1].P == iriNode(ScoreOption) && triples[i+1].S == t.S && triples[i+1].O.IsVar() {
			i++
			p.write(" OPTION (score ")
			p.patternNode(triples[i].O)
			p.write(")")
		}
		p.write(" .")
	}
}

// templateTriple leaves out a triple whose predicate could never make RDF.
func (p *printer) templateTriple(triple Triple) {
	if !isVarOrIRI(triple.P) {
		return
	}
	for _, node := range [...]Node{triple.S, triple.P, triple.O} {
		p.write(" ")
		p.node(node)
	}
	p.write(" .")
}

func (p *printer) union(n *Union) {
	if left, ok := n.Left.(*Union); ok {
		p.union(left)
	} else {
		p.group(n.Left)
	}
	p.write(" UNION")
	p.group(n.Right)
}

func (p *printer) values(n *Values) {
	bracketed := len(n.Vars) != 1
	p.write(" VALUES")
	p.writeIf(bracketed, " (")
	p.variables(n.Vars)
	p.writeIf(bracketed, " )")
	p.write(" {")
	for _, row := range n.Rows {
		p.writeIf(bracketed, " (")
		for i := range n.Vars {
			p.writeIf(i > 0 || !bracketed, " ")
			p.dataBlockValue(row, i)
		}
		p.writeIf(bracketed, ")")
	}
	p.write(" }")
	p.block = p.labels.newBlock()
}

func (p *printer) dataBlockValue(row []rdf.Term, i int) {
	if i < len(row) && !row[i].IsZero() {
		p.constant(row[i])
	} else {
		p.write("UNDEF")
	}
}
