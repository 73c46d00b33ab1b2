package proxy

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// mined stops the gateway, so that all its records are written.
func (r *rig) mined() *mine.Report {
	r.stop()
	miner := mine.New(mine.Options{})
	if _, err := miner.ReadRecent(r.t.Context(), filepath.Join(r.dir, "data", "capture"), time.Minute); err != nil {
		r.t.Fatal(err)
	}
	return miner.Report()
}

func TestAdviceFindsPlantedProblemsAndLowersTheirCost(t *testing.T) {
	t.Parallel()
	items := func(from int) *sparqltest.Server {
		var data strings.Builder
		for i := from; i < 800; i += 2 {
			fmt.Fprintf(&data, "<http://e/%d> <http://e/p> <http://e/%d> ; <http://e/only%d> %[1]d .\n", i, i%9, from)
		}
		return sparqltest.ServeTriG(t, data.String())
	}
	a, b := items(0), items(1)
	const clients = "access.anonymous = ['read']\nclient = [{name = 'x', token = 'token-x'}, {name = 'y', token = 'token-y'}, {name = 'z', token = 'token-z'}]\ncatalog.audit_share = 0\ncache.ttl = '1ns'\nlimits.rate_exempt = []\n"
	problems := map[string]struct {
		times int
		query string
	}{
		"cache":    {20, "SELECT ?o (COUNT(?s) AS ?n) { ?s <http://e/only1> ?o FILTER(%d * 0 = 0) } GROUP BY ?o LIMIT 50"},
		"row-cap":  {6, "SELECT * { ?s <http://e/only0> ?o FILTER(?o != -%d) }"},
		"disjoint": {6, "SELECT (COUNT(*) + %d AS ?n) { ?s <http://e/p> ?o }"},
		"client":   {200, "SELECT * { <http://e/%d> <http://e/p> ?o }"},
		"nowhere":  {8, "SELECT * { ?s <http://e/only1> %d1 OPTIONAL { ?s <http://e/misspelt> ?o } { ?s <http://e/p> ?z FILTER(?z = ?z + 1) } }"},
	}
	run := func(sections, keys string, planted bool) *mine.Report {
		r := startRig(t, clients+sections+"\n"+backendTable("a", a.URL, keys)+backendTable("b", b.URL, keys))
		for _, name := range []string{"y", "z"} {
			r.query("ASK { <http://e/1> ?p ?o }", "Authorization: Bearer token-"+name).want(200)
		}
		for kind, p := range problems {
			for i := 0; i < p.times && (planted || i < 1); i++ {
				if kind == "cache" {
					r.query(fmt.Sprintf(p.query, 1), "Authorization: Bearer token-x")
				} else {
					r.query(fmt.Sprintf(p.query, i), "Authorization: Bearer token-x")
				}
			}
		}
		return r.mined()
	}
	costOf := func(report *mine.Report) (sum mine.Cost) {
		for _, use := range report.Backends {
			sum.Requests, sum.Bytes = sum.Requests+use.Cost.Requests, sum.Bytes+use.Cost.Bytes
		}
		return sum
	}
	if advice := run("", "", false).Advice; len(advice) > 0 {
		t.Errorf("healthy traffic got %+v", advice)
	}
	a.SetRowCap(100)
	planted := run("", "", true)
	lines := map[string]string{}
	for _, advice := range planted.Advice {
		lines[advice.Kind] = advice.Lines
	}
	if diff := cmp.Diff(slices.Sorted(maps.Keys(problems)), slices.Sorted(maps.Keys(lines))); diff != "" {
		t.Fatalf("%s\n%+v", diff, planted.Advice)
	}
	for kind, text := range lines {
		sections, keys := text, ""
		switch a.SetRowCap(100); kind {
		case "row-cap":
			rows, _ := strconv.Atoi(text[strings.LastIndexByte(text, ' ')+1:])
			a.SetRowCap(rows)
			sections = ""
		case "disjoint":
			sections, keys = "", text
		case "client":
			sections = strings.Replace(text, "[limits]\n", "limits.", 1)
		}
		if before, after := costOf(planted), costOf(run(sections, keys, true)); after.Requests >= before.Requests && after.Bytes >= before.Bytes {
			t.Errorf("%s took the cost from %+v to %+v", text, before, after)
		}
	}
}

func TestRules(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	shapeOf := func(text string) string {
		var e federation.Explanation
		if err := json.Unmarshal([]byte(p.get("/explain?format=json&query="+url.QueryEscape(text)).body), &e); err != nil {
			t.Fatal(err)
		}
		return e.Shape
	}
	p.query(joinQuery).want(200)
	denied := shapeOf(joinQuery)
	p.write("config.toml", p.configuration(fmt.Sprintf("rule = [{shape = %q, deny = 'use the dump'}, {shape = %q, rate = 0.001}, {shape = %q, timeout = '20ms'}]", denied, shapeOf(namesQuery), shapeOf(titlesQuery))))
	if err := p.Reload(); err != nil {
		t.Fatal(err)
	}
	p.films.Reset()
	p.query(strings.ReplaceAll(joinQuery, "?d", "?other")).want(403, "use the dump", denied)
	p.get("/explain?analyze=true&query="+url.QueryEscape(joinQuery)).want(200, "denied (use the dump)")
	wantRequests(t, p.films, 0)
	p.query(namesQuery).want(200)
	p.query(namesQuery+" ").want(429, "rule.rate")
	newGate(t, p.films)
	p.query(titlesQuery).want(503, "rule.timeout")
	p.get("/metrics").want(200, `rule_matches_total{outcome="denied",shape="`+denied+`"} 1`, `backend_request_duration_seconds_count{backend="people"}`)
}

func TestTracesAreContinued(t *testing.T) {
	const trace, parent = "00-0af7651916cd43dd8448eb211c80319c-", "b7ad6b7169203331-01"
	var exported lockedBuffer
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&exported, r.Body) }))
	defer collector.Close()
	for _, endpoint := range []string{"", collector.URL} {
		t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
		p, seen := startPair(t, ""), make(chan http.Header, 100)
		p.people.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
			seen <- r.Header
			return false
		})
		got, header := p.query(joinQuery, "Traceparent: "+trace+parent, "Tracestate: a=b").want(200), <-seen
		if sent := header.Get("Traceparent"); !strings.HasPrefix(sent, trace) || (sent == trace+parent) != (endpoint == "") ||
			header.Get("Tracestate") != "a=b" || header.Get(headerRequestID) != got.header.Get(headerRequestID) {
			t.Errorf("the backend got %v", header)
		}
		if p.query(namesQuery, "Traceparent: nonsense").want(200); (<-seen).Get("Traceparent") == "nonsense" {
			t.Error("a malformed traceparent was passed on")
		}
		p.stop()
	}
	for _, name := range []string{"GET /sparql", "plan", "backend request", "people"} {
		if !strings.Contains(exported.String(), name) {
			t.Errorf("no span says %q", name)
		}
	}
}

func TestDashboardAndAlertsUseMetricsThatExist(t *testing.T) {
	t.Parallel()
	p := startPair(t, "limits.patterns = 1")
	p.query(namesQuery).want(200)
	p.query(joinQuery).want(422)
	scraped := p.get("/metrics").body
	for _, file := range []string{"grafana-dashboard.json", "prometheus-alerts.yml"} {
		text, err := os.ReadFile(filepath.Join("..", "packaging", file))
		names := regexp.MustCompile(`sparqlsieve_\w+`).FindAllString(string(text), -1)
		if err != nil || len(names) < 8 || strings.HasSuffix(file, ".json") && !json.Valid(text) {
			t.Errorf("%s: %v, %d metrics", file, err, len(names))
		}
		for _, name := range names {
			if !regexp.MustCompile(`(?m)^` + name + `[ {]`).MatchString(scraped) {
				t.Errorf("%s uses %s, which does not exist", file, name)
			}
		}
	}
}
