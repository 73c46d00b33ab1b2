package sparql

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// dialect is the state of a lenient reading, which takes what Virtuoso and Blazegraph add to the grammar.
type dialect struct {
	// dataset comes from DEFINE lines.
	dataset Dataset
	// subqueries has the offset of each named subquery, and is nil until one is wanted.
	subqueries map[string]int
	// rereadable is how much text INCLUDE may still have read again.
	rereadable int
}

func (p *parser) finishDialect(q *Query) {
	p.accept(";")
	if defined := p.dialect.dataset; defined.Default != nil || defined.Named != nil {
		if q.Dataset != nil {
			defined.Default, defined.Named = append(defined.Default, q.Dataset.Default...), append(defined.Named, q.Dataset.Named...)
		}
		q.Dataset = &defined
	}
}

// pragma reads what follows DEFINE. It takes only those that name graphs, or cannot change an answer.
func (p *parser) pragma() {
	name := p.token
	p.next()
	switch text := strings.ToLower(name.text); {
	case name.kind != tokenPrefixedName:
	case text == "input:default-graph-uri":
		p.dialect.dataset.Default = append(p.dialect.dataset.Default, p.constant("a graph").Value())
		return
	case text == "input:named-graph-uri":
		p.dialect.dataset.Named = append(p.dialect.dataset.Named, p.constant("a graph").Value())
		return
	case text == "sql:describe-mode" && p.token.text == "CBD",
		slices.Contains([]string{"sql:signal-void-variables", "sql:signal-unconnected-variables", "sql:big-data-const", "sql:select-option", "sql:table-option"}, text):
		p.constant("a value")
		return
	}
	p.failAt(name.start, "a DEFINE that names a graph or leaves the answer as it is", excerpt(name.text))
}

func (p *parser) acceptLooseComma() bool { return p.dialect != nil && p.accept(",") }

// looseColumns reads columns that may have commas between them, and lack their parentheses or their names.
func (p *parser) looseColumns(c *clauses) {
	for p.before("{") && !p.atWord("WHERE") && !p.atWord("FROM") && !p.atWord("WITH") {
		column := selected{offset: p.token.start}
		if p.at("(") {
			p.open("(")
			column.expr = p.expression()
			p.columnName(&column)
			if p.close(")"); column.name == "" {
				column.expr = p.operations(column.expr, disjunction)
			}
		} else {
			column.expr = p.expression()
		}
		if column.name == "" {
			p.columnName(&column)
		}
		if name, ok := column.expr.(Var); ok && (column.name == "" || column.name == name) {
			column.name, column.expr = name, nil
		} else if column.name == "" {
			column.name = Var("callret-" + strconv.Itoa(len(c.selection))) // Virtuoso's clients read it by that name.
		}
		c.selection = append(c.selection, column)
		p.accept(",")
	}
}

func (p *parser) columnName(column *selected) {
	if p.acceptWord("AS") {
		column.offset = p.token.start
		column.name = p.variable()
	}
}

// columnOf reads a variable, or the number of a column.
func (p *parser) columnOf(c *clauses) Var {
	if p.token.kind == tokenVar {
		return p.variable()
	}
	number, err := strconv.Atoi(p.token.text)
	if err != nil || number < 1 || number > len(c.selection) {
		p.expected("the number of a column")
		return ""
	}
	p.next()
	return c.selection[number-1].name
}

// groupByColumns groups a query that has aggregates but no GROUP BY by its other columns.
func (p *parser) groupByColumns(c *clauses) {
	var keys, computed varSet
	scope := scopeOf(c.where)
	for i := range c.selection {
		column, aggregated, constant := &c.selection[i], false, true
		WalkExpr(column.expr, func(e Expr) bool {
			name, isVar := e.(Var)
			_, isAggregate := e.(*aggregateCall)
			aggregated, constant = aggregated || isAggregate || isVar && computed.has(name), constant && !isVar
			return true
		})
		switch {
		case column.expr == nil:
			keys.add(column.name)
		case aggregated || constant:
			computed.add(column.name)
		default:
			p.declare(scope, column.name, column.offset)
			c.where, column.expr = &Extend{c.where, column.name, column.expr}, nil
			keys.add(column.name)
			p.link()
		}
	}
	c.keys = keys.list
}

// like reads SQL's pattern, with the wildcards of files too.
func (p *parser) like(text Expr) Expr {
	if p.token.kind != tokenString || strings.ContainsAny(p.token.text, `[\@`) || strings.Contains(p.token.text, "**") {
		p.expected(`a string whose only wildcards are "%", "*", "_" and "?"`)
	}
	pattern := strings.NewReplacer("%", ".*", `\*`, ".*", "_", ".", `\?`, ".").Replace(regexp.QuoteMeta(p.token.text))
	p.next()
	return call("REGEX", call("STR", text), Constant{rdf.String("^" + pattern + "$")}, Constant{rdf.String("s")})
}

// ScoreOption is the predicate of the triple that stands for Virtuoso's OPTION (score ?v). It follows
// the triple that has the option and shares its subject, and is printed as that option again.
const ScoreOption = "bif:OPTION-score"

func (p *parser) score(b *block, subject Node) {
	p.open("(")
	if !p.acceptWord("SCORE") {
		p.expected("SCORE, the only OPTION that is read: a property path can replace TRANSITIVE")
	}
	b.triples = append(b.triples, Triple{subject, iriNode(ScoreOption), p.varNode(b)})
	p.close(")")
}

// skipNamedSubqueries passes each WITH { … } AS %name. They are read where they are included.
func (p *parser) skipNamedSubqueries() {
	for p.dialect != nil && p.acceptWord("WITH") {
		p.skipGroup()
		p.expectWord("AS")
		p.subqueryName()
	}
}

func (p *parser) skipGroup() {
	p.expect("{")
	for depth := 1; depth > 0 && p.token.kind != tokenEnd; p.next() {
		if p.at("{") {
			depth++
		} else if p.at("}") {
			depth--
		}
	}
}

func (p *parser) subqueryName() string {
	if !p.at("%") {
		p.expected(`"%" and a name`)
		return ""
	}
	start := p.scanner.offset
	p.scanner.offset = p.scanner.nameEnd(start, isVarChar)
	name := p.scanner.text[start:p.scanner.offset]
	p.next()
	return name
}

// namedSubqueries looks through the whole text, since an INCLUDE may come first.
func namedSubqueries(text string) map[string]int {
	offsets, p := map[string]int{}, parser{scanner: scanner{text: text}}
	for p.next(); p.token.kind != tokenEnd; {
		if !p.acceptWord("WITH") {
			p.next()
			continue
		}
		offset := p.token.start
		if p.skipGroup(); p.acceptWord("AS") {
			offsets[p.subqueryName()] = offset
		}
	}
	return offsets
}

// include reads a named subquery anew, so that no two places share a tree.
func (p *parser) include() Pattern {
	d, start := p.dialect, p.token.start
	if d.subqueries == nil {
		d.subqueries = namedSubqueries(p.scanner.text)
	}
	name := p.subqueryName()
	offset, known := d.subqueries[name]
	if !known {
		p.failAt(start, "the name of a subquery that a WITH defines, and that does not include itself", excerpt("%"+name))
	} else if d.rereadable < 0 {
		p.failAt(start, "subqueries that expand to at most four times the text", excerpt("%"+name))
	}
	if p.err != nil {
		return &BGP{}
	}
	after, next, owners := p.scanner, p.token, p.labels.owner
	delete(d.subqueries, name)
	p.scanner, p.labels.owner = scanner{text: after.text, offset: offset}, nil
	p.next()
	pattern := p.groupGraphPattern()
	if d.subqueries[name] = offset; p.err == nil {
		d.rereadable -= p.token.start - offset
		p.scanner, p.token, p.labels.owner = after, next, owners
	}
	return pattern
}
