package fingerprint_test

import (
	"fmt"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

func Example() {
	film := fingerprint.Graph{
		Nodes: []string{"Film", fingerprint.Wildcard},
		Edges: []fingerprint.Edge{{From: 0, To: 1, Label: "director"}, {From: 1, To: 0, Label: "actedIn"}},
	}
	code, minimal := film.Code(fingerprint.DefaultWork)
	fmt.Println(code, minimal)
	fmt.Println(fingerprint.NewFilter([]fingerprint.Code{code}).MayContain(code))
	// Output:
	// *(0>1 "actedIn" "Film")(1>0 "director") true
	// true
}
