package rdf_test

import (
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func Example() {
	name := rdf.LangString("Lune", "FR")
	fmt.Println(rdf.Triple{S: rdf.IRI("urn:sky:Moon"), P: rdf.IRI("urn:sky:name"), O: name})
	fmt.Println(name == rdf.LangString("Lune", "fr"))
	// Output:
	// <urn:sky:Moon> <urn:sky:name> "Lune"@fr .
	// true
}
