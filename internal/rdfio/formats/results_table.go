package formats

import (
	"errors"
	"fmt"
	"slices"
	"strings"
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
	// triples says how the document has written triple terms.
	triples Triples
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
	kind                          rdf.Kind
	value                         []byte
	datatype, language, direction string
	// parts are those of a triple term.
	parts [3]rdf.Term
}

// partNamed returns the index of a triple term's part, or -1.
func partNamed(name string) int {
	return slices.Index([]string{"subject", "predicate", "object"}, name)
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
	case "triple":
		return rdf.KindTriple
	}
	return rdf.KindNone
}

func (t *table) bind(column int, raw *rawTerm) (err error) {
	earlier := t.row[column]
	if t.row[column], err = t.termOf(raw, &t.previous[column]); err != nil {
		return err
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

// termOf uses the text of previous again if that is equal.
func (t *table) termOf(raw *rawTerm, previous *string) (rdf.Term, error) {
	text := raw.value
	switch raw.kind {
	case rdf.KindBlank:
		t.label = append(append(t.label[:0], t.options.BlankPrefix...), text...)
		text = t.label
	case rdf.KindTriple:
		if slices.Contains(raw.parts[:], rdf.Term{}) {
			return rdf.Term{}, errors.New("a triple term needs a subject, a predicate and an object")
		}
		t.triples = max(t.triples, NativeTriples)
		return rdf.TripleTerm(rdf.Triple{S: raw.parts[0], P: raw.parts[1], O: raw.parts[2]}), nil
	}
	if *previous != string(text) {
		if !utf8.Valid(text) {
			return rdf.Term{}, fmt.Errorf("the value %s is not valid UTF-8", excerpt(text))
		}
		*previous = string(text)
	}
	switch value := *previous; {
	case raw.kind == rdf.KindIRI && strings.HasPrefix(value, EncodedTriplePrefix):
		return t.decodeTriple(value), nil
	case raw.kind == rdf.KindIRI:
		return rdf.IRI(value), nil
	case raw.kind == rdf.KindBlank:
		return rdf.Blank(value), nil
	case raw.language != "":
		return rdf.DirLangString(value, raw.language, raw.direction), nil
	default:
		return rdf.Typed(value, raw.datatype), nil
	}
}
