package sparql_test

import (
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func Example() {
	query, err := sparql.ParseQuery(`PREFIX : <urn:sky:> SELECT * { ?moon :orbits :Mars }`, sparql.ParseOptions{})
	if err != nil {
		fmt.Println(err)
		return
	}
	query.Pattern = &sparql.Slice{Input: query.Pattern, Limit: 10}
	fmt.Println(query)
	// Output: SELECT ?moon WHERE { ?moon <urn:sky:orbits> <urn:sky:Mars> . } LIMIT 10
}

func ExampleSyntaxError() {
	_, err := sparql.ParseQuery("SELECT ?s {\n  ?s ?p }", sparql.ParseOptions{})
	fmt.Println(err)
	// Output: line 2, column 9: expected a variable or an RDF term, found "}"
}
