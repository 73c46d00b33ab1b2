package conformance

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var alone = flag.Bool("alone", false, "put all data in one Virtuoso member with repairs")

// TestOnVirtuoso deals the data of each test over three members that are graphs of one Virtuoso. A test may
// fail only if it is listed, and reading its data back shows that Virtuoso has changed that on loading.
func TestOnVirtuoso(t *testing.T) {
	testenv.Shared(t, "w3c")
	listed, err := os.ReadFile("testdata/changed-by-virtuoso.txt")
	check(t, err)
	v := &virtuoso{Server: virtuosotest.Start(t, 10_000)}
	runSuites(t, v.layout, func(t *testing.T, id string) bool {
		return slices.Contains(strings.Split(string(listed), "\n"), id) && v.changed(t)
	})
}

// virtuoso holds the data of one test.
type virtuoso struct {
	*virtuosotest.Server
	graphs []string
	quads  []rdf.Quad
	loaded int
}

// layout gives each member a default graph of its own. The first has all named graphs, since their names are the same for all.
func (v *virtuoso) layout(t *testing.T, quads []rdf.Quad) (sections string) {
	stale, named := v.graphs, []string{strconv.Quote("urn:x-test:none")}
	v.graphs, v.quads = nil, nil
	var unnamed []rdf.Quad
	for _, q := range quads {
		if q.G.IsZero() {
			unnamed = append(unnamed, q)
		} else if v.quads = append(v.quads, q); !slices.Contains(v.graphs, q.G.Value()) {
			v.graphs, named = append(v.graphs, q.G.Value()), append(named, strconv.Quote(q.G.Value()))
		}
	}
	hands := deal(unnamed)
	if *alone {
		hands = [][]rdf.Quad{unnamed}
	}
	for i, hand := range hands {
		v.loaded++
		graph := fmt.Sprint("urn:x-test:default", v.loaded)
		for _, q := range hand {
			q.G = rdf.IRI(graph)
			v.quads = append(v.quads, q)
		}
		sections += fmt.Sprintf("[[backend]]\nname = 'part%d'\nurl = %q\nrepair = true\ndefault_graphs = [%q]\nnamed_graphs = [%s]\nharvest = { pattern_size = 1 }\n",
			i, v.URL, graph, strings.Join(named, ", "))
		v.graphs, named = append(v.graphs, graph), named[:1]
	}
	if err := v.TryReplace(t, stale, v.quads); err != nil {
		t.Log(err)
	}
	return sections
}

func (v *virtuoso) changed(t *testing.T) bool {
	client, err := remote.New(remote.Options{Name: "all", URLs: []string{v.URL}, NamedGraphs: v.graphs})
	check(t, err)
	defer client.Close()
	rows, err := backend.All(t.Context(), client, build.Select(&sparql.Graph{Name: build.Var("g"), Input: build.AnyTriple()}, "s", "p", "o", "g"))
	check(t, err)
	var got []rdf.Quad
	for _, row := range rows {
		got = append(got, rdf.Quad{S: row[0], P: row[1], O: row[2], G: row[3]})
	}
	return w3c.DiffQuads(v.quads, got) != ""
}
