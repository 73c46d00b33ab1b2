package e2e

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

// The workload is a market: shops with offers and sites with reviews, each with its own IRIs for the products.
const shops, sites, products, perMember = 4, 4, 20_000, 5000

func marketData(member int) string {
	random := rand.New(rand.NewPCG(uint64(member), 0))
	var text strings.Builder
	fmt.Fprintf(&text, "@prefix : <urn:v:> . @prefix my: <http://member%d.example/> .\n", member)
	for i := range perMember {
		product := random.IntN(products)
		fmt.Fprintf(&text, "my:item%d :same <http://catalog.example/%[1]d> ; :label \"Item %[1]d\" ; :kind :kind%d .\n", product, product%30)
		if member < shops {
			fmt.Fprintf(&text, "my:offer%d :sells my:item%d ; :price %d ; :days %d .\n", i, product, 10*(i*7919%perMember)+member, 1+random.IntN(9))
		} else {
			fmt.Fprintf(&text, "my:review%d :about my:item%d ; :stars %d .\n", i, product, 1+random.IntN(10))
		}
	}
	return text.String()
}

var marketQueries = []struct{ name, text string }{
	{"one-offer", "SELECT * { <http://member1.example/offer7> ?p ?o }"},
	{"first-triples", "SELECT (COUNT(*) AS ?n) { { SELECT * { ?s ?p ?o } LIMIT 10 } }"},
	{"items-by-kind", "SELECT ?kind (COUNT(DISTINCT ?item) AS ?n) { ?item :kind ?kind ; :same ?product } GROUP BY ?kind"},
	{"cheap-and-praised", "SELECT ?offer ?review { ?offer :sells/:same ?product ; :days 1 ; :price ?price . ?review :about/:same ?product ; :stars 10 FILTER(?price < 5000) }"},
	{"dearest-reviewed", "SELECT ?offer ?price { ?offer :price ?price ; :sells/:same ?product FILTER EXISTS { ?review :about/:same ?product } } ORDER BY DESC(?price) LIMIT 10"},
	{"any-pair", "ASK { ?offer :sells/:same ?product . ?review :about/:same ?product }"},
}

// BenchmarkWorkload prints what the market's queries cost, with catalogs and with public backends, on Virtuoso if it is installed.
func BenchmarkWorkload(b *testing.B) {
	var backends, whole []string
	var virtuoso *virtuosotest.Server
	if _, err := exec.LookPath("virtuoso-t"); err == nil {
		virtuoso = virtuosotest.Start(b, 10_000)
	}
	for member := range shops + sites {
		name, data := fmt.Sprint("m", member), marketData(member)
		if whole = append(whole, data); virtuoso == nil {
			backends = append(backends, backendTable(name, sparqltest.ServeTriG(b, data).URL))
			continue
		}
		virtuoso.LoadText(b, "urn:"+name, data)
		backends = append(backends, backendTable(name, virtuoso.URL, fmt.Sprintf(`default_graphs = ["urn:%s"]`, name), `named_graphs = ["urn:none"]`))
	}
	oneStore := sparqltest.ServeTriG(b, strings.Join(whole, ""))
	gateways := []*gateway{startGateway(b, "cache.enabled = false\n"+strings.Join(backends, "")), startGateway(b, "cache.enabled = false\n"+strings.Join(backends, "public = true\n")+"public = true\n")}
	fmt.Printf("\nOn Virtuoso: %t\n\n| Query | Requests | kB | Public, probes | Requests | kB |\n|---|---|---|---|---|---|\n", virtuoso != nil)
	for _, q := range marketQueries {
		text := "PREFIX : <urn:v:> " + q.text
		want := mustResults(b, oneStore.URL, text)
		fmt.Printf("| `%s` |", q.name)
		for i, g := range gateways {
			before := g.backendRequests(b)
			total := g.analyze(b, text)
			if i > 0 {
				fmt.Printf(" %d |", g.backendRequests(b)-before-total.Requests)
			}
			fmt.Printf(" %d | %.0f |", total.Requests, float64(total.Bytes)/1000)
			if got := mustResults(b, g.url+"/sparql", text); !reflect.DeepEqual(got.Boolean, want.Boolean) || w3c.DiffRows(want.Rows, got.Rows, false) != "" {
				b.Errorf("%s is wrong", q.name)
			}
		}
		fmt.Println()
	}
}

func (g *gateway) backendRequests(b *testing.B) (sum int64) {
	for member := range shops + sites {
		sum += int64(g.metric(b, newClient(b), fmt.Sprintf(`sparqlsieve_backend_requests_total{backend="m%d"}`, member)))
	}
	return sum
}

func (g *gateway) analyze(b *testing.B, query string) *plan.Measures {
	response, err := newClient(b).PostForm(g.url+"/explain", url.Values{"query": {query}, "analyze": {"true"}, "format": {"json"}})
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	var explanation federation.Explanation
	if err := json.NewDecoder(response.Body).Decode(&explanation); err != nil || explanation.Total == nil {
		b.Fatal(err, explanation)
	}
	return explanation.Total
}
