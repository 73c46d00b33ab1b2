package sparql

import (
	"errors"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/querycorpus"
)

// reassigning lists the queries that SPARQL.js accepts although section 19.8
// forbids them: each assigns, by BIND or AS, a variable that is already in scope.
var reassigning = map[string]string{
	"wikidata/07df9cae9a7fb256740db46ad4ae2e4d": "?birthdate",
	"wikidata/322fef826ebeec3333c40291eb7b0d8a": "?label",
	"wikidata/399933a024a5acc4122c6c65fcf88d03": "?language",
	"wikidata/5ccfc0f4dada217e207193ca2882b3f3": "?dtnaissance",
	"wikidata/7ce98de6bf2e1005f27849f1dfac6f20": "?retirement",
	"wikidata/ac07de8d34d76e584156650172e4839d": "?geoLoc",
	"wikidata/b84e41e0d8fe31e93b5bebca4756cac6": "?WDBirth",
	"wikidata/f4854beb6137821bbe08dab20d4eba0c": "?geoLoc",
	"wikidata/f6c4f3fcf0e1ad4a290129be901b4500": "?year",
}

func TestRealQueries(t *testing.T) {
	parsed := map[bool]int{}
	for _, entry := range querycorpus.Load(t) {
		query, err := ParseQuery(entry.Query, ParseOptions{})
		syntax, isSyntax := errors.AsType[*SyntaxError](err)
		switch name, forbidden := reassigning[entry.ID]; {
		case forbidden:
			if !isSyntax || !strings.Contains(syntax.Expected, "scope") || syntax.Found != excerpt(name) {
				t.Errorf("%s: got %v, want an error about %s", entry.ID, err, name)
			}
		case err == nil:
			parsed[entry.Standard]++
			checkRoundTrip(t, query, ParseQuery)
		case entry.Standard || !isSyntax:
			t.Errorf("%s: %v", entry.ID, err)
		}
	}
	t.Logf("%d standard and %d other queries parse and survive printing", parsed[true], parsed[false])
}
