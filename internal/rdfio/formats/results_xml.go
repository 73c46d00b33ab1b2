package formats

import (
	"bytes"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// xmlResults reads application/sparql-results+xml. Old servers use draft
// namespaces, so elements go by their local names.
type xmlResults struct {
	*xmlScanner
	table *table
	raw   rawTerm
}

// The depths at which the reader rests between rows.
const (
	withinSparql  = 1
	withinResults = 2
)

func (x *xmlResults) nextRow() error {
	if len(x.open) == 0 {
		root, err := x.root()
		if err != nil {
			return err
		}
		if root.local != "sparql" {
			return x.expected(0, "<sparql>")
		}
	}
	for len(x.open) >= withinSparql {
		inResults := len(x.open) == withinResults
		element, err := x.child()
		switch {
		case err != nil, element == nil:
		case !inResults:
			err = x.section(element)
		case element.local == "result":
			return x.children(x.binding)
		default:
			err = x.expected(0, "<result>")
		}
		if err != nil {
			return err
		}
	}
	x.advance()
	return endOfResults(&x.window, x.table)
}

func (x *xmlResults) section(element *xmlElement) error {
	switch element.local {
	case "head":
		return x.children(x.variable)
	case "results":
		return x.place(x.table.startBody(rowsBody))
	case "boolean":
		return x.boolean()
	case "exception", "error":
		return x.errorAt(0, "the server reports an error: %s", excerpt(x.buffer[x.cursor:]))
	}
	return x.skipElement()
}

func (x *xmlResults) variable(element *xmlElement) error {
	if name, named := element.attribute("", "name"); named && element.local == "variable" {
		if err := x.table.declare([]byte(name)); err != nil {
			return x.place(err)
		}
	}
	return x.skipElement()
}

func (x *xmlResults) boolean() error {
	text, err := x.onlyText(nil)
	if err != nil {
		return err
	}
	switch string(bytes.TrimSpace(text)) {
	case "true", "1":
		x.table.boolean = true
	case "false", "0":
	default:
		return x.errorAt(0, "expected true or false, found %s", excerpt(text))
	}
	return x.place(x.table.startBody(booleanBody))
}

func (x *xmlResults) binding(element *xmlElement) error {
	name, named := element.attribute("", "name")
	if !named || element.local != "binding" {
		return x.expected(0, `<binding name="…">`)
	}
	column, err := x.table.column([]byte(name))
	if err != nil {
		return x.place(err)
	}
	if column == unwanted {
		return x.skipElement()
	}
	return x.children(func(term *xmlElement) error { return x.term(column, term) })
}

func (x *xmlResults) term(column int, element *xmlElement) error {
	if element.local == "unbound" {
		return x.skipElement()
	}
	if err := x.readTerm(element, 0); err != nil {
		return err
	}
	return x.place(x.table.bind(column, &x.raw))
}

// readTerm reads an element into raw.
func (x *xmlResults) readTerm(element *xmlElement, depth int) (err error) {
	switch x.raw.kind = kindNamed([]byte(element.local)); {
	case x.raw.kind == rdf.KindNone:
		return x.expected(0, "<uri>, <literal>, <bnode> or <triple>")
	case depth > deepestTriple:
		return x.errorAt(0, "triples are nested more than %d deep", deepestTriple)
	case x.raw.kind == rdf.KindTriple:
		return x.readTriple(depth)
	}
	x.raw.direction, _ = element.attribute(itsNamespace, "dir")
	x.raw.datatype, _ = element.attribute("", "datatype")
	x.raw.language, _ = element.attribute(xmlNamespace, "lang")
	x.raw.value, err = x.onlyText(x.raw.value[:0])
	return err
}

func (x *xmlResults) readTriple(depth int) error {
	var parts [3]rdf.Term
	err := x.children(func(element *xmlElement) error {
		part := partNamed(element.local)
		if part < 0 {
			return x.expected(0, "<subject>, <predicate> or <object>")
		}
		return x.children(func(term *xmlElement) error {
			err := x.readTerm(term, depth+1)
			if err == nil {
				parts[part], err = x.table.termOf(&x.raw, new(string))
				err = x.place(err)
			}
			return err
		})
	})
	x.raw.kind, x.raw.parts = rdf.KindTriple, parts
	return err
}
