package formats

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

type resultBody uint8

const (
	noBody resultBody = iota
	rowsBody
	booleanBody
)

// table is what the JSON and the XML reader have learnt of their document.
type table struct {
	options ResultOptions
	vars    []string
	columns map[string]int
	head    []string
	body    resultBody
	boolean bool
	row     []rdf.Term
	// previous is the last value of each column, to share its memory with an equal one.
	previous []string
	// likely is the column after the last one bound, as servers keep their order.
	likely int
	// nameBytes counts the variable names that the document made us keep.
	nameBytes int
	strings   stringCache
	label     []byte
}

const unwanted = -1

func newTable(options ResultOptions) table {
	t := table{options: options, columns: make(map[string]int, len(options.Vars))}
	t.row = make([]rdf.Term, 0, len(options.Vars))
	for _, name := range options.Vars {
		t.addColumn(name)
	}
	return t
}

func (t *table) addColumn(name string) int {
	t.columns[name] = len(t.vars)
	t.vars, t.row, t.previous = append(t.vars, name), append(t.row, rdf.Term{}), append(t.previous, "")
	return len(t.vars) - 1
}

func (t *table) startRow() {
	clear(t.row)
	t.likely = 0
}

func (t *table) startBody(body resultBody) error {
	if t.body != noBody {
		return errors.New("the document has a second result")
	}
	t.body = body
	return nil
}

func (t *table) declare(name []byte) error {
	if err := t.admit(name); err != nil {
		return err
	}
	t.head = append(t.head, string(name))
	_, err := t.column(name)
	t.likely = 0
	return err
}

func (t *table) admit(name []byte) error {
	t.nameBytes += len(name)
	if max(len(t.head), len(t.vars)) >= maxVars || t.nameBytes > t.options.MaxToken {
		return errors.New("the document has too many variables")
	}
	return nil
}

// column finds the column of a variable, or unwanted.
func (t *table) column(name []byte) (int, error) {
	column, known := t.likely, true
	if column >= len(t.vars) || t.vars[column] != string(name) {
		column, known = t.columns[string(name)]
	}
	if !known {
		if !t.options.AllVars {
			return unwanted, nil
		}
		if err := t.admit(name); err != nil {
			return unwanted, err
		}
		column = t.addColumn(string(name))
	}
	t.likely = column + 1
	return column, nil
}

// rawTerm is a term as a results document spells it.
type rawTerm struct {
	kind               rdf.Kind
	value              []byte
	datatype, language string
}

// kindNamed knows the words that both syntaxes use for the kinds of term.
func kindNamed(word []byte) rdf.Kind {
	switch string(word) {
	case "uri":
		return rdf.KindIRI
	case "literal", "typed-literal":
		return rdf.KindLiteral
	case "bnode":
		return rdf.KindBlank
	}
	return rdf.KindNone
}

func (t *table) bind(column int, raw *rawTerm) error {
	earlier := t.row[column]
	text := raw.value
	if raw.kind == rdf.KindBlank {
		t.label = append(append(t.label[:0], t.options.BlankPrefix...), text...)
		text = t.label
	}
	if t.previous[column] != string(text) {
		if !utf8.Valid(text) {
			return fmt.Errorf("the value %s is not valid UTF-8", excerpt(text))
		}
		t.previous[column] = string(text)
	}
	switch value := t.previous[column]; {
	case raw.kind == rdf.KindIRI:
		t.row[column] = rdf.IRI(value)
	case raw.kind == rdf.KindBlank:
		t.row[column] = rdf.Blank(value)
	case raw.language != "":
		t.row[column] = rdf.LangString(value, raw.language)
	default:
		t.row[column] = rdf.Typed(value, raw.datatype)
	}
	if !earlier.IsZero() && earlier != t.row[column] {
		return fmt.Errorf("the variable %q has two values in one result", t.vars[column])
	}
	if len(t.columns) < len(t.vars) {
		t.repeat(column)
	}
	return nil
}

// repeat copies a term to the other columns of a variable that is wanted more than once.
func (t *table) repeat(column int) {
	for other, name := range t.vars {
		if name == t.vars[column] {
			t.row[other] = t.row[column]
		}
	}
}
