package federation

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/querycorpus"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var otherService = regexp.MustCompile(`(?i)\bSERVICE\s+(SILENT\s+)?(\S+)`)

func namesOtherEndpoint(text string) bool {
	return slices.ContainsFunc(otherService.FindAllStringSubmatch(text, -1), func(match []string) bool {
		return !strings.HasPrefix(match[2], "wikibase:label") && strings.ContainsAny(match[2], ":?<")
	})
}

func TestRealQueriesAreAnswered(t *testing.T) {
	members := wiredMembers(t, ":a :p 1 .", ":b :q 2 .")
	f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
	all, answered, causes := map[string]int{}, map[string]int{}, map[string]int{}
	for _, entry := range querycorpus.Load(t) {
		if namesOtherEndpoint(entry.Query) {
			continue
		}
		all[entry.File]++
		if _, err := answer(t.Context(), f, Request{Text: entry.Query}); err == nil {
			answered[entry.File]++
		} else {
			causes[entry.File+": "+regexp.MustCompile(`^line \d+, column \d+: |, found .*`).ReplaceAllString(err.Error(), "")]++
		}
	}
	for _, cause := range slices.Sorted(maps.Keys(causes)) {
		t.Log(causes[cause], cause)
	}
	for file, percent := range map[string]int{"logs": 90, "sib": 95, "wikidata": 95} {
		if t.Logf("%s: %d of %d", file, answered[file], all[file]); 100*answered[file] < percent*all[file] {
			t.Errorf("%s: fewer than %d%%", file, percent)
		}
	}
}

// matchingData instantiates a query's triple patterns twice, with a literal for each variable that is only an object.
func matchingData(query *sparql.Query) (quads []rdf.Quad) {
	var triples []sparql.Triple
	resources, words, numbers := map[sparql.Node]bool{}, map[sparql.Node]string{}, map[sparql.Node]rdf.Term{}
	for _, match := range regexp.MustCompile(`\?(\w+) [<>]=? (\d+)`).FindAllStringSubmatch(query.String(), -1) {
		numbers[sparql.Node{Var: sparql.Var(match[1])}] = rdf.Typed(match[2], rdf.XSDInteger)
	}
	sparql.Walk(query.Pattern, func(p sparql.Pattern) bool {
		if bgp, ok := p.(*sparql.BGP); ok {
			for _, t := range bgp.Triples {
				if backend.IsMagicPredicate(t.P.Term.Value()) {
					words[t.S] += t.O.Term.Value()
				} else if !t.S.Term.IsLiteral() {
					triples, resources[t.S], resources[t.P] = append(triples, t), true, true
				}
			}
		}
		return true
	})
	for round := range 2 {
		termOf := func(node sparql.Node) rdf.Term {
			switch name := strings.TrimLeft(node.String(), "?_:"); {
			case !node.IsVar() && !node.Term.IsBlank():
				return node.Term
			case resources[node]:
				return rdf.IRI(fmt.Sprint("http://example.org/", name, round))
			case !numbers[node].IsZero():
				return numbers[node].WithValue(numbers[node].Value() + strings.Repeat("0", round))
			default:
				return rdf.LangString(fmt.Sprint(strings.Trim(words[node], `"'`), " ", name, round), "en")
			}
		}
		for _, t := range triples {
			quads = append(quads, rdf.Quad{S: termOf(t.S), P: termOf(t.P), O: termOf(t.O)})
		}
	}
	return quads
}

// TestLoggedQueriesAnswerAsOnOneVirtuoso takes one query of each shape whose answer is determined.
func TestLoggedQueriesAnswerAsOnOneVirtuoso(t *testing.T) {
	entries, server := querycorpus.Load(t), virtuosotest.Start(t, 10_000)
	server.SQL(t, "DB.DBA.RDF_OBJ_FT_RULE_ADD(null, null, 'all')")
	graphs := []string{"urn:whole", "urn:first", "urn:second"}
	var clients []*remote.Client
	for _, graph := range graphs {
		clients = append(clients, must(remote.New(remote.Options{Name: graph, URLs: []string{server.URL}, DefaultGraphs: []string{graph}})))
		defer clients[len(clients)-1].Close()
	}
	options := Options{Members: []Member{{Backend: clients[1]}, {Backend: clients[2]}}}
	reader, random, seen, compared, filled := New(options), rand.New(rand.NewPCG(*firstSeed, 0)), map[string]bool{}, 0, 0
	for _, entry := range entries {
		query, _, err := reader.newPrepared(Request{Text: entry.Query}).parseAnyhow(t.Context())
		if entry.File != "logs" || err != nil || query.Form != sparql.Select || query.Dataset != nil || seen[digest.Shape(query)] || namesOtherEndpoint(entry.Query) || surveyOf(query).volatile || rawtext.MayUpdate(entry.Query) {
			continue
		}
		seen[digest.Shape(query)] = true
		var texts [3]string
		for _, q := range matchingData(query) {
			texts[0] += q.String() + "\n"
			texts[1+random.IntN(2)] += q.String() + "\n"
		}
		for i, graph := range graphs {
			server.SQL(t, "SPARQL CLEAR GRAPH <"+graph+">")
			server.LoadText(t, graph, texts[i])
		}
		server.SQL(t, "DB.DBA.VT_INC_INDEX_DB_DBA_RDF_OBJ()")
		want, ok := askDirectly(t, clients[0], strings.ReplaceAll(entry.Query, "<bif:contains>", "bif:contains")) // Newer ones know only this spelling.
		if slice, sliced := query.Pattern.(*sparql.Slice); !ok || sliced && (slice.Offset > 0 || int64(len(want.Rows)) == slice.Limit) {
			continue
		}
		got, err := answer(t.Context(), New(options), Request{Text: entry.Query, Fresh: true})
		if slices.Contains(surveyOf(query).predicates, sparql.ScoreOption) {
			want.Rows, got = make([][]rdf.Term, len(want.Rows)), make([][]rdf.Term, len(got)) // Each index has its own scores.
		}
		for i, row := range want.Rows {
			for j, v := range query.Vars()[:len(row)] {
				want.Rows[i] = append(want.Rows[i][:j:j], row[slices.Index(want.Vars, string(v))])
			}
		}
		if compared, filled = compared+1, filled+min(len(got), 1); err != nil || !slices.Equal(short(got), short(want.Rows)) {
			t.Errorf("%s\ngot  %q, %v\nwant %q", entry.Query, short(got), err, short(want.Rows))
		}
	}
	if t.Logf("compared %d shapes, %d with rows", compared, filled); filled < 50 {
		t.Error("too few to tell")
	}
}

func askDirectly(t *testing.T, client *remote.Client, text string) (*formats.Results, bool) {
	response := must(client.Forward(t.Context(), &remote.ForwardRequest{
		Method: "POST", ContentType: []byte("application/x-www-form-urlencoded"), Body: []byte("query=" + url.QueryEscape(text)), WithDataset: true,
		Headers: []remote.Header{{Name: "Accept", Value: []byte(formats.JSON.MediaType())}},
	}))
	defer response.Close()
	results, err := formats.ReadResults(response, formats.JSON)
	return results, err == nil
}
