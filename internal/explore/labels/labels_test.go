package labels

import (
	"maps"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestChoose(t *testing.T) {
	triple := func(subject, predicate string, name rdf.Term) []rdf.Term {
		return []rdf.Term{rdf.IRI(subject), rdf.IRI("http://x/" + predicate), name}
	}
	got := Choose([][]rdf.Term{
		triple("x:a", "name", rdf.String("Name")), triple("x:a", "pref_label", rdf.LangString(" Best ", "en-gb")),
		triple("x:b", "label", rdf.LangString("Fremd", "de")), triple("x:b", "label", rdf.String(" ")), triple("x:b", "altLabel", rdf.String("Other")),
		triple("x:c", "label", rdf.IRI("x:a")),
	})
	if want := map[string]string{"x:a": "Best", "x:b": "Other"}; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
