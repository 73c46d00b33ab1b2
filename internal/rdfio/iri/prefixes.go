package iri

import (
	"maps"
	"slices"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Namespaces that package rdf does not name.
const (
	RDFS = "http://www.w3.org/2000/01/rdf-schema#"
	OWL  = "http://www.w3.org/2002/07/owl#"
)

// WellKnownPrefixes returns the prefixes that people use without declaring them.
func WellKnownPrefixes() map[string]string {
	return map[string]string{
		"rdf": rdf.Namespace, "xsd": rdf.XSDNamespace, "rdfs": RDFS, "owl": OWL,
		"skos": "http://www.w3.org/2004/02/skos/core#", "prov": "http://www.w3.org/ns/prov#", "dcat": "http://www.w3.org/ns/dcat#",
		"dc": "http://purl.org/dc/elements/1.1/", "dct": "http://purl.org/dc/terms/", "dcterms": "http://purl.org/dc/terms/",
		"foaf": "http://xmlns.com/foaf/0.1/", "schema": "http://schema.org/", "void": "http://rdfs.org/ns/void#",
		"dbo": "http://dbpedia.org/ontology/", "dbp": "http://dbpedia.org/property/", "dbr": "http://dbpedia.org/resource/",
		"wd": "http://www.wikidata.org/entity/", "wdt": "http://www.wikidata.org/prop/direct/", "geo": "http://www.opengis.net/ont/geosparql#",
	}
}

// The namespaces of Wikidata's vocabulary.
const (
	Wikibase = "http://wikiba.se/ontology#"
	Bigdata  = "http://www.bigdata.com/rdf#"
)

// predefined adds what Wikidata's and DBpedia's endpoints let their users leave out.
var predefined = sync.OnceValue(func() map[string]string {
	const wikidata, prop, dbpedia = "http://www.wikidata.org/", "http://www.wikidata.org/prop/", "http://dbpedia.org/"
	all := WellKnownPrefixes()
	maps.Copy(all, map[string]string{
		"wikibase": Wikibase, "bd": Bigdata, "hint": "http://www.bigdata.com/queryHints#", "bds": "http://www.bigdata.com/rdf/search#", "gas": "http://www.bigdata.com/rdf/gas#",
		"p": prop, "ps": prop + "statement/", "psv": prop + "statement/value/", "psn": prop + "statement/value-normalized/",
		"pq": prop + "qualifier/", "pqv": prop + "qualifier/value/", "pqn": prop + "qualifier/value-normalized/",
		"pr": prop + "reference/", "prv": prop + "reference/value/", "prn": prop + "reference/value-normalized/", "wdno": prop + "novalue/", "wdtn": prop + "direct-normalized/",
		"wds": wikidata + "entity/statement/", "wdv": wikidata + "value/", "wdref": wikidata + "reference/", "wdata": wikidata + "wiki/Special:EntityData/",
		"mediawiki": "https://www.mediawiki.org/ontology#", "mwapi": "https://www.mediawiki.org/ontology#API/",
		"ontolex": "http://www.w3.org/ns/lemon/ontolex#", "cc": "http://creativecommons.org/ns#", "georss": "http://www.georss.org/georss/", "sioc": "http://rdfs.org/sioc/ns#",
		"dbpedia-owl": dbpedia + "ontology/", "dbpprop": dbpedia + "property/", "dbpedia": dbpedia + "resource/", "dbc": dbpedia + "resource/Category:", "yago": dbpedia + "class/yago/",
		"bif": "bif:", "sql": "sql:", "fn": "http://www.w3.org/2005/xpath-functions#", "math": "http://www.w3.org/2005/xpath-functions/math#",
		"afn": "http://jena.apache.org/ARQ/function#", "text": "http://jena.apache.org/text#",
		"geof": "http://www.opengis.net/def/function/geosparql/", "uom": "http://www.opengis.net/def/uom/OGC/1.0/",
	})
	return all
})

// ExpandWellKnown returns the IRI that people mean by a name whose prefix they have not declared, or "".
func ExpandWellKnown(prefix, local string) string {
	// Two vocabularies go by this prefix, and they share no name.
	if prefix == "geo" && slices.Contains([]string{"lat", "long", "alt", "lat_long", "location", "geometry", "Point", "SpatialThing"}, local) {
		return "http://www.w3.org/2003/01/geo/wgs84_pos#" + local
	}
	if namespace, known := predefined()[prefix]; known {
		return namespace + local
	}
	return ""
}
