// Package formats reads and writes RDF graphs and SPARQL results as streams.
//
// ReadFile and ReadGraph give the quads of a document, NewResultReader its
// solutions. NewGraphWriter and NewResultWriter go the other way.
package formats

import (
	"slices"
	"strings"
)

// Format is a syntax for tables of results or for graphs. The zero Format is
// Detect, which only ReadGraph accepts.
type Format uint8

// The formats. JSON, XML, CSV and TSV are those of SPARQL results.
const (
	Detect Format = iota
	JSON
	XML
	CSV
	TSV
	Turtle
	NTriples
	RDFXML
	JSONLD
	NQuads
	TriG
	// HTML is a table for people, of solutions or of triples. It is only written.
	HTML
)

type description struct {
	title      string
	mediaTypes []string
	names      []string
}

var descriptions = [...]description{
	Detect:   {"RDF", []string{"application/octet-stream"}, []string{"auto"}},
	JSON:     {"SPARQL JSON", []string{"application/sparql-results+json", "application/json"}, []string{"json", "srj"}},
	XML:      {"SPARQL XML", []string{"application/sparql-results+xml", "application/xml", "text/xml"}, []string{"xml", "srx", "sparql"}},
	CSV:      {"CSV", []string{"text/csv", "application/csv"}, []string{"csv"}},
	TSV:      {"TSV", []string{"text/tab-separated-values", "text/tsv"}, []string{"tsv"}},
	Turtle:   {"Turtle", []string{"text/turtle", "application/x-turtle", "application/turtle", "text/n3", "text/rdf+n3", "application/n3"}, []string{"turtle", "ttl", "n3"}},
	NTriples: {"N-Triples", []string{"application/n-triples", "text/plain", "text/ntriples"}, []string{"ntriples", "n-triples", "nt"}},
	RDFXML:   {"RDF/XML", []string{"application/rdf+xml", "application/xml", "text/xml"}, []string{"rdfxml", "rdf+xml", "rdf/xml", "rdf", "xml"}},
	JSONLD:   {"JSON-LD", []string{"application/ld+json", "application/json", "application/x-json+ld"}, []string{"jsonld", "json-ld", "ld+json", "json"}},
	NQuads:   {"N-Quads", []string{"application/n-quads", "text/x-nquads"}, []string{"nquads", "n-quads", "nq"}},
	TriG:     {"TriG", []string{"application/trig", "application/x-trig"}, []string{"trig"}},
	HTML:     {"HTML", []string{"text/html"}, []string{"html", "text/x-html+tr"}},
}

// TableFormats returns the formats for SELECT and ASK, the default first.
func TableFormats() []Format { return []Format{JSON, XML, CSV, TSV} }

// GraphFormats returns the formats for CONSTRUCT and DESCRIBE, the default first.
func GraphFormats() []Format { return []Format{Turtle, NTriples, RDFXML, JSONLD, NQuads, TriG} }

// Lookup finds the first format of a list that has a short name or a media
// type, ignoring case and parameters. The list decides what "json" and "xml" mean.
func Lookup(name string, among []Format) (Format, bool) {
	name, _, _ = strings.Cut(name, ";")
	// A "+" that was not escaped in a URL arrives as a space.
	name = strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), " ", "+")
	for _, format := range among {
		if d := &descriptions[format]; slices.Contains(d.mediaTypes, name) || slices.Contains(d.names, name) {
			return format, true
		}
	}
	return Detect, false
}

// String returns the name to use in a sentence, such as "N-Triples".
func (f Format) String() string { return descriptions[f].title }

// Name returns the short name to use in an option, such as "ntriples".
func (f Format) Name() string { return descriptions[f].names[0] }

// MediaType returns the registered media type.
func (f Format) MediaType() string { return descriptions[f].mediaTypes[0] }

// MediaTypes returns the registered media type and then its aliases.
func (f Format) MediaTypes() []string { return slices.Clone(descriptions[f].mediaTypes) }

// ContentType returns the value for a Content-Type header.
func (f Format) ContentType() string {
	if strings.HasPrefix(f.MediaType(), "text/") {
		return f.MediaType() + "; charset=utf-8"
	}
	return f.MediaType()
}

// IsTable reports whether f holds solutions and booleans.
func (f Format) IsTable() bool { return JSON <= f && f <= TSV }

// IsGraph reports whether f holds triples.
func (f Format) IsGraph() bool { return Turtle <= f && f <= TriG }
