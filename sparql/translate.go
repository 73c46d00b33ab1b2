package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// translate applies grouping, SELECT and the solution modifiers, as sections
// 18.2.4 and 18.2.5 order them.
func (p *parser) translate(c *clauses, form Form) Pattern {
	if p.err != nil {
		return &BGP{}
	}
	if p.dialect != nil && c.keys == nil && c.aggregates > 0 {
		p.groupByColumns(c)
	}
	pattern := c.where
	grouped := c.keys != nil || c.aggregates > 0
	if grouped {
		if form != Select {
			form, c.selection = Select, p.implicitSelection(c)
		}
		pattern = p.group(c)
		p.level++
	}
	pattern = filtered(pattern, c.having)
	if c.values != nil && grouped {
		pattern = p.join(pattern, c.values)
	} else if c.values != nil {
		pattern = p.join(pattern, inlineData(c.values))
	}
	var vars []Var
	if form == Select {
		pattern, vars = p.selectExpressions(c, pattern)
	}
	if c.order != nil {
		pattern = &OrderBy{pattern, c.order}
	}
	if form == Select {
		pattern = &Project{pattern, vars}
	}
	if c.distinct {
		pattern = &Distinct{pattern}
	} else if c.reduced {
		pattern = &Reduced{pattern}
	}
	if c.slice.Offset > 0 || c.slice.Limit != NoLimit {
		pattern = &Slice{pattern, c.slice.Offset, c.slice.Limit}
	}
	return pattern
}

// implicitSelection makes a subquery of an ASK, CONSTRUCT or DESCRIBE that
// groups, because some servers allow grouping only under SELECT.
func (p *parser) implicitSelection(c *clauses) []selected {
	var selection []selected
	for _, key := range c.keys {
		selection = append(selection, selected{name: key})
	}
	if c.values != nil {
		for _, name := range c.values.Vars {
			selection = append(selection, selected{name: name})
		}
	}
	if selection == nil {
		return []selected{{name: p.madeVar(&p.keys, 1), expr: Constant{rdf.Typed("1", rdf.XSDInteger)}}}
	}
	return selection
}

func (p *parser) selectExpressions(c *clauses, pattern Pattern) (Pattern, []Var) {
	if c.star > 0 {
		const perVariable = 64
		vars := InScope(pattern)
		for _, name := range vars { // Each of many nested subqueries may list them all again.
			p.spend(perVariable + len(name))
		}
		return pattern, vars
	}
	vars := varSet{list: make([]Var, 0, len(c.selection))}
	var scope *varSet
	for _, item := range c.selection {
		if item.expr == nil {
			vars.add(item.name)
			continue
		}
		if scope == nil {
			scope = scopeOf(pattern)
		}
		p.declare(scope, item.name, item.offset)
		p.declare(&vars, item.name, item.offset)
		pattern = &Extend{pattern, item.name, item.expr}
		p.link()
	}
	return pattern, vars.list
}

// grouper moves the aggregates of one query into its Group.
type grouper struct {
	parser *parser
	group  *Group
	// visible holds the variables that have one value for each group.
	visible varSet
}

// group returns the Group, and puts its variables in place of the aggregates in c.
func (p *parser) group(c *clauses) *Group {
	if c.star > 0 {
		p.failAt(c.star, "named variables in a query that groups", `"*"`)
	}
	input := scopeOf(c.where)
	p.renameUnboundKeys(c, input)
	g := grouper{parser: p, group: &Group{Input: c.where, Keys: c.keys}}
	g.visible.addAll(c.keys)
	if c.values != nil {
		g.visible.addAll(c.values.Vars)
	}
	for i := range c.selection {
		g.selected(&c.selection[i])
	}
	var keys varSet
	keys.addAll(c.keys)
	c.having = g.replace(c.having, func(name Var) bool { return input.has(name) && !keys.has(name) })
	for i, key := range c.order {
		c.order[i].Expr = g.replace(key.Expr, func(name Var) bool { return input.has(name) && !g.visible.has(name) })
	}
	return g.group
}

// renameUnboundKeys handles SELECT (COUNT(*) AS ?n) ... GROUP BY ?n. Naming a key
// does not bring it into scope, so that is legal, and the key is never bound.
func (p *parser) renameUnboundKeys(c *clauses, input *varSet) {
	var assigned varSet
	for _, item := range c.selection {
		if item.expr != nil {
			assigned.add(item.name)
		}
	}
	for i, key := range c.keys {
		if assigned.has(key) && !input.has(key) {
			c.keys[i] = p.madeVar(&p.keys, i+1)
		}
	}
}

func (g *grouper) selected(item *selected) {
	check := func(e Expr) bool {
		if name, ok := e.(Var); ok && !g.visible.has(name) {
			g.parser.failAt(item.offset, "a GROUP BY variable or an aggregate", excerpt("?"+string(name)))
		}
		return true
	}
	if item.expr == nil {
		check(item.name)
		return
	}
	WalkExpr(item.expr, check)
	item.expr = g.replace(item.expr, func(Var) bool { return false })
	g.visible.add(item.name)
}

// replace swaps each aggregate for a variable. An ungrouped variable counts as its SAMPLE.
func (g *grouper) replace(expr Expr, ungrouped func(Var) bool) Expr {
	switch e := expr.(type) {
	case *aggregateCall:
		return g.add(e.Aggregate)
	case Var:
		if ungrouped(e) {
			return g.add(Aggregate{Func: "SAMPLE", Expr: e})
		}
	case *Call:
		if e.Func == "BOUND" {
			return e // it cannot take an aggregate
		}
	}
	args := arguments(expr)
	for i, arg := range args {
		args[i] = g.replace(arg, ungrouped)
	}
	return expr
}

func (g *grouper) add(a Aggregate) Var {
	a.Var = g.parser.madeVar(&g.parser.setFuncs, len(g.group.Aggregates)+1)
	g.group.Aggregates = append(g.group.Aggregates, a)
	return a.Var
}
