package sparql

// expression writes expr where the grammar wants the given precedence or a tighter one.
func (p *printer) expression(expr Expr, wanted precedence) {
	switch e := expr.(type) {
	case Var:
		if a := p.inline[e]; a != nil {
			p.aggregate(a)
		} else {
			p.variable(e)
		}
	case Constant:
		if e.Term.IsZero() {
			p.unbound()
		} else {
			p.constant(e.Term)
		}
	case *Call:
		level := precedenceOf(e)
		p.writeIf(level < wanted, "(")
		p.call(e, level)
		p.writeIf(level < wanted, ")")
	case *Extension:
		p.iri(e.IRI)
		p.expressionList(e.Args)
	case *Exists:
		p.write("EXISTS")
		p.group(e.Pattern)
	default:
		p.unbound()
	}
}

func precedenceOf(c *Call) precedence {
	level, count := binaryPrecedence(c.Func), len(c.Args)
	switch {
	case isExistsOrNot(c):
		return primary
	case count == 1 && (c.Func == "!" || level == additive):
		return unary
	case count >= 1 && (c.Func == "IN" || c.Func == "NOT IN"):
		return relational
	case count == 2 && level != notBinary, count > 2 && level != notBinary && level != relational:
		return level
	}
	return primary
}

func isExistsOrNot(expr Expr) bool {
	if c, ok := expr.(*Call); ok && c.Func == "!" && len(c.Args) == 1 {
		expr = c.Args[0]
	}
	_, ok := expr.(*Exists)
	return ok
}

func (p *printer) call(c *Call, level precedence) {
	switch level {
	case primary:
		p.builtInCall(c)
	case unary:
		p.write(c.Func)
		if _, ok := c.Args[0].(Constant); ok {
			p.expressionList(c.Args) // or the sign would become part of a number
		} else {
			p.expression(c.Args[0], primary)
		}
	case relational:
		p.expression(c.Args[0], additive)
		p.operator(c.Func)
		if binaryPrecedence(c.Func) == relational {
			p.expression(c.Args[1], additive)
		} else {
			p.expressionList(c.Args[1:])
		}
	default:
		p.expression(c.Args[0], level)
		for _, arg := range c.Args[1:] {
			p.operator(c.Func)
			p.expression(arg, level+1)
		}
	}
}

func (p *printer) operator(name string) {
	p.write(" ")
	p.write(name)
	p.write(" ")
}

func (p *printer) builtInCall(c *Call) {
	least, most, known := builtinArity(c.Func)
	switch {
	case isExistsOrNot(c):
		p.write("NOT ")
		p.expression(c.Args[0], primary)
		return
	case !known || len(c.Args) < least || len(c.Args) > most:
		p.invalid(c.Func)
	case c.Func == "BOUND":
		p.bound(c.Args[0])
		return
	default:
		p.write(c.Func)
	}
	p.expressionList(c.Args)
}

// bound also covers an argument for which a value has been substituted.
func (p *printer) bound(arg Expr) {
	if name, ok := arg.(Var); ok && p.inline[name] == nil {
		p.write("BOUND(")
		p.variable(name)
		p.write(")")
		return
	}
	p.write("COALESCE(ISLITERAL(")
	p.expression(arg, disjunction)
	p.write(") IN (true, false), false)")
}

func (p *printer) expressionList(args []Expr) {
	p.write("(")
	for i, arg := range args {
		p.writeIf(i > 0, ", ")
		p.expression(arg, disjunction)
	}
	p.write(")")
}

func (p *printer) constraint(expr Expr) {
	bracketed := !isExistsOrNot(expr)
	p.writeIf(bracketed, "(")
	p.expression(expr, disjunction)
	p.writeIf(bracketed, ")")
}

func (p *printer) aggregate(a *Aggregate) {
	inline := p.inline
	p.inline = nil
	if isSetFunction(a.Func) {
		p.write(a.Func)
	} else {
		p.iri(a.Func)
	}
	p.write("(")
	p.writeIf(a.Distinct, "DISTINCT ")
	if a.Expr == nil && a.Func == "COUNT" {
		p.write("*")
	} else {
		p.expression(a.Expr, disjunction)
	}
	if a.Func == "GROUP_CONCAT" {
		p.write("; SEPARATOR=")
		p.quoted(a.Separator)
	}
	p.write(")")
	p.inline = inline
}
