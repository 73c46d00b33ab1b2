// Package quirks knows how server products depart from the standard: how to tell them
// apart, what not to ask them, how to rewrite queries for them and how to read their answers.
package quirks

import (
	"strings"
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

// OfBody returns the dialect that shows at the start of a body, where no user's text can be.
func OfBody(start string) Dialect {
	start = strings.TrimSpace(start)
	switch {
	case strings.HasPrefix(start, "Virtuoso "), strings.HasPrefix(start, `{ "head": { "link": [], "vars": [`):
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
	// ShowsAllGraphs is set if a dataset that lists no named graphs has them all.
	ShowsAllGraphs bool
	// PredefinesPrefixes is set if a query may use prefixes that it does not declare.
	PredefinesPrefixes bool
}

// Traits returns the dialect's habits.
func (s Dialect) Traits() Traits {
	return Traits{
		StableBlanks: s == Virtuoso, SortsInSubquery: s == Virtuoso, RepeatsStrings: s == Virtuoso, ShowsAllGraphs: s == Virtuoso, TimesOutWith429: s == QLever,
		PredefinesPrefixes: s == Virtuoso || s == Blazegraph || s == GraphDB,
	}
}
