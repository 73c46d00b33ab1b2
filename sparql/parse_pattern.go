package sparql

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func (p *parser) groupGraphPattern() Pattern { return filtered(p.groupAndCondition()) }

// groupAndCondition keeps a group's own filters apart, as OPTIONAL needs them.
func (p *parser) groupAndCondition() (pattern Pattern, condition Expr) {
	aggregates, outer := p.aggregates, p.beginChain()
	p.aggregates = nil
	p.open("{")
	if p.atWord("SELECT") {
		pattern = p.subSelect()
	} else {
		pattern, condition = p.groupGraphPatternSub()
	}
	p.close("}")
	p.aggregates = aggregates
	p.endChain(outer)
	return pattern, condition
}

func (p *parser) groupGraphPatternSub() (pattern Pattern, condition Expr) {
	b := block{allowPaths: true, labels: p.labels.newBlock()}
	for {
		separated := p.triplesBlock(&b)
		switch {
		case p.at("}"):
			return p.soFar(&b), condition
		case p.acceptWord("FILTER"):
			if p.dialect != nil && !p.atConstraint() {
				condition = p.conjoin(condition, p.expression())
			} else {
				condition = p.conjoin(condition, p.constraint())
			}
		case p.graphPatternNotTriples(&b):
			b.labels = p.labels.newBlock()
		case separated:
			p.expected(`a graph pattern or "}"`)
			return &BGP{}, nil
		default:
			p.expected(`"." or "}"`)
			return &BGP{}, nil
		}
		p.accept(".")
	}
}

// graphPatternNotTriples reads a member of a group, if there is one.
func (p *parser) graphPatternNotTriples(b *block) bool {
	switch {
	case p.at("{"):
		p.add(b, p.groupOrUnionGraphPattern())
	case p.acceptWord("OPTIONAL"):
		right, condition := p.groupAndCondition()
		b.pattern = &LeftJoin{p.soFar(b), right, condition}
		b.bringIntoScope(right)
		p.link()
	case p.acceptWord("MINUS"):
		b.pattern = &Minus{p.soFar(b), p.groupGraphPattern()}
		p.link()
	case p.acceptWord("GRAPH"):
		p.add(b, &Graph{p.varOrIRI(), p.groupGraphPattern()})
	case p.acceptWord("SERVICE"):
		silent := p.acceptWord("SILENT")
		p.add(b, &Service{p.varOrIRI(), p.groupGraphPattern(), silent})
	case p.acceptWord("BIND"):
		p.bind(b)
	case p.acceptWord("VALUES"):
		p.add(b, inlineData(p.dataBlock()))
	case p.dialect != nil && p.acceptWord("INCLUDE"):
		p.add(b, p.include())
	case p.dialect != nil && p.acceptWord("OPTION"):
		p.expected("no OPTION after a group, which only Virtuoso evaluates: a property path can replace TRANSITIVE")
	default:
		return false
	}
	return true
}

func (p *parser) groupOrUnionGraphPattern() Pattern {
	outer := p.beginChain()
	pattern := p.groupGraphPattern()
	for p.acceptWord("UNION") {
		pattern = &Union{pattern, p.groupGraphPattern()}
		p.link()
	}
	p.endChain(outer)
	return pattern
}

func (p *parser) bind(b *block) {
	input := p.soFar(b)
	if b.scope == nil {
		b.scope = scopeOf(input)
	}
	p.open("(")
	expr := p.expression()
	p.expectWord("AS")
	offset := p.token.start
	name := p.variable()
	p.declare(b.scope, name, offset)
	p.close(")")
	b.pattern = &Extend{input, name, expr}
	p.link()
}

// declare adds the variable of an AS to a scope that must not hold it yet.
func (p *parser) declare(scope *varSet, name Var, offset int) {
	if !scope.add(name) {
		p.failAt(offset, "a variable that is not yet in scope", excerpt("?"+string(name)))
	}
}

// soFar returns the pattern of all that the group has read.
func (p *parser) soFar(b *block) Pattern {
	p.flush(b)
	if b.pattern == nil {
		return &BGP{}
	}
	return b.pattern
}

func (p *parser) flush(b *block) {
	if len(b.triples) > 0 {
		bgp := &BGP{b.triples}
		b.triples = nil
		p.add(b, bgp)
	}
}

// add joins a member to the group.
func (p *parser) add(b *block, member Pattern) {
	p.flush(b)
	b.bringIntoScope(member)
	b.pattern = p.join(b.pattern, member)
}

func (b *block) bringIntoScope(member Pattern) {
	if b.scope != nil {
		b.scope.addScope(member)
	}
}

// join may change left, which the parser alone holds.
func (p *parser) join(left, right Pattern) Pattern {
	if isEmpty(left) {
		return right
	}
	if isEmpty(right) {
		return left
	}
	last := left
	if join, ok := left.(*Join); ok {
		last = join.Right
	}
	if before, ok := last.(*BGP); ok {
		if after, ok := right.(*BGP); ok {
			before.Triples = append(before.Triples, after.Triples...)
			return left
		}
	}
	p.link()
	return &Join{left, right}
}

func isEmpty(pattern Pattern) bool {
	bgp, ok := pattern.(*BGP)
	return pattern == nil || ok && len(bgp.Triples) == 0
}

// conjoin returns left && right, or right if there is no left.
func (p *parser) conjoin(left, right Expr) Expr {
	p.link()
	if left == nil {
		return right
	}
	return call("&&", left, right)
}

func filtered(pattern Pattern, condition Expr) Pattern {
	if condition == nil {
		return pattern
	}
	if inner, ok := pattern.(*Filter); ok {
		return &Filter{inner.Input, call("&&", inner.Condition, condition)}
	}
	return &Filter{pattern, condition}
}

// inlineData spells rows without variables as a union of empty patterns, since
// some servers refuse VALUES () { () }.
func inlineData(values *Values) Pattern {
	if len(values.Vars) > 0 || len(values.Rows) == 0 {
		return values
	}
	return emptySolutions(len(values.Rows))
}

func emptySolutions(count int) Pattern {
	if count == 1 {
		return &BGP{}
	}
	return &Union{emptySolutions(count - count/2), emptySolutions(count / 2)}
}

func (p *parser) dataBlock() *Values {
	var vars varSet
	bare := p.token.kind == tokenVar
	if bare {
		vars.add(p.variable())
	} else {
		p.expect("(")
		for p.token.kind == tokenVar {
			if !vars.add(Var(p.token.text)) {
				p.expected("a variable that is not yet in the list")
			}
			p.next()
		}
		p.expect(")")
	}
	var cells []rdf.Term
	count, width := 0, len(vars.list)
	for p.expect("{"); p.before("}"); count++ {
		if bare {
			cells = append(cells, p.dataBlockValue())
		} else {
			cells = p.dataBlockRow(cells, width)
		}
	}
	p.expect("}")
	values := &Values{Vars: vars.list}
	if count > 0 && p.err == nil {
		values.Rows = make([][]rdf.Term, count)
		for i := range values.Rows {
			values.Rows[i] = cells[i*width : (i+1)*width : (i+1)*width]
		}
	}
	return values
}

func (p *parser) dataBlockRow(cells []rdf.Term, width int) []rdf.Term {
	p.expect("(")
	count := 0
	for ; count < width && p.before(")"); count++ {
		cells = append(cells, p.dataBlockValue())
	}
	if count < width || !p.accept(")") {
		p.expected("a row of length " + strconv.Itoa(width))
	}
	return cells
}

func (p *parser) dataBlockValue() rdf.Term {
	if p.acceptWord("UNDEF") {
		return rdf.Term{}
	}
	if p.openMark("<<(") {
		return p.tripleOfValues(&block{forbidVars: true}).Term
	}
	return p.constant("an IRI, a literal or UNDEF")
}
