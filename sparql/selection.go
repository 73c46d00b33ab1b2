package sparql

import "slices"

// selection is the part of a tree that one query or subquery can say.
type selection struct {
	slice *Slice
	// duplicates is " DISTINCT", " REDUCED" or empty.
	duplicates string
	// projected tells whether vars came from a Project, or are just all in scope.
	projected bool
	vars      []Var
	order     []OrderKey
	// assigned holds the expressions of the SELECT clause.
	assigned map[Var]Expr
	// values and having are only set together with group.
	values *Values
	having []Expr
	group  *Group
	// aggregates holds those of group.
	aggregates map[Var]*Aggregate
	where      Pattern
}

// planSelect takes from the top of pattern all that fits in one SELECT.
func planSelect(pattern Pattern) *selection {
	s := &selection{where: pattern}
	s.takeSlice()
	switch n := s.where.(type) {
	case *Distinct:
		s.duplicates, s.where = " DISTINCT", n.Input
	case *Reduced:
		s.duplicates, s.where = " REDUCED", n.Input
	}
	if project, ok := s.where.(*Project); ok {
		s.projected, s.vars, s.where = true, InScope(project), project.Input
		if s.slice == nil && s.duplicates == "" && !isSubquery(s.where) {
			s.takeSlice() // slicing and projecting commute
		}
	} else {
		s.vars = InScope(s.where)
	}
	s.takeOrder()
	if !s.takeGroup() {
		s.takeAssignments()
	}
	return s
}

// planModifiers is planSelect for the other forms, which leave grouping to a subquery.
func planModifiers(pattern Pattern) *selection {
	s := &selection{where: pattern}
	if !isSubquery(pattern) {
		s.takeSlice()
		s.takeOrder()
	}
	return s
}

// isSubquery reports whether pattern has the shape that a SELECT parses to.
func isSubquery(pattern Pattern) bool {
	if slice, ok := pattern.(*Slice); ok {
		pattern = slice.Input
	}
	switch pattern.(type) {
	case *Distinct, *Reduced:
		pattern, _ = operands(pattern)
	}
	_, ok := pattern.(*Project)
	return ok
}

func (s *selection) takeSlice() {
	if slice, ok := s.where.(*Slice); ok {
		s.slice, s.where = slice, slice.Input
	}
}

// takeOrder also repeats an order from further down, which a subquery would lose.
func (s *selection) takeOrder() {
	if order, ok := s.where.(*OrderBy); ok {
		s.order, s.where = order.Keys, order.Input
		return
	}
	for below := s.where; ; below, _ = operands(below) {
		switch n := below.(type) {
		case *Slice, *Distinct, *Reduced, *Filter, *Extend:
		case *OrderBy:
			s.order = n.Keys
			return
		default:
			return
		}
	}
}

// assignable returns the Extends on top of where, outermost first, for as long
// as the SELECT clause lists their variables in the order of their evaluation.
func (s *selection) assignable() []*Extend {
	var extends []*Extend
	end := len(s.vars)
	for extend, ok := s.where.(*Extend); ok; extend, ok = extend.Input.(*Extend) {
		for end--; end >= 0 && s.vars[end] != extend.Var; {
			end--
		}
		if end < 0 {
			break
		}
		extends = append(extends, extend)
	}
	return extends
}

func (s *selection) assign(extend *Extend) {
	if s.assigned == nil {
		s.assigned = map[Var]Expr{}
	}
	s.assigned[extend.Var] = extend.Expr
}

// takeAssignments leaves as BIND what another assignment reads, since not all
// servers let one SELECT expression see another.
func (s *selection) takeAssignments() {
	var read varSet
	for _, extend := range s.assignable() {
		if read.has(extend.Var) {
			return
		}
		read.addMentions(extend.Expr)
		s.assign(extend)
		s.where = extend.Input
	}
}

// takeGroup takes Extend(Join(Filter(Group), Values)), of which only Group must
// be there, if one grouping query can say it.
func (s *selection) takeGroup() bool {
	trial := *s
	for _, extend := range s.assignable() {
		trial.assign(extend)
		trial.where = extend.Input
	}
	if join, ok := trial.where.(*Join); ok {
		if values, ok := join.Right.(*Values); ok {
			trial.values, trial.where = values, join.Left
		}
	}
	for filter, ok := trial.where.(*Filter); ok; filter, ok = trial.where.(*Filter) {
		trial.having, trial.where = append(trial.having, filter.Condition), filter.Input
	}
	group, ok := trial.where.(*Group)
	if !ok {
		return false
	}
	slices.Reverse(trial.having)
	trial.group, trial.where = group, group.Input
	trial.aggregates = make(map[Var]*Aggregate, len(group.Aggregates))
	for i, a := range group.Aggregates {
		trial.aggregates[a.Var] = &group.Aggregates[i]
	}
	check := groupCheck{selection: &trial, fits: true}
	if check.run(); check.fits {
		*s = trial
	}
	return check.fits
}

// groupCheck finds out whether a selection keeps its meaning as a grouping query.
type groupCheck struct {
	*selection
	// input holds the variables below the Group, and visible those above it but the aggregates.
	input         *varSet
	visible, used varSet
	fits          bool
}

func (c *groupCheck) run() {
	c.input = scopeOf(c.group.Input)
	c.visible.addAll(c.group.Keys)
	for _, condition := range c.having {
		c.expression(condition, false)
	}
	if c.values != nil {
		c.visible.addAll(c.values.Vars)
		c.forbidAggregates(c.values.Vars)
	}
	c.selectClause()
	for _, key := range c.order {
		c.expression(key.Expr, false)
	}
	// Without keys, only an aggregate makes a query group. An empty SELECT clause is given one.
	if len(c.group.Keys) == 0 && len(c.used.list) == 0 && len(c.vars) > 0 {
		c.fits = false
	}
}

func (c *groupCheck) selectClause() {
	for _, name := range c.vars {
		if expr, ok := c.assigned[name]; ok {
			c.expression(expr, true)
			c.visible.add(name)
		} else {
			c.expression(name, true)
		}
	}
	c.visible.addAll(c.vars)
}

func (c *groupCheck) forbidAggregates(names []Var) {
	for _, name := range names {
		c.fits = c.fits && c.aggregates[name] == nil
	}
}

func (c *groupCheck) expression(expr Expr, inSelect bool) {
	WalkExpr(expr, func(e Expr) bool {
		switch e := e.(type) {
		case Var:
			c.variable(e, inSelect)
		case Constant:
			c.fits = c.fits && (!inSelect || !e.Term.IsZero())
		case *Exists:
			var mentioned varSet
			mentioned.addMentions(e)
			c.forbidAggregates(mentioned.list)
		case *Call:
			if e.Func == "BOUND" && len(e.Args) == 1 && !inSelect {
				name, ok := e.Args[0].(Var)
				return !ok || c.aggregates[name] != nil
			}
		}
		return true
	})
}

// variable refuses an ungrouped variable, which is an error in SELECT and a SAMPLE elsewhere.
func (c *groupCheck) variable(name Var, inSelect bool) {
	switch a := c.aggregates[name]; {
	case c.visible.has(name):
	case a != nil:
		c.fits = (c.used.add(name) || isRepeatable(a)) && c.fits
	case inSelect || c.input.has(name):
		c.fits = false
	}
}

// isRepeatable reports whether writing an aggregate twice surely gives one value.
func isRepeatable(a *Aggregate) bool {
	_, isVar := a.Expr.(Var)
	return (isVar || a.Expr == nil) && isSetFunction(a.Func) && a.Func != "SAMPLE" && a.Func != "GROUP_CONCAT"
}
