package formats

import (
	"io"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// jsonResults reads application/sparql-results+json.
type jsonResults struct {
	jsonScanner
	table *table
	level jsonLevel
	// first holds until the open object or array has had an item.
	first    bool
	raw      rawTerm
	hasValue bool
	// depth counts the open triple terms.
	depth int
}

// jsonLevel is the innermost object or array that is open between rows.
type jsonLevel uint8

const (
	beforeDocument jsonLevel = iota
	inDocument
	inResults
	inBindings
	afterDocument
)

func (j *jsonResults) nextRow() (err error) {
	for err == nil {
		first := j.first
		j.first = false
		switch j.level {
		case beforeDocument:
			err = j.enter('{', inDocument)
		case inDocument:
			err = j.documentMember(first)
		case inResults:
			err = j.resultsMember(first)
		case inBindings:
			var found bool
			if found, err = j.more(first, ']'); found {
				return j.object(j.binding)
			}
			j.level = inResults
		case afterDocument:
			err = endOfResults(&j.window, j.table)
		}
	}
	return err
}

// endOfResults returns io.EOF if the document that just closed is a whole answer.
func endOfResults(input *window, table *table) error {
	if input.skip(whiteSpace) != endOfInput || input.failure() != nil {
		return input.expected(0, "nothing after the results")
	}
	if table.body == noBody {
		return input.errorAt(0, "the document has neither results nor a boolean")
	}
	return io.EOF
}

func (j *jsonResults) enter(bracket byte, level jsonLevel) error {
	j.level, j.first = level, true
	return j.expect(bracket)
}

func (j *jsonResults) documentMember(first bool) error {
	key, found, err := j.key(first)
	if !found {
		j.level = afterDocument
		return err
	}
	switch string(key) {
	case "head":
		return j.head()
	case "results":
		return j.enter('{', inResults)
	case "boolean":
		return j.boolean()
	case "exception", "error":
		// A server that fails midway may close the rows properly and add its reason.
		if !j.word("null") && !j.word("false") {
			return j.errorAt(0, "the server reports an error: %s", excerpt(j.buffer[j.cursor:]))
		}
		return nil
	}
	return j.skipValue(0)
}

func (j *jsonResults) resultsMember(first bool) error {
	key, found, err := j.key(first)
	switch {
	case !found:
		j.level = inDocument
		return err
	case string(key) != "bindings":
		return j.skipValue(0)
	}
	if err := j.table.startBody(rowsBody); err != nil {
		return j.place(err)
	}
	return j.enter('[', inBindings)
}

func (j *jsonResults) head() error {
	if j.word("null") {
		return nil
	}
	return j.object(func(key []byte) error {
		if string(key) != "vars" {
			return j.skipValue(0)
		}
		return j.array(func() error {
			name, err := j.string()
			if err != nil {
				return err
			}
			return j.place(j.table.declare(name))
		})
	})
}

func (j *jsonResults) boolean() error {
	if j.table.boolean = j.word("true"); !j.table.boolean && !j.word("false") {
		return j.expected(0, "true or false")
	}
	return j.place(j.table.startBody(booleanBody))
}

func (j *jsonResults) binding(name []byte) error {
	column, err := j.table.column(name)
	switch {
	case err != nil:
		return j.place(err)
	case column == unwanted, j.next() == 'n':
		return j.skipValue(0)
	}
	if err := j.term(); err != nil {
		return err
	}
	return j.place(j.table.bind(column, &j.raw))
}

// term reads an object into raw.
func (j *jsonResults) term() (err error) {
	j.raw, j.hasValue = rawTerm{value: j.raw.value[:0]}, false
	if j.raw.kind = j.usualOpening(); j.raw.kind == rdf.KindNone {
		err = j.object(j.termMember)
	} else if err = j.termValue(); err == nil {
		err = j.members(false, j.termMember)
	}
	if err == nil && (j.raw.kind == rdf.KindNone || !j.hasValue || j.raw.kind != rdf.KindTriple && !j.raw.parts[0].IsZero()) {
		return j.errorAt(0, `a term needs a "type" and a "value"`)
	}
	return err
}

// usualOpening moves straight to the value of a term in the most common spelling.
func (j *jsonResults) usualOpening() rdf.Kind {
	const uri, literal = `{"type":"uri","value":`, `{"type":"literal","value":`
	switch rest := j.buffer[j.cursor:]; {
	case len(rest) < len(literal):
	case string(rest[:len(uri)]) == uri:
		j.cursor += len(uri)
		return rdf.KindIRI
	case string(rest[:len(literal)]) == literal:
		j.cursor += len(literal)
		return rdf.KindLiteral
	}
	return rdf.KindNone
}

func (j *jsonResults) termMember(key []byte) (err error) {
	switch string(key) {
	case "type":
		err = j.termKind()
	case "value":
		err = j.termValue()
	case "datatype":
		j.raw.datatype, err = j.annotation()
	case "xml:lang", "lang":
		j.raw.language, err = j.annotation()
	case "its:dir":
		j.raw.direction, err = j.annotation()
	default:
		err = j.skipValue(0)
	}
	return err
}

func (j *jsonResults) tripleValue() error {
	if j.depth++; j.depth > deepestTriple {
		return j.errorAt(0, "triples are nested more than %d deep", deepestTriple)
	}
	outer := j.raw
	err := j.object(func(key []byte) error {
		part := partNamed(string(key))
		if part < 0 {
			return j.skipValue(0)
		}
		err := j.term()
		if err == nil {
			outer.parts[part], err = j.table.termOf(&j.raw, new(string))
			err = j.place(err)
		}
		return err
	})
	j.raw, j.hasValue, j.depth = outer, true, j.depth-1
	return err
}

func (j *jsonResults) termValue() error {
	if j.next() == '{' && (j.raw.kind == rdf.KindNone || j.raw.kind == rdf.KindTriple) {
		return j.tripleValue()
	}
	text, err := j.string()
	j.raw.value, j.hasValue = append(j.raw.value[:0], text...), true
	return err
}

func (j *jsonResults) termKind() error {
	word, err := j.string()
	if err != nil {
		return err
	}
	if j.raw.kind = kindNamed(word); j.raw.kind == rdf.KindNone {
		return j.errorAt(0, "terms of type %s are not supported", excerpt(word))
	}
	return nil
}

// annotation reads a datatype or a language tag.
func (j *jsonResults) annotation() (string, error) {
	if j.word("null") {
		return "", nil
	}
	text, err := j.string()
	if err == nil && !utf8.Valid(text) {
		err = j.errorAt(0, "%s is not valid UTF-8", excerpt(text))
	}
	return j.table.strings.get(text), err
}
