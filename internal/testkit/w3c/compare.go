package w3c

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// DiffQuads returns "" if two graphs or datasets are isomorphic, and otherwise
// what differs. A quad that is repeated counts once.
func DiffQuads(want, got []rdf.Quad) string { return DiffRows(quadSet(want), quadSet(got), false) }

func quadSet(quads []rdf.Quad) [][]rdf.Term {
	var rows [][]rdf.Term
	seen := map[rdf.Quad]bool{}
	for _, quad := range quads {
		if !seen[quad] {
			seen[quad] = true
			rows = append(rows, []rdf.Term{quad.S, quad.P, quad.O, quad.G})
		}
	}
	return rows
}

// DiffResults is DiffRows for whole answers. They need the same variables, in any order.
func DiffResults(want, got *formats.Results, ordered bool) string {
	if w, g := shape(want), shape(got); w != g {
		return fmt.Sprintf("want %s, got %s", w, g)
	}
	aligned := make([][]rdf.Term, len(got.Rows))
	for i, row := range got.Rows {
		for _, name := range want.Vars {
			aligned[i] = append(aligned[i], row[slices.Index(got.Vars, name)])
		}
	}
	if diff := DiffRows(want.Rows, aligned, ordered); diff != "" {
		return fmt.Sprintf("columns %v: %s", want.Vars, diff)
	}
	return ""
}

func shape(results *formats.Results) string {
	if results.Boolean != nil {
		return strconv.FormatBool(*results.Boolean)
	}
	return fmt.Sprintf("the variables %v", slices.Sorted(slices.Values(results.Vars)))
}

// DiffRows returns "" if one renaming of blank nodes makes two multisets of rows
// equal, or two sequences if ordered is set. Otherwise it says what differs.
// Literals are compared as terms, not by value.
func DiffRows(want, got [][]rdf.Term, ordered bool) string {
	if ordered {
		if diff := DiffRows(want, got, false); diff != "" {
			return diff
		}
		want, got = numbered(want), numbered(got)
	}
	want, got = flattened(want), flattened(got)
	missing, extra := unmatched(want, got), unmatched(got, want)
	if len(missing)+len(extra) > 0 {
		return fmt.Sprintf("want %d rows, got %d (- missing, + unexpected)\n%s%s", len(want), len(got), list("-", missing), list("+", extra))
	}
	want, got = withBlanks(want), withBlanks(got)
	if !isomorphic(want, got) {
		return "the rows differ in which blank nodes are the same (- want, + got)\n" + list("-", want) + list("+", got)
	}
	return ""
}

func numbered(rows [][]rdf.Term) [][]rdf.Term {
	result := make([][]rdf.Term, len(rows))
	for i, row := range rows {
		result[i] = append([]rdf.Term{rdf.String("row " + strconv.Itoa(i+1))}, row...)
	}
	return result
}

func withBlanks(rows [][]rdf.Term) [][]rdf.Term {
	return slices.DeleteFunc(slices.Clone(rows), func(row []rdf.Term) bool { return !slices.ContainsFunc(row, rdf.Term.IsBlank) })
}

// unmatched returns the rows that have no partner in others, taking all blank nodes for one.
func unmatched(rows, others [][]rdf.Term) [][]rdf.Term {
	partners := map[string]int{}
	for _, row := range others {
		partners[outline(row)]++
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row []rdf.Term) bool {
		key := outline(row)
		partners[key]--
		return partners[key] >= 0
	})
}

// outline spells a row without its blank node labels.
func outline(row []rdf.Term) string {
	var text []byte
	for _, term := range row {
		if term.IsBlank() {
			term = rdf.Blank("")
		}
		text = append(term.Append(text), '\t')
	}
	return string(text)
}

const maxListed = 15

func list(sign string, rows [][]rdf.Term) string {
	var text strings.Builder
	for _, row := range rows[:min(len(rows), maxListed)] {
		text.WriteString(sign)
		for _, term := range row {
			if term.IsZero() {
				text.WriteString(" UNDEF")
			} else {
				text.WriteString(" " + term.String())
			}
		}
		text.WriteString("\n")
	}
	if len(rows) > maxListed {
		fmt.Fprintf(&text, "%s and %d more\n", sign, len(rows)-maxListed)
	}
	return text.String()
}

// flattened puts the parts of each triple term in its place, so that blank nodes in it are renamed too.
func flattened(rows [][]rdf.Term) (flat [][]rdf.Term) {
	var spread func(row []rdf.Term, term rdf.Term) []rdf.Term
	spread = func(row []rdf.Term, term rdf.Term) []rdf.Term {
		if t := term.Triple(); term.IsTriple() {
			return spread(spread(spread(append(row, rdf.IRI("triple term")), t.S), t.P), t.O)
		}
		return append(row, term)
	}
	for _, row := range rows {
		var wide []rdf.Term
		for _, term := range row {
			wide = spread(wide, term)
		}
		flat = append(flat, wide)
	}
	return flat
}
