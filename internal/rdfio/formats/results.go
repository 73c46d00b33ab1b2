package formats

import (
	"fmt"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// maxVars bounds the variables that a document may introduce.
const maxVars = 10_000

// ResultOptions says what rows a ResultReader gives.
type ResultOptions struct {
	// Vars are the wanted variables, without "?", in the order of the row.
	Vars []string
	// AllVars gives other variables a column too, in the order of their first
	// mention; otherwise they are dropped. If the head follows the results, early
	// rows may be shorter than ResultReader.Vars is at the end.
	AllVars bool
	// BlankPrefix goes before every blank node label, to keep documents apart.
	BlankPrefix string
	// MaxToken bounds the bytes of one term. Zero means DefaultMaxToken.
	MaxToken int
}

// ResultReader reads a SPARQL results document in JSON or XML, encoded in UTF-8.
type ResultReader struct {
	table  table
	syntax resultSyntax
	err    error
}

// resultSyntax fills in the table up to its next row, or returns io.EOF.
type resultSyntax interface{ nextRow() error }

// NewResultReader returns a reader, which reads nothing before Next. With Detect,
// the first character decides between JSON and XML, whatever the server claimed.
func NewResultReader(source io.Reader, format Format, options ResultOptions) *ResultReader {
	if options.MaxToken <= 0 {
		options.MaxToken = DefaultMaxToken
	}
	r := &ResultReader{table: newTable(options)}
	r.syntax = &unopenedResults{reader: r, input: newWindow(source, options.MaxToken), format: format}
	return r
}

// Next returns a row, with the zero Term for an unbound variable. The slice is
// valid until the next call; the terms stay valid.
//
// The error is io.EOF only once the document has closed and nothing but white
// space has followed it. A boolean result has no rows. An error of the source
// is passed on; a fault of the document is a *SyntaxError.
func (r *ResultReader) Next() ([]rdf.Term, error) {
	if r.err == nil {
		r.table.startRow()
		r.err = r.syntax.nextRow()
	}
	if r.err != nil {
		return nil, r.err
	}
	return r.table.row, nil
}

// Vars names the columns of the last row.
func (r *ResultReader) Vars() []string { return r.table.vars }

// Head returns the variables that the document has declared so far. That is
// all of them after the first Next or, if the head comes last, after io.EOF.
func (r *ResultReader) Head() []string { return r.table.head }

// Boolean returns the answer to an ASK. Unless Next has returned io.EOF for a
// boolean result, ok is false.
func (r *ResultReader) Boolean() (value, ok bool) {
	return r.table.boolean, isEnd(r.err) && r.table.body == booleanBody
}

// unopenedResults puts the reader for the real syntax in its own place.
type unopenedResults struct {
	reader *ResultReader
	input  window
	format Format
}

func (u *unopenedResults) nextRow() error {
	const byteOrderMark = "\ufeff"
	if u.input.has(0, byteOrderMark) {
		u.input.cursor += len(byteOrderMark)
	}
	switch c := u.input.skip(whiteSpace); {
	case c == '{' && (u.format == JSON || u.format == Detect):
		u.reader.syntax = &jsonResults{jsonScanner: jsonScanner{window: u.input}, table: &u.reader.table}
	case c == '<' && (u.format == XML || u.format == Detect):
		u.reader.syntax = &xmlResults{xmlScanner: newXMLScanner(u.input), table: &u.reader.table}
	case u.format == Detect:
		return u.input.expected(0, "SPARQL results in JSON or XML")
	case u.format == JSON || u.format == XML:
		return u.input.expected(0, u.format.String()+" results")
	default:
		return fmt.Errorf("results are read from JSON or XML, not from %v", u.format)
	}
	return u.reader.syntax.nextRow()
}

// Results is a whole results document.
type Results struct {
	Vars []string
	Rows [][]rdf.Term
	// Boolean is nil for a table.
	Boolean *bool
}

// ReadResults reads a whole document into memory.
func ReadResults(source io.Reader, format Format) (*Results, error) {
	reader := NewResultReader(source, format, ResultOptions{AllVars: true})
	var results Results
	row, err := reader.Next()
	for ; err == nil; row, err = reader.Next() {
		results.Rows = append(results.Rows, slices.Clone(row))
	}
	if !isEnd(err) {
		return nil, err
	}
	if value, ok := reader.Boolean(); ok {
		results.Boolean = &value
	}
	results.Vars = slices.Clone(reader.Head())
	for _, name := range reader.Vars() {
		if !slices.Contains(results.Vars, name) {
			results.Vars = append(results.Vars, name)
		}
	}
	for i, row := range results.Rows {
		results.Rows[i] = make([]rdf.Term, len(results.Vars))
		for column, term := range row {
			results.Rows[i][slices.Index(results.Vars, reader.Vars()[column])] = term
		}
	}
	return &results, nil
}
