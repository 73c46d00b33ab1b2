package tpf

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const maxNesting = 64

// turtleReader reads Turtle, TriG, N-Triples and N-Quads for editing. Unlike
// the readers of package formats it notes where each term stands, keeps the
// spelling of literals, and accepts the ill-formed IRIs that real datasets hold:
// a page that a client can read must pass through the gateway.
//
// After the first error all methods do nothing, and the text seems to end.
type turtleReader struct {
	text       string
	at         int
	err        error
	base       string
	ownBase    bool
	relative   bool
	prefixes   map[string]string
	blanks     int
	depth      int
	graph      token
	statements []statement
}

func readTurtle(text, base string) (statements []statement, relative bool, err error) {
	r := &turtleReader{text: text, base: base, prefixes: map[string]string{}}
	if strings.HasPrefix(text, "\uFEFF") {
		r.at = len("\uFEFF")
	}
	for r.peek(); r.at < len(r.text); r.peek() {
		r.topLevel()
	}
	return r.statements, r.relative, r.err
}

func (r *turtleReader) fail(expected string) {
	if r.err == nil {
		r.err = fmt.Errorf("line %d: expected %s", 1+strings.Count(r.text[:r.at], "\n"), expected)
	}
	r.at = len(r.text)
}

func (r *turtleReader) topLevel() {
	switch {
	case r.keyword("@prefix"):
		r.prefix()
		r.expect('.')
	case r.keyword("@base"):
		r.setBase()
		r.expect('.')
	case r.keyword("prefix"):
		r.prefix()
	case r.keyword("base"):
		r.setBase()
	case r.keyword("graph"):
		r.graphBlock(r.term())
	case r.peek() == '{':
		r.graphBlock(token{})
	default:
		r.triplesOrGraph()
	}
}

func (r *turtleReader) prefix() {
	r.peek()
	name, ok := strings.CutSuffix(r.word(), ":")
	if !ok {
		r.fail("a prefix")
	}
	r.prefixes[name] = r.iriRef()
}

func (r *turtleReader) setBase() { r.base, r.ownBase = r.iriRef(), true }

func (r *turtleReader) triplesOrGraph() {
	subject := r.term()
	if r.peek() == '{' {
		r.graphBlock(subject)
		return
	}
	r.properties(subject)
	if c := r.peek(); (c == '<' || c == '_') && len(r.statements) > 0 { // the fourth term of N-Quads
		last := len(r.statements) - 1
		graph := r.term()
		r.statements[last].g = graph
	}
	r.expect('.')
}

func (r *turtleReader) graphBlock(name token) {
	r.expect('{')
	r.graph = name
	for r.err == nil && r.peek() != '}' {
		r.properties(r.term())
		if !r.accept('.') {
			break
		}
	}
	r.expect('}')
	r.graph = token{}
}

func (r *turtleReader) properties(subject token) {
	for r.err == nil && !strings.ContainsRune(".]}", rune(r.peek())) {
		predicate := token{Term: rdf.IRI(rdf.Type)}
		if !r.keyword("a") {
			predicate = r.term()
		}
		for more := true; more; more = r.accept(',') {
			r.add(subject, predicate, r.term())
		}
		if !r.accept(';') {
			return
		}
		for r.accept(';') {
		}
	}
}

func (r *turtleReader) add(s, p, o token) {
	r.statements = append(r.statements, statement{s: s, p: p, o: o, g: r.graph})
}

func (r *turtleReader) term() token {
	c := r.peek()
	if c != '[' && c != '(' {
		start := r.at
		term := r.simpleTerm(c)
		return token{term, start, r.at}
	}
	if r.depth++; r.depth > maxNesting {
		r.fail("less nesting")
		return token{}
	}
	defer func() { r.depth-- }()
	r.at++
	if c == '(' {
		return r.collection()
	}
	node := r.newBlank()
	r.properties(node)
	r.expect(']')
	return node
}

// newBlank cannot clash with the document's labels, which get another prefix.
func (r *turtleReader) newBlank() token {
	r.blanks++
	return token{Term: rdf.Blank("g" + strconv.Itoa(r.blanks))}
}

func (r *turtleReader) collection() token {
	end := token{Term: rdf.IRI(rdf.Nil)}
	head, last := end, token{}
	for r.err == nil && !r.accept(')') {
		cell := r.newBlank()
		if last.IsZero() {
			head = cell
		} else {
			r.add(last, token{Term: rdf.IRI(rdf.Rest)}, cell)
		}
		r.add(cell, token{Term: rdf.IRI(rdf.First)}, r.term())
		last = cell
	}
	if !last.IsZero() {
		r.add(last, token{Term: rdf.IRI(rdf.Rest)}, end)
	}
	return head
}
