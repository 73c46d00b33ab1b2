package w3c

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Results reads the expected answer of a SELECT or an ASK: .srx, .srj, .tsv,
// .csv, or RDF in the result set vocabulary. For a graph, use Quads.
func (f File) Results() (*formats.Results, error) {
	format, table := formats.Lookup(strings.TrimPrefix(filepath.Ext(f.Path), "."), formats.TableFormats())
	if !table {
		quads, err := f.Quads()
		if err != nil {
			return nil, err
		}
		return resultSet(NewGraph(quads))
	}
	text, err := textfile.ReadFile(f.Path)
	if err != nil {
		return nil, err
	}
	results, err := ParseResults(text, format)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Path, err)
	}
	return results, nil
}

// ParseResults reads a table in any format. CSV loses the kinds of term: its
// fields come as plain strings, except for blank nodes and empty ones.
func ParseResults(text []byte, format formats.Format) (*formats.Results, error) {
	switch format {
	case formats.CSV:
		records, err := csvRecords(text)
		if err != nil {
			return nil, err
		}
		return table(records, csvTerm)
	case formats.TSV:
		var records [][]string
		for line := range strings.Lines(string(text)) {
			records = append(records, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
		}
		return table(records, formats.ParseTerm)
	}
	return formats.ReadResults(bytes.NewReader(text), format)
}

// csvRecords splits lines itself, because encoding/csv skips an empty one,
// which is a row with its only variable unbound.
func csvRecords(text []byte) ([][]string, error) {
	var records [][]string
	record := ""
	for line := range strings.Lines(string(text)) {
		if record += line; strings.Count(record, `"`)%2 == 1 {
			continue
		}
		fields := []string{""}
		if strings.TrimRight(record, "\r\n") != "" {
			var err error
			if fields, err = csv.NewReader(strings.NewReader(record)).Read(); err != nil {
				return nil, fmt.Errorf("record %d: %w", len(records)+1, err)
			}
		}
		records, record = append(records, fields), ""
	}
	if record != "" {
		return nil, errors.New("a quoted field is not closed")
	}
	return records, nil
}

func csvTerm(field string) (rdf.Term, error) {
	if label, blank := strings.CutPrefix(field, "_:"); blank {
		return rdf.Blank(label), nil
	}
	return rdf.String(field), nil
}

func table(records [][]string, parse func(field string) (rdf.Term, error)) (*formats.Results, error) {
	if len(records) == 0 {
		return nil, errors.New("the table has no header")
	}
	var results formats.Results
	for _, name := range records[0] {
		if name != "" {
			results.Vars = append(results.Vars, strings.TrimLeft(name, "?$"))
		}
	}
	for n, record := range records[1:] {
		row := make([]rdf.Term, len(results.Vars))
		for i, field := range record {
			var err error
			switch {
			case field == "":
			case i >= len(row):
				err = errors.New("more fields than variables")
			default:
				row[i], err = parse(field)
			}
			if err != nil {
				return nil, fmt.Errorf("row %d: %w", n+1, err)
			}
		}
		results.Rows = append(results.Rows, row)
	}
	return &results, nil
}

// resultSet reads the result set vocabulary, with solutions in the order of rs:index.
func resultSet(g *Graph) (*formats.Results, error) {
	sets := g.Subjects(rdf.Type, rdf.IRI(RS+"ResultSet"))
	if len(sets) != 1 {
		return nil, fmt.Errorf("expected one rs:ResultSet, found %d", len(sets))
	}
	var results formats.Results
	if answer := g.Object(sets[0], RS+"boolean"); !answer.IsZero() {
		value, err := strconv.ParseBool(answer.Value())
		results.Boolean = &value
		return &results, err
	}
	for _, name := range g.Objects(sets[0], RS+"resultVariable") {
		results.Vars = append(results.Vars, name.Value())
	}
	index := func(solution rdf.Term) int {
		n, _ := strconv.Atoi(g.Object(solution, RS+"index").Value()) // Unordered sets have none.
		return n
	}
	solutions := g.Objects(sets[0], RS+"solution")
	slices.SortStableFunc(solutions, func(a, b rdf.Term) int { return cmp.Compare(index(a), index(b)) })
	for _, solution := range solutions {
		row := make([]rdf.Term, len(results.Vars))
		for _, binding := range g.Objects(solution, RS+"binding") {
			name := g.Object(binding, RS+"variable").Value()
			column := slices.Index(results.Vars, name)
			if column < 0 {
				return nil, fmt.Errorf("the variable %q is bound but is not an rs:resultVariable", name)
			}
			row[column] = g.Object(binding, RS+"value")
		}
		results.Rows = append(results.Rows, row)
	}
	return &results, nil
}
