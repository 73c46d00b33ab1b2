// Package quirks knows how server products depart from the standard: how to tell them
// apart, what not to ask them, how to rewrite queries for them and how to read their answers.
package quirks

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Dialect is a server product. The empty one is a server that has not been heard from.
type Dialect string

// The dialects. All but Virtuoso may keep the case of language tags, and tell the spellings apart.
const (
	Standard Dialect = "standard"
	// Virtuoso folds language tags, but tells "s" from "s"^^xsd:string and has the faults of virtuoso.go.
	Virtuoso   Dialect = "virtuoso"
	QLever     Dialect = "qlever"
	Blazegraph Dialect = "blazegraph"
	Fuseki     Dialect = "fuseki"
	GraphDB    Dialect = "graphdb"
)

// Dialects lists all but the empty one.
func Dialects() []Dialect { return []Dialect{Standard, Virtuoso, QLever, Blazegraph, Fuseki, GraphDB} }

// OfServer returns the dialect that a Server header names, if any.
func OfServer(header string) Dialect {
	for _, dialect := range Dialects() {
		if strings.Contains(strings.ToLower(header), string(dialect)) {
			return dialect
		}
	}
	return ""
}

// AskColumn is how Virtuoso answers an ASK: as a table, with no row for false.
const AskColumn = "__ASK_RETVAL"

// OfBody returns the dialect that shows in a result's columns or at the start of a body, where no user's text can be.
func OfBody(start string, columns []string) Dialect {
	start = strings.TrimSpace(start)
	switch {
	case strings.HasPrefix(start, "Virtuoso "), strings.HasPrefix(start, `{ "head": { "link": [], "vars": [`), slices.Contains(columns, AskColumn):
		return Virtuoso
	case strings.HasPrefix(strings.TrimLeft(start, "{ \n"), `"exception":`) && strings.Contains(start, `"resultsize":`):
		return QLever
	}
	return ""
}

// Traits are the habits of a dialect that its client must allow for.
type Traits struct {
	// StableBlanks is set if blank node labels hold from one response to the next.
	StableBlanks bool
	// SortsInSubquery is set if a deep OFFSET is refused beside ORDER BY.
	SortsInSubquery bool
	// RepeatsStrings is set if DISTINCT keeps both spellings of a string.
	RepeatsStrings bool
	// TimesOutWith429 is set if that status is no call to slow down.
	TimesOutWith429 bool
}

// Traits returns the dialect's habits.
func (s Dialect) Traits() Traits {
	return Traits{StableBlanks: s == Virtuoso, SortsInSubquery: s == Virtuoso, RepeatsStrings: s == Virtuoso, TimesOutWith429: s == QLever}
}

// Capabilities says what the dialect gets right. An unknown server is trusted only with what all get right.
func (s Dialect) Capabilities() (c backend.Capabilities) {
	if s == "" || s == Virtuoso {
		c.Mishandles = virtuosoMishandles
	}
	if s == Virtuoso {
		c.Hash = virtuosoHash
		c.LongestChain = 5 // Its time to compile more than doubles with each step, and at 8 it runs out of memory.
	}
	c.Infers = s == GraphDB
	return c
}

// Suits reports whether a query, as it is written, gets the standard answer.
// Virtuoso answers an ASK as a table, and cuts graphs without a header.
func (s Dialect) Suits(query *sparql.Query) bool {
	if (s == "" || s == Virtuoso) && (query.Form != sparql.Select || Virtuoso.Needs(query) || virtuosoMishandles(query.Pattern)) {
		return false
	}
	return s == Virtuoso || !s.Needs(query)
}

// RewritesLike reports whether both dialects get the same text for a query.
func (s Dialect) RewritesLike(other Dialect, query *sparql.Query) bool {
	return (s == Virtuoso) == (other == Virtuoso) || !s.Needs(query) && !other.Needs(query)
}

// Restore undoes a store's own ways of writing terms.
func (s Dialect) Restore(row []rdf.Term) {
	if s != Virtuoso && s != QLever {
		return
	}
	for i, term := range row {
		switch {
		case s == Virtuoso && term == rdf.Typed("1", rdf.XSDBoolean):
			row[i] = rdf.Typed("true", rdf.XSDBoolean)
		case s == Virtuoso && term == rdf.Typed("0", rdf.XSDBoolean):
			row[i] = rdf.Typed("false", rdf.XSDBoolean)
		case s == QLever && term.Datatype() == rdf.XSDNamespace+"int":
			row[i] = rdf.Typed(term.Value(), rdf.XSDInteger)
		}
	}
}
