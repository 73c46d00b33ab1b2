package quirks

import (
	"fmt"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Profile is what a backend has been found to be. The zero value is one that has not been tested.
type Profile struct {
	Dialect Dialect `json:"dialect"`
	// ShortDoubles is set if results have doubles to six digits, and BadEscapes if their JSON is not valid.
	ShortDoubles bool `json:"short_doubles,omitempty"`
	BadEscapes   bool `json:"bad_escapes,omitempty"`
	// RepeatsTriples is set if the default graph is made of several, and has a triple once for each that holds it.
	RepeatsTriples bool `json:"repeats_triples,omitempty"`
	// SystemGraphs is set if the default graph includes the store's own.
	SystemGraphs bool `json:"system_graphs,omitempty"`
	// LongBuiltins is set if bif: stands for a URL, and not for itself. The other spelling matches nothing, with no error.
	LongBuiltins bool `json:"long_builtins,omitempty"`
	// Triples is how it has been seen to write triple terms. No exam asks, so that an older store never gets the syntax of SPARQL 1.2.
	Triples formats.Triples `json:"triples,omitempty"`
	// NoValues and NoGraphs are set if the keywords VALUES and GRAPH are refused.
	NoValues bool `json:"no_values,omitempty"`
	NoGraphs bool `json:"no_graphs,omitempty"`
	// Method is the way of sending a query that it takes.
	Method Method `json:"method,omitempty"`
	// RowCap is where it cuts results, if that has been seen. Uncapped is a number of rows that it has given whole.
	RowCap   int `json:"row_cap,omitempty"`
	Uncapped int `json:"uncapped,omitempty"`
}

// Method is one of the protocol's ways to send a query.
type Method string

// The methods, in the order in which they are tried.
const (
	Form   Method = ""
	Direct Method = "direct"
	Get    Method = "get"
)

// Capabilities says what the backend gets right. One that has not been tested is trusted with no more than a Virtuoso.
func (p Profile) Capabilities() (c backend.Capabilities) {
	switch p.Dialect {
	case Virtuoso:
		c.Hash = virtuosoHash
		c.LongestChain = 5 // Its time to compile more than doubles with each step, and at 8 it runs out of memory.
		fallthrough
	case "":
		c.Mishandles, c.Guard = virtuosoMishandles, guard
	case QLever:
		c.Mishandles = qleverMishandles
	case GraphDB:
		c.Infers = true
	}
	c.Extensions, c.HoldsTriples, c.KnowsTriples = extensions[p.Dialect], p.Triples != formats.NoTriples, p.Triples == formats.NativeTriples
	return c
}

// Suits reports whether the response to a query, as it is written, can stand as the answer.
// That of a store which bends terms never can.
func (p Profile) Suits(query *sparql.Query) bool {
	return p.Dialect != "" && p.Dialect != Virtuoso && p.Dialect != QLever && !p.BadEscapes && p.Triples != formats.EncodedTriples && p.Method == Form && !p.needs(query)
}

// Findings describes the profile for an operator.
func (p Profile) Findings() (found []string) {
	add := func(holds bool, text string) {
		if holds {
			found = append(found, text)
		}
	}
	add(p.RowCap > 0, fmt.Sprintf("cuts results at %d rows", p.RowCap))
	add(p.ShortDoubles, "writes doubles with six digits")
	add(p.BadEscapes, "writes invalid JSON escapes")
	add(p.RepeatsTriples, "counts a triple once for each graph")
	add(p.Triples != formats.NoTriples, "holds triple terms")
	add(p.NoValues, "refuses VALUES")
	add(p.NoGraphs, "has no named graphs")
	add(p.Method == Direct, "takes no posted form")
	add(p.Method == Get, "takes only GET")
	return found
}

// Warnings says what the operator should set.
func (p Profile) Warnings() (advice []string) {
	switch {
	case p.SystemGraphs:
		advice = append(advice, "its default graph includes Virtuoso's system graphs: set default_graphs to the graphs of your data")
	case p.RepeatsTriples:
		advice = append(advice, "its default graph is made of several, so each subquery must drop repeated triples: one graph in default_graphs is faster")
	}
	if p.Dialect == GraphDB {
		advice = append(advice, "a time-out gives a short answer with no sign, unless the repository has throw-QueryEvaluationException-on-timeout")
	}
	return advice
}

var extensions = map[Dialect][]string{
	Virtuoso:   {"bif:*", "sql:*", "http://www.openlinksw.com/schemas/bif#*", "http://www.openlinksw.com/schemas/sql#*"},
	Blazegraph: {"http://www.bigdata.com/rdf/search#*", "http://www.bigdata.com/rdf/fts#*", "http://www.bigdata.com/rdf/geospatial#*"},
	Fuseki:     {"http://jena.apache.org/text#*", "http://jena.apache.org/spatial#*", "http://jena.apache.org/ARQ/*", "http://jena.apache.org/function/*", "http://jena.hpl.hp.com/ARQ/*"},
	GraphDB:    {"http://www.ontotext.com/connectors/*", "http://www.ontotext.com/owlim/*", "http://www.ontotext.com/fts", "http://www.ontotext.com/sparql/functions/*"},
	QLever:     {"http://qlever.cs.uni-freiburg.de/builtin-functions/*"},
}

// builtin spells the name of one of Virtuoso's own predicates or functions as the backend knows it.
func (p Profile) builtin(iri string) string {
	for _, prefix := range [...]string{"bif", "sql"} {
		short, long := prefix+":", "http://www.openlinksw.com/schemas/"+prefix+"#"
		if !p.LongBuiltins {
			short, long = long, short
		}
		if local, ok := strings.CutPrefix(iri, short); ok && p.Dialect == Virtuoso && iri != sparql.ScoreOption {
			return long + local
		}
	}
	return iri
}
