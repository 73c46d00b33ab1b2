package rewrite_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/rewrite"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// A catalog rules a backend out. One of which nothing is known is always asked.
func ExampleNewPlan() {
	stored, err := os.ReadFile("../internal/catalogs/data/testdata/v1.catalog") // from "sparqlsieve catalog build"
	if err != nil {
		log.Fatal(err)
	}
	known, err := catalog.Decode(stored)
	if err != nil {
		log.Fatal(err)
	}
	query, err := sparql.ParseQuery("SELECT ?name { ?film <urn:director>/<urn:name> ?name }", sparql.ParseOptions{})
	if err != nil {
		log.Fatal(err)
	}
	plan, err := rewrite.NewPlan(context.Background(), query, []rewrite.Source{{Name: "shop", Catalog: known}, {Name: "films"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.Sources)
	fmt.Print(plan)
	// Output:
	// [films]
	// remote
	//   at films:
	//     SELECT ?name WHERE { ?film <urn:director> ?_via . ?_via <urn:name> ?name . }
}
