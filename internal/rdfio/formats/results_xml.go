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

func (x *xmlResults) term(column int, element *xmlElement) (err error) {
	if element.local == "unbound" {
		return x.skipElement()
	}
	if x.raw.kind = kindNamed([]byte(element.local)); x.raw.kind == rdf.KindNone {
		return x.expected(0, "<uri>, <literal> or <bnode>")
	}
	if _, directed := element.attribute("http://www.w3.org/2005/11/its", "dir"); directed {
		return x.errorAt(0, "%s", noDirections)
	}
	x.raw.datatype, _ = element.attribute("", "datatype")
	x.raw.language, _ = element.attribute(xmlNamespace, "lang")
	if x.raw.value, err = x.onlyText(x.raw.value[:0]); err != nil {
		return err
	}
	return x.place(x.table.bind(column, &x.raw))
}
