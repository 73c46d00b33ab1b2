package catalog

import (
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Match is what a catalog knows of one triple pattern.
type Match struct {
	Verdict Verdict
	// Rows estimates the number of matches. It is 0 if there is no estimate.
	Rows float64
	// Reason explains the verdict to people. Its wording may change.
	Reason string
}

const changingReason = "others write there"

// Match tests a triple pattern, in which variables may stand anywhere.
func (c *Catalog) Match(t sparql.Triple, scope Scope) Match {
	entry := c.entry(t.P, scope)
	switch {
	case c == nil:
		return Match{Reason: "it has no catalog"}
	case entry.Terms[Subject] == nil && entry.Changing:
		return Match{Verdict: Maybe, Reason: changingReason}
	case entry.Terms[Subject] == nil:
		return Match{Reason: "its catalog does not list all predicates"}
	case entry.Triples == 0 && isVariable(t.P):
		return Match{Verdict: Absent, Reason: emptyReason(scope)}
	case entry.Triples == 0:
		return Match{Verdict: Absent, Reason: "it does not use the predicate"}
	}
	match := Match{Verdict: Maybe, Rows: float64(entry.Triples), Reason: "its catalog allows a match"}
	match.narrow(entry.Terms[Object], t.O, Object)
	if t.P.Term.Value() == rdf.Type && t.O.Term.IsIRI() {
		if instances, listed := c.lookup(scope).Classes[t.O.Term.Value()]; listed && match.Verdict != Absent {
			match = Match{Verdict: Maybe, Rows: float64(instances), Reason: "it has instances of the class"}
		}
	}
	match.narrow(entry.Terms[Subject], t.S, Subject)
	if entry.Changing && match.Verdict != Absent {
		match.Verdict, match.Reason = Maybe, changingReason
	}
	return match
}

// narrow takes a constant subject or object into account.
func (m *Match) narrow(terms *data.Terms, node sparql.Node, at Position) {
	if m.Verdict == Absent || isVariable(node) {
		return
	}
	if outcome := terms.Test(data.KeyOf(node.Term)); outcome != data.Passed {
		*m = Match{Verdict: Absent, Reason: absenceReasons[at][outcome]}
		return
	}
	m.Rows = max(m.Rows/float64(max(terms.Distinct(), 1)), 1)
	if !terms.Scanned() {
		m.Verdict, m.Reason = Unknown, "its catalog does not list the terms"
	}
}

var absenceReasons = [...][4]string{
	Subject: {
		data.WrongKind:   "it has no subject of that kind there",
		data.WrongPrefix: "its subjects there have other IRI prefixes",
		data.Filtered:    "the subject is not in its Bloom filter",
	},
	Object: {
		data.WrongKind:   "it has no object of that kind there",
		data.WrongPrefix: "its objects there have other IRI prefixes",
		data.Filtered:    "the object is not in its Bloom filter",
	},
}

func emptyReason(scope Scope) string {
	if scope == NamedGraphs {
		return "it has no named graphs"
	}
	return "its default graph is empty"
}

// Resembles reports whether a pattern's constants have the kinds and IRI prefixes that occur in their places.
// If such a pattern is Absent, that rests on a Bloom filter alone.
func (c *Catalog) Resembles(t sparql.Triple, scope Scope) bool {
	entry := c.entry(t.P, scope)
	fits := func(node sparql.Node, at Position) bool {
		if isVariable(node) {
			return true
		}
		outcome := entry.Terms[at].Test(data.KeyOf(node.Term))
		return outcome == data.Passed || outcome == data.Filtered
	}
	return c != nil && entry.Triples > 0 && entry.Terms[Subject] != nil && fits(t.S, Subject) && fits(t.O, Object)
}
