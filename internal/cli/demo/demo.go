// Package demo holds the sample federation: bodies of the solar system, the
// missions sent to them, their agencies and launch sites, and where those lie.
package demo

import _ "embed" // for go:embed

var (
	//go:embed data/bodies.ttl
	bodies string
	//go:embed data/missions.ttl
	missions string
	//go:embed data/agencies.ttl
	agencies string
	//go:embed data/places.ttl
	places string
	//go:embed data/ontology.ttl
	ontology string
)

// Dataset is a named Turtle document.
type Dataset struct{ Name, Turtle string }

// Backends returns the four backends. Two carry the same ontology, whose blank
// nodes a lean answer folds together.
func Backends() []Dataset {
	return []Dataset{
		{"bodies", bodies},
		{"missions", missions + "\n" + ontology},
		{"agencies", agencies + "\n" + ontology},
		{"places", places},
	}
}

// Prefixes maps the prefixes of the data, without the colon, to their IRIs.
func Prefixes() map[string]string {
	return map[string]string{
		"rdf":     "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
		"rdfs":    "http://www.w3.org/2000/01/rdf-schema#",
		"owl":     "http://www.w3.org/2002/07/owl#",
		"xsd":     "http://www.w3.org/2001/XMLSchema#",
		"space":   "http://example.org/space#",
		"body":    "http://bodies.example.org/",
		"mission": "http://missions.example.org/",
		"agency":  "http://agencies.example.org/",
		"place":   "http://places.example.org/",
	}
}

// Searches returns keyword searches whose answers span backends.
func Searches() []string {
	return []string{"Titan ESA", "Mars India", "Rosetta Kourou", "Herschel Voyager"}
}

// RelatedPair returns two IRIs to ask "how are these related?" about.
func RelatedPair() (from, to string) {
	return "http://bodies.example.org/Titan", "http://places.example.org/France"
}
