package formats

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	xmlDeclaration    = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	xmlResultsOpening = xmlDeclaration + `<sparql xmlns="http://www.w3.org/2005/sparql-results#">` + "\n"
)

// NewResultEncoder returns an encoder for rows that hold one term for each
// variable, the zero Term if it is unbound. Variables are named without "?".
func NewResultEncoder(format Format, vars []string) (*ResultEncoder, error) {
	for _, name := range vars {
		if name == "" || !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !isNamePart(r) && r != '.' }) {
			return nil, fmt.Errorf("%s is not a variable name", excerpt([]byte(name)))
		}
	}
	encoder := &ResultEncoder{format: format, check: func(row []rdf.Term) error { return checkRow(row, len(vars)) }}
	var opening string
	switch format {
	case JSON:
		encoder.syntax = &jsonRows{vars: vars}
		opening = `{"head":{"vars":[` + joinEach(vars, `"`, `"`, ",") + `]},"results":{"bindings":[`
	case XML:
		encoder.syntax = xmlRows{vars}
		opening = xmlResultsOpening + "<head>" + joinEach(vars, `<variable name="`, `"/>`, "") + "</head>\n<results>\n"
	case CSV:
		encoder.syntax, opening = csvRows{}, strings.Join(vars, ",")+"\r\n"
	case TSV:
		encoder.syntax, opening = tsvRows{}, joinEach(vars, "?", "", "\t")+"\n"
	case HTML:
		encoder.syntax, opening = htmlRows{}, htmlOpening(vars...)
	default:
		return nil, notForTables(format)
	}
	encoder.opening = []byte(opening)
	return encoder, nil
}

// AppendBoolean appends the whole document for the answer to an ASK. CSV and TSV
// have no standard form for it, and get a table with the one column _askResult.
func AppendBoolean(dst []byte, format Format, value bool) ([]byte, error) {
	var before, after string
	switch format {
	case JSON:
		before, after = `{"head":{},"boolean":`, "}\n"
	case XML:
		before, after = xmlResultsOpening+"<head/>\n<boolean>", "</boolean>\n</sparql>\n"
	case CSV:
		before, after = "_askResult\r\n", "\r\n"
	case TSV:
		before, after = "?_askResult\n", "\n"
	case HTML:
		before, after = htmlOpening("answer")+"<tr><td>", "</td></tr>\n"+htmlClosing
	default:
		return dst, notForTables(format)
	}
	return append(strconv.AppendBool(append(dst, before...), value), after...), nil
}

func notForTables(format Format) error { return fmt.Errorf("%v is not a format for tables", format) }

func joinEach(names []string, before, after, separator string) string {
	if len(names) == 0 {
		return ""
	}
	return before + strings.Join(names, after+separator+before) + after
}

func checkRow(row []rdf.Term, width int) error {
	if len(row) != width {
		return fmt.Errorf("a row has %d terms for %d variables", len(row), width)
	}
	for _, term := range row {
		if err := checkText(term); err != nil {
			return err
		}
	}
	return nil
}

type jsonRows struct {
	vars    []string
	started bool
}

func (j *jsonRows) item(dst []byte, row []rdf.Term) ([]byte, error) {
	if j.started {
		dst = append(dst, ',')
	}
	j.started = true
	dst = append(dst, "\n{"...)
	separator := `"`
	for i, term := range row {
		if !term.IsZero() {
			dst = appendJSONTerm(append(append(dst, separator...), j.vars[i]...), term)
			separator = `,"`
		}
	}
	return append(dst, '}'), nil
}

func (*jsonRows) end(dst []byte) []byte { return append(dst, "\n]}}\n"...) }

// appendJSONTerm continues after a variable's name.
func appendJSONTerm(dst []byte, term rdf.Term) []byte {
	switch {
	case term.IsIRI():
		dst = appendJSONString(append(dst, `":{"type":"uri","value":`...), term.Value())
	case term.IsBlank():
		dst = append(appendLabel(append(dst, `":{"type":"bnode","value":"`...), term.Value()), '"')
	case term.IsTriple():
		t := term.Triple()
		dst = appendJSONTerm(append(dst, `":{"type":"triple","value":{"subject`...), t.S)
		dst = append(appendJSONTerm(append(appendJSONTerm(append(dst, `,"predicate`...), t.P), `,"object`...), t.O), '}')
	default:
		dst = appendJSONString(append(dst, `":{"type":"literal","value":`...), term.Value())
		dst = appendJSONAnnotation(dst, term, `,"xml:lang":`, `,"its:dir":`, `,"datatype":`)
	}
	return append(dst, '}')
}

func appendJSONAnnotation(dst []byte, literal rdf.Term, languageKey, directionKey, datatypeKey string) []byte {
	if direction := literal.Direction(); direction != "" {
		dst = appendJSONString(append(dst, directionKey...), direction)
	}
	if language := literal.Language(); language != "" {
		return appendJSONString(append(dst, languageKey...), language)
	}
	if datatype := literal.Datatype(); datatype != rdf.XSDString {
		return appendJSONString(append(dst, datatypeKey...), datatype)
	}
	return dst
}

type xmlRows struct{ vars []string }

func (x xmlRows) item(dst []byte, row []rdf.Term) ([]byte, error) {
	b := xmlBuilder{bytes: dst}
	b.markup("<result>")
	for i, term := range row {
		if term.IsZero() {
			continue
		}
		b.markup(`<binding name="`)
		b.markup(x.vars[i])
		b.markup(`">`)
		b.resultTerm(term)
		b.markup("</binding>")
	}
	b.markup("</result>\n")
	return b.bytes, b.err
}

func (xmlRows) end(dst []byte) []byte { return append(dst, "</results>\n</sparql>\n"...) }

// unclosed is the end of a format that has none.
type unclosed struct{}

func (unclosed) end(dst []byte) []byte { return dst }

var csvText = bytesWhere(func(c byte) bool { return !oneOf(c, "\",\r\n") })

type csvRows struct{ unclosed }

func (csvRows) item(dst []byte, row []rdf.Term) ([]byte, error) {
	for i, term := range row {
		if i > 0 {
			dst = append(dst, ',')
		}
		text := term.Value()
		if term.IsTriple() {
			text = string(appendNTriplesTerm(nil, term))
		}
		switch {
		case term.IsBlank():
			dst = appendNTriplesTerm(dst, term)
		case plainLength(text, csvText) == len(text):
			dst = append(dst, text...)
		default:
			dst = append(append(append(dst, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
		}
	}
	return append(dst, "\r\n"...), nil
}

type tsvRows struct{ unclosed }

func (tsvRows) item(dst []byte, row []rdf.Term) ([]byte, error) {
	for i, term := range row {
		if i > 0 {
			dst = append(dst, '\t')
		}
		for leaf := range term.Leaves {
			if err := checkLanguage(leaf.Language()); err != nil {
				return nil, err
			}
		}
		if isBare(term) {
			dst = append(dst, term.Value()...)
		} else {
			dst = appendNTriplesTerm(dst, term)
		}
	}
	return append(dst, '\n'), nil
}

func (b *xmlBuilder) resultTerm(term rdf.Term) {
	switch {
	case term.IsIRI():
		b.markup("<uri>")
		b.text(term.Value())
		b.markup("</uri>")
	case term.IsBlank():
		b.markup("<bnode>")
		b.bytes = appendLabel(b.bytes, term.Value())
		b.markup("</bnode>")
	case term.IsTriple():
		t := term.Triple()
		b.markup("<triple><subject>")
		b.resultTerm(t.S)
		b.markup("</subject><predicate>")
		b.resultTerm(t.P)
		b.markup("</predicate><object>")
		b.resultTerm(t.O)
		b.markup("</object></triple>")
	default:
		b.markup("<literal")
		b.annotation(term, "datatype")
		b.markup(">")
		b.text(term.Value())
		b.markup("</literal>")
	}
}
