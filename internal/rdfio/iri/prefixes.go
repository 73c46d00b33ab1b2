package iri

import "github.com/sparqlsieve/sparqlsieve/rdf"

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
