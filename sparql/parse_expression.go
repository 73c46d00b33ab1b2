package sparql

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func (p *parser) expression() Expr { return p.binaryExpression(disjunction) }

// binaryExpression reads the rules from ConditionalOrExpression down to
// MultiplicativeExpression, taking operators that bind at least as tightly as loosest.
func (p *parser) binaryExpression(loosest precedence) Expr {
	outer := p.beginChain()
	left := p.operations(p.unaryExpression(), loosest)
	p.endChain(outer)
	return left
}

// operations reads the operators that follow a first operand.
func (p *parser) operations(left Expr, loosest precedence) Expr {
	tightest := multiplicative
	for level := p.operatorPrecedence(); loosest <= level && level <= tightest; level = p.operatorPrecedence() {
		left, tightest = p.operation(left, level), level
		if level == relational {
			tightest = conjunction // comparisons do not chain
		}
		p.link()
	}
	return left
}

func (p *parser) operatorPrecedence() precedence {
	switch {
	case p.token.kind == tokenSymbol:
		return binaryPrecedence(p.token.text)
	case p.atNumber() && binaryPrecedence(p.token.text[:1]) == additive:
		return additive
	case p.atWord("IN"), p.atWord("NOT"), p.dialect != nil && p.atWord("LIKE"):
		return relational
	}
	return notBinary
}

func (p *parser) operation(left Expr, level precedence) Expr {
	operator := p.token.text
	switch {
	case p.acceptWord("IN"):
		return &Call{"IN", p.expressionList([]Expr{left})}
	case p.acceptWord("NOT"):
		p.expectWord("IN")
		return &Call{"NOT IN", p.expressionList([]Expr{left})}
	case p.acceptWord("LIKE"):
		return p.like(left)
	case p.atNumber():
		// In "?x -1" the sign is the operator.
		operator, p.token.text = operator[:1], operator[1:]
	default:
		p.next()
	}
	return call(operator, left, p.binaryExpression(level+1))
}

func (p *parser) unaryExpression() Expr {
	if operator := p.token.text; p.accept("!") || p.accept("+") || p.accept("-") {
		if operator == "!" && (p.at("!") || p.at("+") || p.at("-")) && p.height < maxHeight {
			p.needs12()
			p.link()
			return call(operator, p.unaryExpression())
		}
		return call(operator, p.primaryExpression())
	}
	return p.primaryExpression()
}

func (p *parser) primaryExpression() Expr {
	switch {
	case p.token.kind == tokenVar:
		return p.variable()
	case p.at("("):
		return p.brackettedExpression()
	case p.openMark("<<("):
		return tripleExpression(p.tripleOfValues(&block{}))
	case p.atIRI():
		start := p.token.start
		name := p.iri()
		if p.at("(") {
			return p.functionCall(name, start)
		}
		return Constant{rdf.IRI(name)}
	case p.token.kind == tokenWord && !p.atConstant():
		return p.builtInCall("an expression")
	}
	return Constant{p.constant("an expression")}
}

func (p *parser) brackettedExpression() Expr {
	p.open("(")
	expr := p.expression()
	p.close(")")
	return expr
}

// atConstraint tells a further condition from the clause that follows it.
func (p *parser) atConstraint() bool {
	if p.token.kind == tokenWord {
		return !p.atWord("HAVING") && !p.atWord("ORDER") && !p.atWord("LIMIT") && !p.atWord("OFFSET") && !p.atWord("VALUES")
	}
	return p.at("(") || p.atIRI()
}

func (p *parser) constraint() Expr {
	switch {
	case p.at("("):
		return p.brackettedExpression()
	case p.atIRI():
		start := p.token.start
		return p.functionCall(p.iri(), start)
	}
	return p.builtInCall(`"(" or a function call`)
}

// expressionList appends the expressions between parentheses to args.
func (p *parser) expressionList(args []Expr) []Expr {
	p.open("(")
	return p.arguments(args)
}

func (p *parser) arguments(args []Expr) []Expr {
	for more := !p.at(")"); more; more = p.accept(",") {
		args = append(args, p.expression())
	}
	p.close(")")
	return args
}

// functionCall takes a call with DISTINCT for a custom aggregate. Nothing else marks one.
func (p *parser) functionCall(name string, start int) Expr {
	p.open("(")
	if p.atWord("DISTINCT") && !isSetFunction(name) {
		return p.aggregate(name, start)
	}
	return &Extension{name, p.arguments(nil)}
}

func (p *parser) builtInCall(expected string) Expr {
	start, name := p.token.start, ""
	if p.token.kind == tokenWord {
		name = strings.ToUpper(p.token.text)
	}
	switch name {
	case "URI":
		name = "IRI"
	case "ISURI":
		name = "ISIRI"
	case "NOT":
		p.next()
		return call("!", p.existsFunc())
	case "EXISTS":
		return p.existsFunc()
	}
	if isSetFunction(name) {
		p.next()
		p.open("(")
		return p.aggregate(name, start)
	}
	least, most, ok := builtinArity(name)
	if !ok {
		p.expected(expected)
	}
	if IsNewIn12(name) {
		p.needs12()
	}
	p.next()
	return &Call{name, p.builtInArguments(name, least, most)}
}

func (p *parser) builtInArguments(name string, least, most int) []Expr {
	var args []Expr
	p.open("(")
	for len(args) < least || len(args) < most && p.before(")") {
		if len(args) > 0 && !p.accept(",") {
			if len(args) >= least {
				break
			}
			p.expected(`"," and a further argument of ` + name)
		}
		if name == "BOUND" {
			args = append(args, p.variable())
		} else {
			args = append(args, p.expression())
		}
	}
	p.close(")")
	return args
}

func (p *parser) existsFunc() Expr {
	p.expectWord("EXISTS")
	return &Exists{p.groupGraphPattern()}
}

// aggregateCall stands in an expression until its query has a Group to move it to.
type aggregateCall struct{ Aggregate }

func (*aggregateCall) isExpr() {}

// aggregate reads what follows a set function's opening parenthesis.
func (p *parser) aggregate(name string, start int) Expr {
	count := p.aggregates
	if count == nil {
		p.failAt(start, "aggregates only in SELECT, HAVING and ORDER BY, and not in one another", excerpt(name))
		return Constant{}
	}
	*count++
	p.aggregates = nil
	a := Aggregate{Func: name, Distinct: p.acceptWord("DISTINCT")}
	if name != "COUNT" || !p.accept("*") {
		a.Expr = p.expression()
	}
	if name == "GROUP_CONCAT" {
		a.Separator = p.separator()
	}
	p.aggregates = count
	p.close(")")
	return &aggregateCall{a}
}

func (p *parser) separator() string {
	if !p.accept(";") {
		return " "
	}
	p.expectWord("SEPARATOR")
	p.expect("=")
	text := p.token.text
	if p.token.kind != tokenString {
		p.expected("a string")
	}
	p.next()
	return text
}
