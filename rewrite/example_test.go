package rewrite_test

import (
	"fmt"
	"log"

	"github.com/sparqlsieve/sparqlsieve/rewrite"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Without catalogs, a pattern may match on every backend that is not left out.
func Example() {
	query, err := sparql.ParseQuery("SELECT ?name { ?film <urn:director>/<urn:name> ?name }", sparql.ParseOptions{})
	if err != nil {
		log.Fatal(err)
	}
	backends := []rewrite.Backend{{}, {Excluded: true}, {}}
	plan := rewrite.Translate(query)
	rewrite.Select(plan, backends)
	fmt.Println(rewrite.Distribute(plan, backends))
	// Output: [0 2]
}
