package sparql

// Walk calls visit for pattern and, unless that returns false, for all the
// patterns below it: its operands first, then those of EXISTS in its expressions.
func Walk(pattern Pattern, visit func(Pattern) bool) {
	if pattern == nil || !visit(pattern) {
		return
	}
	first, second := operands(pattern)
	Walk(first, visit)
	Walk(second, visit)
	eachExpr(pattern, func(expr Expr) { walkExists(expr, visit) })
}

// WalkExpr calls visit for expr and, unless that returns false, for all its
// arguments in turn. It does not enter the pattern of an EXISTS.
func WalkExpr(expr Expr, visit func(Expr) bool) {
	if expr == nil || !visit(expr) {
		return
	}
	for _, arg := range arguments(expr) {
		WalkExpr(arg, visit)
	}
}

func walkExists(expr Expr, visit func(Pattern) bool) {
	WalkExpr(expr, func(e Expr) bool {
		if exists, ok := e.(*Exists); ok {
			Walk(exists.Pattern, visit)
		}
		return true
	})
}

func arguments(expr Expr) []Expr {
	switch e := expr.(type) {
	case *Call:
		return e.Args
	case *Extension:
		return e.Args
	}
	return nil
}

// operands returns nil for each operand that pattern lacks.
func operands(pattern Pattern) (first, second Pattern) {
	switch p := pattern.(type) {
	case *Join:
		return p.Left, p.Right
	case *LeftJoin:
		return p.Left, p.Right
	case *Union:
		return p.Left, p.Right
	case *Minus:
		return p.Left, p.Right
	case *Filter:
		return p.Input, nil
	case *Graph:
		return p.Input, nil
	case *Service:
		return p.Input, nil
	case *Extend:
		return p.Input, nil
	case *Group:
		return p.Input, nil
	case *OrderBy:
		return p.Input, nil
	case *Project:
		return p.Input, nil
	case *Distinct:
		return p.Input, nil
	case *Reduced:
		return p.Input, nil
	case *Slice:
		return p.Input, nil
	}
	return nil, nil
}

// eachExpr visits the expressions of one operator, of which some may be nil.
func eachExpr(pattern Pattern, visit func(Expr)) {
	switch p := pattern.(type) {
	case *LeftJoin:
		visit(p.Condition)
	case *Filter:
		visit(p.Condition)
	case *Extend:
		visit(p.Expr)
	case *Group:
		for _, a := range p.Aggregates {
			visit(a.Expr)
		}
	case *OrderBy:
		for _, key := range p.Keys {
			visit(key.Expr)
		}
	}
}
