package demo

import (
	"maps"
	"slices"
	"strings"
)

// Example is a query that declares all its prefixes.
type Example struct {
	Title, Query string
	// Lean tells that the example is meant to be tried with and without lean=true.
	Lean bool
}

// Examples returns sample queries. The first joins three backends, and is one
// short line that can stand between single quotes in a shell.
func Examples() []Example {
	examples := []Example{
		{Title: "Who sends missions to moons?", Query: `PREFIX : <http://example.org/space#> ` +
			`SELECT ?moon ?mission ?agency { ?moon a :Moon . ?mission :target ?moon ; :agency/:fullName ?agency }`},
		{Title: "From which countries were missions to Mars launched?", Query: `SELECT ?mission ?launched ?country WHERE {
  ?m space:target body:Mars ; rdfs:label ?mission ;
     space:launchDate ?launched ; space:launchSite ?site .
  ?site space:locatedIn+ ?c .
  ?c a space:Country ; rdfs:label ?country .
  FILTER (LANG(?mission) = "" && LANG(?country) = "")
}
ORDER BY ?launched`},
		{Title: "Missions by agency", Query: `SELECT ?agency (COUNT(?mission) AS ?missions) (MIN(?date) AS ?first) WHERE {
  ?mission space:agency ?a ; space:launchDate ?date .
  ?a space:fullName ?agency .
}
GROUP BY ?agency
ORDER BY DESC(?missions) ?agency`},
		{Title: "Bodies that no mission here has as a target", Query: `SELECT ?body ?radiusKm WHERE {
  ?body a/rdfs:subClassOf* space:Body ; space:radiusKm ?radiusKm .
  FILTER NOT EXISTS { ?mission space:target ?body }
}
ORDER BY DESC(?radiusKm)`},
		{Title: "Planets in Japanese, and their discoverers (one backend)", Query: `SELECT ?planet ?name ?discoverer WHERE {
  ?planet space:orbits body:Sun ; space:radiusKm ?radiusKm ; rdfs:label ?name .
  FILTER (LANG(?name) = "ja")
  OPTIONAL { ?planet space:discovery [ space:discoverer ?discoverer ] }
}
ORDER BY DESC(?radiusKm)`},
		{Title: "A graph of the agencies at Jupiter and its moons", Query: `CONSTRUCT { ?agency space:explores ?body } WHERE {
  ?body space:orbits? body:Jupiter .
  ?mission space:target ?body ; space:agency ?agency .
}`},
		{Title: "An ontology held twice (compare with lean=true)", Lean: true, Query: `CONSTRUCT WHERE {
  space:Mission rdfs:subClassOf ?restriction .
  ?restriction owl:onProperty ?property ; owl:someValuesFrom ?class .
}`},
	}
	for i := range examples {
		examples[i].Query = declarations(examples[i].Query) + examples[i].Query
	}
	return examples
}

// declarations returns a PREFIX line for each prefix that query uses.
func declarations(query string) string {
	var lines strings.Builder
	prefixes := Prefixes()
	for _, prefix := range slices.Sorted(maps.Keys(prefixes)) {
		if strings.Contains(query, prefix+":") {
			lines.WriteString("PREFIX " + prefix + ": <" + prefixes[prefix] + ">\n")
		}
	}
	return lines.String()
}
