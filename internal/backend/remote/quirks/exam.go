package quirks

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// An exam is a few queries that need no data. Their answers tell more than a header, which a proxy may change.

// ExamMark is in the name of each variable of an exam, for those who read a server's log.
const ExamMark = "exam_"

const examDouble = 1.2345678901

// TermsExam shows how a store computes and writes terms.
func TermsExam() *sparql.Query {
	var pattern sparql.Pattern = build.BGP()
	var vars []sparql.Var
	for i, e := range []sparql.Expr{
		build.Call("/", build.Integer(1), build.Integer(2)), build.Integer(42),
		build.Constant(rdf.Typed(fmt.Sprint(examDouble, "e0"), rdf.XSDDouble)), build.Text("\U0001F600"),
	} {
		vars = append(vars, sparql.Var(fmt.Sprint(ExamMark, i)))
		pattern = &sparql.Extend{Input: pattern, Var: vars[i], Expr: e}
	}
	return build.Select(pattern, vars...)
}

// Judge makes a profile of the response to TermsExam or PlainExam: its rows, the start of its body, and its Server header.
func Judge(rows [][]rdf.Term, body, server string) (p Profile) {
	named, shown := OfServer(server), len(rows) == 1 && len(rows[0]) == len(TermsExam().Vars())
	switch p.Dialect = OfBody(body); {
	case p.Dialect != "":
	case !shown:
		p.Dialect = cmp.Or(named, Standard)
	case rows[0][0].Value() == "0":
		p.Dialect = Virtuoso
	case rows[0][1].Datatype() == xsdInt, strings.Contains(body, `"query-time-ms"`):
		p.Dialect = QLever
	case named != "" && named != Virtuoso:
		p.Dialect = named
	default:
		p.Dialect = Standard
	}
	if shown {
		value, _ := strconv.ParseFloat(rows[0][2].Value(), 64) // What is no number is not exact.
		p.ShortDoubles, p.BadEscapes = p.Dialect == Virtuoso && value != examDouble, strings.Contains(body, `\U0001`)
	}
	return p
}

// ExamSide is the cube root of a number of rows that is past the usual caps, and not round.
const ExamSide = 22

// ExamRows is the number of rows of RowsExam.
const ExamRows = ExamSide * ExamSide * ExamSide

// RowsExam shows a cap on rows, and whether VALUES is known. Its rows are empty.
func RowsExam() *sparql.Query {
	numbers := make([]rdf.Term, ExamSide)
	for i := range numbers {
		numbers[i] = rdf.Typed(strconv.Itoa(i), rdf.XSDInteger)
	}
	return build.Select(build.Join(build.Values(ExamMark+"x", numbers), build.Values(ExamMark+"y", numbers), build.Values(ExamMark+"z", numbers)), ExamMark+"none")
}

// IsRound reports whether an operator might have chosen a number as a cap.
func IsRound(rows int) bool {
	return rows >= 10 && (rows%5 == 0 && rows <= 100 || rows%50 == 0 || rows%1000 == 999 || rows%1000 == 1 || rows&(rows-1) == 0 || rows&(rows+1) == 0)
}

// GraphsExam shows what Virtuoso's default graph is made of. It has a row for each that holds:
// 0 if the default graph has a triple of the system graph, and 1 if it has one of any named graph.
func GraphsExam() *sparql.Query {
	s, p, o, found := build.Var(ExamMark+"s"), build.Var(ExamMark+"p"), build.Var(ExamMark+"o"), sparql.Var(ExamMark+"found")
	system := build.Triple(build.IRI("http://www.openlinksw.com/schemas/virtrdf#DefaultQuadStorage"), p, o)
	named := build.First(1, &sparql.Graph{Name: build.Var(ExamMark + "g"), Input: build.Triple(s, p, o)}, s.Var, p.Var)
	var branches []sparql.Pattern
	for i, test := range []sparql.Pattern{system, build.Join(named, build.Triple(s, p, o))} {
		branches = append(branches, build.First(1, &sparql.Extend{Input: test, Var: found, Expr: build.Integer(i)}, found))
	}
	return build.Select(build.Union(branches...), found)
}

// PlainExam is for a store that refuses TermsExam.
func PlainExam() *sparql.Query {
	return build.Limit(build.Select(build.Triple(build.IRI("urn:x-sparqlsieve:none"), build.Var(ExamMark+"p"), build.Var(ExamMark+"o")), ExamMark+"p"), 1)
}

// ValuesExam is for a store that refuses RowsExam.
func ValuesExam() *sparql.Query {
	return build.Select(build.Values(ExamMark+"x", []rdf.Term{rdf.IRI("urn:x-sparqlsieve:none")}), ExamMark+"x")
}
