package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/fragmenttest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const filmNamespace = "http://example.org/films/"

// filmData has enough films for several pages.
func filmData(serverURL string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "@prefix : <%s> .\n:film0 :seeAlso <%s?page=2> .\n", filmNamespace, serverURL)
	for i := range 260 {
		fmt.Fprintf(&text, ":film%d :title \"Film \\\"%d\\\" & é\"@en ; :director :person%d ; :genre :genre%d .\n", i, i, i*7%150, i%2+i%40/39*2)
	}
	for i := range 150 {
		fmt.Fprintf(&text, ":person%d :name \"Person %d\" ; :bornIn :city%d .\n", i, i, i%30)
	}
	for i := range 30 {
		fmt.Fprintf(&text, ":city%d :label \"City %d\"@en .\n", i, i)
	}
	return text.String()
}

func startFragmentsServer(t *testing.T) (url string) {
	return fragmenttest.StartReal(t, func(url string) map[string]string { return map[string]string{"films": filmData(url + "films")} }) + "films"
}

func TestFragments(t *testing.T) {
	server := startFragmentsServer(t)
	config := fmt.Sprintf("[[backend]]\nname = \"films\"\ntype = \"tpf\"\nurl = %q\n", server)
	for _, client := range []string{"ldf-client", "@comunica/query-sparql"} {
		t.Run(client, func(t *testing.T) {
			needNodePackages(t, client)
			testFragmentsClient(t, client, server, startGateway(t, config))
		})
	}
	t.Run("as a member", func(t *testing.T) { testFragmentsMember(t, config) })
	t.Run("formats", func(t *testing.T) { testFragmentFormats(t, server, startGateway(t, config)) })
}

func testFragmentsClient(t *testing.T, client, server string, g *gateway) {
	cases := []struct {
		bgp  string
		rows int
	}{
		{`?film :genre :genre3 . ?film :title ?title . ?film :director ?person . ?person :name ?name`, 6},
		{`?city :label "City 7"@en . ?person :bornIn ?city . ?film :director ?person`, 9},
		{`?film :genre :genre0`, 130},
		{`?film :seeAlso ?page`, 1},
	}
	var queries []string
	for _, c := range cases {
		queries = append(queries, "PREFIX : <"+filmNamespace+"> SELECT * { "+c.bgp+" }")
	}
	// The client may connect to nothing but the URL that it starts from.
	ask := func(url string) (answers [][]string) {
		decodeJSON(t, outputOf(t, nodeCommand([]string{url}, "testdata/tpf-client.cjs", append([]string{client, url}, queries...)...)), &answers)
		return answers
	}
	answers := ask(g.url + "/backends/films/fragments")
	if diff := cmp.Diff(ask(server), answers); diff != "" {
		t.Errorf("answers (-direct +through the gateway):\n%s", diff)
	}
	mined, matched := mineCapture(t, g).BGPs, int64(0)
	for i, c := range cases {
		if len(answers[i]) != c.rows {
			t.Errorf("%s: %d solutions, want %d", c.bgp, len(answers[i]), c.rows)
		}
		// Comunica downloads small fragments whole and joins them unseen, so its queries may come in parts.
		patterns, covered := strings.Split(c.bgp, " . "), 0
		all := 1<<len(patterns) - 1
		for part := all; part == all || part > 0 && client != "ldf-client"; part-- {
			if runs := runsOf(subset(patterns, part), mined); runs > 0 && covered&part == 0 {
				covered, matched = covered|part, matched+runs
			}
		}
		if covered != all {
			t.Errorf("%s is not among %v", c.bgp, mined)
		}
	}
	for _, bgp := range mined {
		matched -= bgp.Count
	}
	if matched < 0 || client == "ldf-client" && len(mined) != len(cases) {
		t.Errorf("more was mined than asked: %v", mined)
	}
}

func subset(patterns []string, bits int) (triples [][3]string) {
	for i, pattern := range patterns {
		if bits>>i&1 == 1 {
			triples = append(triples, [3]string(strings.SplitN(pattern, " ", 3)))
		}
	}
	return triples
}

func decodeJSON[T any](t *testing.T, text []byte, into *T) {
	t.Helper()
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
}

// mineCapture stops the gateway first, so that all its records are written.
func mineCapture(t *testing.T, g *gateway) (report mine.Report) {
	t.Helper()
	if code := g.stop(); code != 0 {
		t.Errorf("the gateway ended with %d", code)
	}
	decodeJSON(t, outputOf(t, exec.Command(binary, "mine", "--format", "json", filepath.Join(g.dataDir, "capture"))), &report)
	return report
}

// runsOf compares BGPs as graphs whose blank nodes are the variables.
func runsOf(want [][3]string, mined []mine.BGP) (runs int64) {
	asGraph := func(triples [][3]string) (graph []rdf.Quad) {
		term := func(text string) rdf.Term {
			if text[0] == '?' {
				return rdf.Blank(text[1:])
			}
			return rdf.IRI(strings.Trim(strings.Replace(text, filmNamespace, ":", 1), "<>"))
		}
		for _, t := range triples {
			graph = append(graph, rdf.Quad{S: term(t[0]), P: term(t[1]), O: term(t[2])})
		}
		return graph
	}
	for _, found := range mined {
		if w3c.DiffQuads(asGraph(want), asGraph(found.Triples)) == "" {
			runs += found.Count
		}
	}
	return runs
}

func testFragmentFormats(t *testing.T, server string, g *gateway) {
	fragments := g.url + "/backends/films/fragments"
	mediaTypes := []string{"application/trig", "application/n-quads", "text/turtle", "application/n-triples", "application/ld+json"}
	for _, mediaType := range mediaTypes {
		request, _ := http.NewRequest(http.MethodGet, fragments+"?subject="+filmNamespace+"film0", nil)
		request.Header.Set("Accept", mediaType)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(response.Body)
		response.Body.Close()
		// The one mention of the server is in the data.
		text := string(body)
		if err != nil || !strings.HasPrefix(response.Header.Get("Content-Type"), mediaType) || !strings.Contains(text, fragments+"{?subject") ||
			!strings.Contains(text, server+"?page=2") || strings.Count(text, strings.TrimSuffix(server, "films")) != 1 {
			t.Errorf("%s: status %d, %v\n%s", mediaType, response.StatusCode, err, text)
		}
	}
	g.stop()
	records := capturedBy(t, g)
	for _, record := range records {
		if record.Rows != 4 || len(record.Fragment.Triples) != 4 {
			t.Errorf("captured %+v", record.Fragment)
		}
	}
	if len(records) != len(mediaTypes) {
		t.Errorf("%d records", len(records))
	}
}

// testFragmentsMember counts both sides' requests at a gateway that passes fragments through.
func testFragmentsMember(t *testing.T, config string) {
	needNodePackages(t, "@comunica/query-sparql")
	var queries []string
	for _, bgp := range []string{
		`?film :genre :genre3 ; :title ?title ; :director ?person . ?person :name ?name`,
		`?city :label "City 7"@en . ?person :bornIn ?city . ?film :director ?person`,
		`?film :genre :genre0 ; :title ?title`,
		`?film :director ?person . ?person :name ?name`,
		`?film :director ?person . ?person :bornIn ?city . ?city :label ?label`,
		`:film7 :director ?person . ?person :bornIn ?city . ?other :bornIn ?city`,
		`?person :name "Person 21" . ?film :director ?person ; :title ?title`,
		`?film :title ?title ; :director ?person ; :genre ?genre`,
		`?film :genre :genre3 ; :director ?person . ?other :director ?person ; :genre :genre1`,
		`?person :bornIn :city3 . ?film :director ?person . ?film ?p ?o`,
	} {
		queries = append(queries, "PREFIX : <"+filmNamespace+"> SELECT * { "+bgp+" }")
	}
	counter := startGateway(t, config)
	counted := counter.url + "/backends/films/fragments"
	member := startGateway(t, backendTable("films", counted, `type = "tpf"`, "federate = true"))
	requests := func() float64 {
		return counter.metric(t, newClient(t), `sparqlsieve_backend_requests_total{backend="films"}`)
	}
	for _, query := range queries {
		before := requests()
		var want [][]string
		decodeJSON(t, outputOf(t, nodeCommand([]string{counted}, "testdata/tpf-client.cjs", "@comunica/query-sparql", counted, query)), &want)
		between := requests()
		got := mustResults(t, member.url+"/sparql", query)
		theirs, ours := between-before, requests()-between
		if t.Logf("%v requests, Comunica %v", ours, theirs); ours > theirs || len(got.Rows) != len(want[0]) || len(got.Rows) == 0 {
			t.Errorf("%s: %d rows, Comunica %d", query, len(got.Rows), len(want[0]))
		}
	}
}
