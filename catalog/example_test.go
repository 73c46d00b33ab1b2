package catalog_test

import (
	"fmt"
	"log"
	"os"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func Example() {
	data, err := os.ReadFile("../internal/catalogs/data/testdata/v1.catalog")
	if err != nil {
		log.Fatal(err)
	}
	shop, err := catalog.Decode(data)
	if err != nil {
		log.Fatal(err)
	}
	price := sparql.Node{Term: rdf.IRI("http://shop.example/price")}
	for _, value := range []string{"07", "8"} {
		pattern := sparql.Triple{S: sparql.Node{Var: "offer"}, P: price, O: sparql.Node{Term: rdf.Typed(value, rdf.XSDInteger)}}
		match := shop.Match(pattern, catalog.DefaultGraph)
		fmt.Println(value, match.Verdict == catalog.Absent, match.Reason)
	}
	// Output:
	// 07 false its catalog allows a match
	// 8 true the object is not in its Bloom filter
}
