package backend

import (
	"slices"
	"strings"
)

// IsMagicPredicate reports whether a predicate is an instruction to a well-known store, and not data.
// A catalog would prune it, and its object is an argument that must be sent as it is.
func IsMagicPredicate(iri string) bool {
	return Listed([]string{
		"bif:*", "sql:*", "http://www.openlinksw.com/schemas/bif#*", "http://www.openlinksw.com/schemas/sql#*",
		"http://jena.apache.org/text#*", "http://jena.apache.org/spatial#*", "http://jena.apache.org/ARQ/*", "http://jena.hpl.hp.com/ARQ/*",
		"http://www.bigdata.com/rdf/search#*", "http://www.bigdata.com/rdf/fts#*", "http://www.bigdata.com/rdf/geospatial#*", "http://www.bigdata.com/queryHints#*",
		"http://www.ontotext.com/connectors/*", "http://www.ontotext.com/owlim/*", "http://www.ontotext.com/fts",
		"http://qlever.cs.uni-freiburg.de/builtin-functions/*", "tag:stardog:api:*",
	}, iri)
}

// IsMagicService reports whether well-known stores answer a name after SERVICE themselves, with no connection.
func IsMagicService(iri string) bool {
	return Listed([]string{
		"http://wikiba.se/ontology#*", "http://www.bigdata.com/rdf#*", "http://www.bigdata.com/rdf/gas#*",
		"http://www.bigdata.com/rdf/search#*", "http://www.bigdata.com/rdf/geospatial#*",
		"https://qlever.cs.uni-freiburg.de/spatialSearch/", "https://qlever.cs.uni-freiburg.de/pathSearch/", "https://qlever.cs.uni-freiburg.de/textSearch/",
		"tag:stardog:api:*",
	}, iri)
}

// Listed reports whether an IRI is in a list of IRIs, and of namespaces that end in "*".
func Listed(list []string, iri string) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		namespace, open := strings.CutSuffix(entry, "*")
		return entry == iri || open && strings.HasPrefix(iri, namespace)
	})
}

// IsUnlisted reports whether well-known stores match a predicate or graph name that they never list among their data.
func IsUnlisted(iri string) bool {
	return Listed([]string{
		"http://www.w3.org/2000/01/rdf-schema#member", "urn:x-arq:*",
		"http://www.ontotext.com/explicit", "http://www.ontotext.com/implicit", "http://www.ontotext.com/disable-sameAs",
		"http://www.ontotext.com/distinct", "http://www.ontotext.com/count", "http://www.ontotext.com/skip-redundant-implicit",
		"http://www.openrdf.org/schema/sesame#*", "http://rdf4j.org/schema/rdf4j#*", "http://www.bigdata.com/rdf#nullGraph",
		"http://aws.amazon.com/neptune/vocab/v01/DefaultNamedGraph", "tag:stardog:api:context:*",
		"http://www.opengis.net/ont/geosparql#sf*", "http://www.opengis.net/ont/geosparql#eh*", "http://www.opengis.net/ont/geosparql#rcc8*",
	}, iri)
}

// PartScheme begins the SERVICE name by which the gateway sends a part of a query, with the query's dataset, to one backend.
const PartScheme = "urn:sparqlsieve:part:"
