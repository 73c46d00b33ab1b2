package formats

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// turtleStatements writes Turtle and TriG, joining neighbours that share a subject.
type turtleStatements struct {
	prefixes map[string]string // by namespace
	last     rdf.Quad
}

// newTurtleStatements also returns the declarations. It leaves out a prefix that
// Turtle cannot declare, which only costs the abbreviation.
func newTurtleStatements(prefixes map[string]string) (*turtleStatements, []byte) {
	t := &turtleStatements{prefixes: map[string]string{}}
	var opening []byte
	for _, name := range slices.Sorted(maps.Keys(prefixes)) {
		namespace := prefixes[name]
		if _, taken := t.prefixes[namespace]; taken || !isPrefix(name) || !iri.IsAbsolute(namespace) || !utf8.ValidString(namespace) {
			continue
		}
		t.prefixes[namespace] = name
		opening = append(rdf.IRI(namespace).Append(append(opening, "@prefix "+name+": "...)), " .\n"...)
	}
	if len(opening) > 0 {
		opening = append(opening, '\n')
	}
	return t, opening
}

func isPrefix(name string) bool {
	return name == "" || utf8.ValidString(name) && isNCName(name) && name[0] != '_' && !strings.HasSuffix(name, ".")
}

func (t *turtleStatements) item(dst []byte, quad rdf.Quad) ([]byte, error) {
	switch {
	case quad.G != t.last.G || quad.S != t.last.S:
		dst = t.appendVerb(append(t.appendSubject(dst, quad), ' '), quad.P)
	case quad.P != t.last.P:
		dst = t.appendVerb(append(dst, " ;\n    "...), quad.P)
	default:
		dst = append(dst, " ,\n        "...)
	}
	t.last = quad
	return t.appendTerm(dst, quad.O), nil
}

// appendSubject ends the last statement, changes graph if need be, and starts the next.
func (t *turtleStatements) appendSubject(dst []byte, quad rdf.Quad) []byte {
	switch {
	case t.last.S.IsZero():
	case quad.G == t.last.G:
		dst = append(dst, " .\n\n"...)
	default:
		dst = append(t.end(dst), '\n')
	}
	if quad.G != t.last.G && !quad.G.IsZero() {
		dst = append(t.appendTerm(dst, quad.G), " {\n"...)
	}
	return t.appendTerm(dst, quad.S)
}

func (t *turtleStatements) end(dst []byte) []byte {
	if !t.last.S.IsZero() {
		dst = append(dst, " .\n"...)
	}
	if !t.last.G.IsZero() {
		dst = append(dst, "}\n"...)
	}
	return dst
}

func (t *turtleStatements) appendVerb(dst []byte, predicate rdf.Term) []byte {
	if predicate.Value() == rdf.Type {
		return append(dst, "a "...)
	}
	return append(t.appendTerm(dst, predicate), ' ')
}

func (t *turtleStatements) appendTerm(dst []byte, term rdf.Term) []byte {
	switch datatype := term.Datatype(); {
	case term.IsIRI():
		return t.appendIRI(dst, term.Value())
	case isBare(term):
		return append(dst, term.Value()...)
	case !term.IsLiteral(), datatype == rdf.XSDString, term.Language() != "":
		return appendNTriplesTerm(dst, term)
	default:
		return t.appendIRI(append(rdf.String(term.Value()).Append(dst), "^^"...), datatype)
	}
}

// appendIRI abbreviates only to plain ASCII local names, which every parser reads.
func (t *turtleStatements) appendIRI(dst []byte, value string) []byte {
	if len(t.prefixes) > 0 {
		split := len(value)
		for split > 0 && asciiName[value[split-1]] {
			split--
		}
		// Namespaces such as ".../obo/GO_" end within the last run of name characters.
		for _, end := range [...]int{strings.LastIndexByte(value, '_') + 1, split} {
			if prefix, known := t.prefixes[value[:end]]; known && end >= split && !strings.HasPrefix(value[end:], "-") {
				return append(append(append(dst, prefix...), ':'), value[end:]...)
			}
		}
	}
	return appendNTriplesTerm(dst, rdf.IRI(value))
}
