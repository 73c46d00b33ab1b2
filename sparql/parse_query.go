package sparql

import (
	"errors"
	"math"
	"slices"
	"strconv"
)

// ParseQuery parses a SPARQL query. Its error is a [*SyntaxError], or wraps [ErrTooDeep] or [ErrTooLarge].
func ParseQuery(text string, opts ParseOptions) (*Query, error) {
	query, err := parseQuery(text, opts, nil)
	if _, syntax := errors.AsType[*SyntaxError](err); syntax && opts.Lenient {
		return parseQuery(text, opts, &dialect{rereadable: 4*len(text) + 4096})
	}
	return query, err
}

// clauses holds one query or subquery between reading and translation.
type clauses struct {
	distinct, reduced bool
	// star is the offset of the "*" that selects all, or 0.
	star      int
	selection []selected
	where     Pattern
	keys      []Var
	having    Expr
	order     []OrderKey
	slice     Slice
	values    *Values
	// aggregates counts the set functions in selection, having and order.
	aggregates int
}

// selected is a variable of SELECT. Its expr is nil without AS.
type selected struct {
	name   Var
	expr   Expr
	offset int
}

func (p *parser) query() *Query {
	p.prologue()
	q := &Query{Base: p.base}
	var c clauses
	switch {
	case p.atWord("SELECT"):
		p.selectClause(&c)
		q.Dataset = p.datasetClauses("FROM")
		c.where = p.whereClause()
	case p.acceptWord("CONSTRUCT"):
		p.constructQuery(q, &c)
	case p.acceptWord("DESCRIBE"):
		p.describeQuery(q, &c)
	case p.acceptWord("ASK"):
		q.Form, q.Dataset = Ask, p.datasetClauses("FROM")
		c.where = p.whereClause()
	default:
		p.expected("SELECT, CONSTRUCT, DESCRIBE or ASK")
	}
	p.solutionModifier(&c)
	q.Pattern = p.translate(&c, q.Form)
	if q.Form == Describe && c.star > 0 {
		for _, name := range InScope(q.Pattern) {
			q.Targets = append(q.Targets, Node{Var: name})
		}
	}
	return q
}

func (p *parser) subSelect() Pattern {
	outer := p.level
	p.level = 0
	var c clauses
	p.selectClause(&c)
	c.where = p.whereClause()
	p.solutionModifier(&c)
	pattern := p.translate(&c, Select)
	p.level = max(p.level, outer)
	return pattern
}

func (p *parser) acceptStar(c *clauses) bool {
	if p.at("*") {
		c.star = p.token.start
	}
	return p.accept("*")
}

func (p *parser) selectClause(c *clauses) {
	p.expectWord("SELECT")
	c.distinct = p.acceptWord("DISTINCT")
	c.reduced = !c.distinct && p.acceptWord("REDUCED")
	if p.acceptStar(c) {
		return
	}
	p.aggregates = &c.aggregates
	if p.dialect != nil {
		p.looseColumns(c)
	}
	for p.token.kind == tokenVar || p.at("(") {
		var expr Expr
		if p.at("(") {
			p.open("(")
			expr = p.expression()
			p.expectWord("AS")
		}
		offset := p.token.start
		c.selection = append(c.selection, selected{p.variable(), expr, offset})
		if expr != nil {
			p.close(")")
		}
	}
	p.aggregates = nil
	if c.selection == nil {
		p.expected(`a variable, "(" or "*"`)
	}
}

func (p *parser) constructQuery(q *Query, c *clauses) {
	var template block
	if p.at("{") {
		p.triplesTemplate(&template)
		q.Dataset = p.datasetClauses("FROM")
		c.where = p.whereClause()
	} else {
		q.Dataset = p.datasetClauses("FROM")
		if !p.acceptWord("WHERE") {
			p.expected("a template or WHERE")
		}
		template.labels = p.labels.newBlock()
		p.triplesTemplate(&template)
		c.where = &BGP{slices.Clone(template.triples)}
	}
	q.Form, q.Template = Construct, template.triples
}

func (p *parser) describeQuery(q *Query, c *clauses) {
	for more := !p.acceptStar(c); more; more = p.token.kind == tokenVar || p.atIRI() {
		q.Targets = append(q.Targets, p.varOrIRI())
	}
	q.Form, q.Dataset = Describe, p.datasetClauses("FROM")
	if p.atWord("WHERE") || p.at("{") {
		c.where = p.whereClause()
	} else {
		c.where = &BGP{}
	}
}

// datasetClauses reads the clauses of FROM or of USING.
func (p *parser) datasetClauses(keyword string) *Dataset {
	if !p.atWord(keyword) {
		return nil
	}
	dataset := &Dataset{}
	for p.acceptWord(keyword) {
		if p.acceptWord("NAMED") {
			dataset.Named = append(dataset.Named, p.iri())
		} else {
			dataset.Default = append(dataset.Default, p.iri())
		}
	}
	return dataset
}

func (p *parser) whereClause() Pattern {
	if p.skipNamedSubqueries(); !p.acceptWord("WHERE") && !p.at("{") {
		p.expected(`WHERE or "{"`)
	}
	where := p.groupGraphPattern()
	p.skipNamedSubqueries()
	return where
}

// solutionModifier also reads the VALUES clause, which always comes next.
func (p *parser) solutionModifier(c *clauses) {
	if p.acceptWord("GROUP") {
		p.groupClause(c)
	}
	p.aggregates = &c.aggregates
	for more := p.acceptWord("HAVING"); more; more = p.atConstraint() {
		c.having = p.conjoin(c.having, p.constraint())
	}
	if p.acceptWord("ORDER") {
		p.expectWord("BY")
		for more := true; more; more = p.acceptLooseComma() || p.token.kind == tokenVar || p.atConstraint() {
			c.order = append(c.order, p.orderCondition(c))
		}
	}
	p.aggregates = nil
	p.limitOffsetClauses(&c.slice)
	if p.acceptWord("VALUES") {
		c.values = p.dataBlock()
	}
}

func (p *parser) groupClause(c *clauses) {
	p.expectWord("BY")
	var keys varSet
	scope := scopeOf(c.where)
	for more := true; more; more = p.acceptLooseComma() || p.token.kind == tokenVar || p.atConstraint() {
		key := p.groupCondition()
		if name, ok := key.expr.(Var); ok && (key.name == "" || key.name == name) {
			keys.add(name)
			continue
		}
		if key.name == "" {
			key.name = p.madeVar(&p.keys, len(keys.list)+1)
		}
		p.declare(scope, key.name, key.offset)
		keys.add(key.name)
		c.where = &Extend{c.where, key.name, key.expr}
		p.link()
	}
	c.keys = keys.list
}

func (p *parser) groupCondition() (key selected) {
	switch {
	case p.token.kind == tokenVar:
		key.expr = p.variable()
	case p.at("("):
		p.open("(")
		if key.expr = p.expression(); p.acceptWord("AS") {
			key.offset = p.token.start
			key.name = p.variable()
		}
		p.close(")")
	default:
		key.expr = p.constraint()
	}
	return key
}

func (p *parser) orderCondition(c *clauses) OrderKey {
	if p.token.kind == tokenVar {
		return OrderKey{Expr: p.variable()}
	}
	descending := p.acceptWord("DESC")
	switch directed := descending || p.acceptWord("ASC"); {
	case p.dialect != nil && (p.token.kind == tokenVar || p.token.kind == tokenInteger):
		return OrderKey{Expr: p.columnOf(c), Descending: descending}
	case directed:
		return OrderKey{Expr: p.brackettedExpression(), Descending: descending}
	}
	return OrderKey{Expr: p.constraint()}
}

func (p *parser) limitOffsetClauses(slice *Slice) {
	slice.Limit = NoLimit
	offsetFirst := p.acceptWord("OFFSET")
	if offsetFirst {
		slice.Offset = p.count()
	}
	if p.acceptWord("LIMIT") {
		slice.Limit = p.count()
	}
	if !offsetFirst && p.acceptWord("OFFSET") {
		slice.Offset = p.count()
	}
}

// count caps a number far above any count of rows, so that offset plus limit cannot overflow.
func (p *parser) count() int64 {
	const most = math.MaxInt64 / 2
	if p.token.kind != tokenInteger || !isDigit(rune(p.token.text[0])) {
		p.expected("an integer without a sign")
	}
	n, err := strconv.ParseInt(p.token.text, 10, 64)
	p.next()
	if err != nil {
		return most
	}
	return min(n, most)
}

func parseQuery(text string, opts ParseOptions, d *dialect) (*Query, error) {
	var p parser
	p.start(text, opts)
	p.dialect = d
	query := p.query()
	if query.Version = p.version; d != nil {
		p.finishDialect(query)
	}
	if p.token.kind != tokenEnd {
		p.expected("the end of the query")
	}
	if p.err != nil {
		return nil, p.err
	}
	return query, nil
}
