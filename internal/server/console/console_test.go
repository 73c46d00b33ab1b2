package console

import (
	"context"
	"errors"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/cli/demo"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// start returns a console whose catalogs are being built. The backends follow the settings.
func start(t *testing.T, settings string, backends ...demo.Dataset) *Console {
	t.Helper()
	dir := t.TempDir()
	for _, b := range backends {
		if err := os.WriteFile(filepath.Join(dir, b.Name+".trig"), []byte(b.Turtle), 0o600); err != nil {
			t.Fatal(err)
		}
		settings += fmt.Sprintf("\n[[backend]]\nname = %q\nfiles = [\"%[1]s.trig\"]", b.Name)
	}
	c, err := config.Parse(settings, dir)
	if err != nil {
		t.Fatal(err)
	}
	return Start(t, c)
}

// Start is set by TestMain, since package app, which wires a console up, imports this one.
var Start func(*testing.T, *config.Config) *Console

func open(t *testing.T, settings string, backends ...demo.Dataset) *Console {
	t.Helper()
	c := start(t, settings, backends...)
	for !c.system.Catalogs.Ready() || c.system.Keywords != nil && !c.system.Keywords.Ready() {
		time.Sleep(time.Millisecond)
	}
	return c
}

var tag = regexp.MustCompile(`(\s*<[^>]*>\s*)+`)

// textOf returns a view's text, with a space for its tags.
func textOf(t *testing.T, view func(context.Context, Request) ([]byte, error), params string, admin bool) string {
	t.Helper()
	values, err := url.ParseQuery(params)
	if err != nil {
		t.Fatal(err)
	}
	out, err := view(t.Context(), Request{Params: values, Admin: admin})
	if err != nil {
		t.Fatal(err)
	}
	return html.UnescapeString(tag.ReplaceAllString(string(out), " "))
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in %q", part, text)
		}
	}
}

func TestExamplesFromCatalogsHaveAnswers(t *testing.T) {
	c := open(t, "", append(demo.Backends(), demo.Dataset{Name: "graphs", Turtle: "<urn:x:g> { <urn:x:s> <urn:x:p> 1 }"})...)
	examples := c.Setup().Examples
	if len(examples) != 11 || examples[0].Title != "From missions to agencies by space:agency" {
		t.Errorf("examples: %v", examples)
	}
	for _, example := range examples {
		query, err := sparql.ParseQuery(example.Query, sparql.ParseOptions{})
		if err != nil {
			t.Fatalf("%s: %v", example.Query, err)
		}
		if rows, err := c.firstRows(t.Context(), query, 1); err != nil || len(rows) == 0 {
			t.Errorf("%s: %d rows, error %v", example.Query, len(rows), err)
		}
	}
}

func TestLinks(t *testing.T) {
	c := open(t, "", append(demo.Backends(), demo.Dataset{Name: "notes", Turtle: `<http://bodies.example.org/Titan> <urn:x:note> "hazy" .`})...)
	var got []string
	for _, l := range c.survey().links() {
		got = append(got, fmt.Sprint(l.from.Backend, " ", l.to.Backend, " ", len(l.predicates)))
	}
	want := []string{"agencies places 2", "bodies notes 0", "missions agencies 2", "missions bodies 1", "missions notes 1"}
	if diff := cmp.Diff(want, sortedSet(got)); diff != "" {
		t.Error(diff)
	}
}

func TestCompletion(t *testing.T) {
	c := open(t, "search.enabled = true", demo.Backends()...)
	const space = "http://example.org/space#"
	want := []Suggestion{{IRI: space + "launchSite", Note: "19 triples in missions"}, {IRI: space + "LaunchSite", Note: "7 instances in agencies"}}
	if diff := cmp.Diff(want, c.Terms(space, "LAUNCHS")); diff != "" {
		t.Error(diff)
	}
	if got := c.Terms("http://bodies.example.org/", "Encel"); len(got) != 1 || got[0].Label != "Enceladus" {
		t.Errorf("entities: %v", got)
	}
	if got := c.Terms("urn:elsewhere:", "launch"); len(got) != 0 {
		t.Errorf("another namespace: %v", got)
	}
}

func TestCheck(t *testing.T) {
	remote := fmt.Sprintf("[[backend]]\nname = \"remote\"\nurl = %q\nprefixes = {x = \"urn:x:\"}", sparqltest.ServeTriG(t, "").URL)
	alone, federated := start(t, remote), start(t, remote, demo.Backends()[0])
	if got := alone.Check("ASK { ?s x:p ?o }"); got != (Problem{}) {
		t.Errorf("an implicit prefix: %+v", got)
	}
	for c, dialect := range map[*Console]bool{alone: true, federated: false} {
		if got := c.Check("ASK {\n ?s y:p ?o }"); got.Line != 2 || got.Column != 5 || got.Dialect != dialect {
			t.Errorf("got %+v, want line 2, column 5 and dialect %t", got, dialect)
		}
	}
	wantText(t, alone.Check("DROP ALL").Message, "update")
	wantText(t, alone.Check("").Message, "line 1")
	wantText(t, alone.Check("ASK "+strings.Repeat("{", 100_000)).Message, "depth")
}

func TestOnlyAdministratorsSeeAddressesAndErrors(t *testing.T) {
	server := sparqltest.ServeTriG(t, "")
	server.Break(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		http.Error(w, "inner detail", http.StatusServiceUnavailable)
		return true
	})
	c := open(t, fmt.Sprintf("[[backend]]\nname = \"broken\"\nurl = %q\nretries = 0", server.URL), demo.Backends()[0])
	wantText(t, textOf(t, c.Backends, "name=broken", true), "down", "inner detail", server.URL)
	text := textOf(t, c.Backends, "name=broken", false) + textOf(t, c.Backends, "", false)
	if wantText(t, text, "down", "Catalog failed", "1 of 2"); strings.Contains(text, "inner detail") || strings.Contains(text, "127.0.0.1") {
		t.Errorf("a reader sees %q", text)
	}
}

func TestBuildProgress(t *testing.T) {
	server, release := sparqltest.ServeTriG(t, "<urn:x:s> <urn:x:p> 1 ."), make(chan struct{})
	server.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
		select {
		case <-release:
		case <-r.Context().Done():
		}
		return false
	})
	c := start(t, fmt.Sprintf("[[backend]]\nname = \"slow\"\nurl = %q\ncatalog = \"full\"", server.URL))
	for c.system.Catalogs.Status()[0].Progress == nil {
		time.Sleep(time.Millisecond)
	}
	wantText(t, textOf(t, c.Backends, "name=slow", false), "counting", "No catalog is in use yet")
	close(release)
	if err := c.system.Catalogs.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	wantText(t, textOf(t, c.Backends, "name=slow", false), "Health up", "Catalog full", ":p literals 1")
}

func TestResource(t *testing.T) {
	data := `PREFIX : <http://example.org/shop#>
		:hub :name "The hub" ; :part _:a . _:a :next _:b . _:b :next _:a ; :weight 7 . [] :about :hub . [] :about :hub .`
	for i := range 600 {
		data += fmt.Sprintf(" :item%d :in :big .", i)
	}
	server := sparqltest.ServeTriG(t, data)
	for _, c := range []*Console{
		open(t, "", demo.Dataset{Name: "shop", Turtle: data}),
		open(t, fmt.Sprintf("[[backend]]\nname = \"shop\"\nurl = %q\nprefixes = {shop = \"http://example.org/shop#\"}", server.URL)),
	} {
		page := func(name string) string { return textOf(t, c.Explore, "iri=http://example.org/shop%23"+name, false) }
		wantText(t, page("hub"), "The hub http", "shop:next a blank node that is shown elsewhere on this page shop:weight 7 xsd:integer", "shop:about blank node blank node")
		wantText(t, page("big"), "Show all 600")
		wantText(t, page("nothing"), "No triple has this IRI")
	}
}

func TestBadRequests(t *testing.T) {
	c := open(t, "", demo.Backends()...)
	for _, params := range []url.Values{
		{"iri": {"urn:a> ?p ?o } #"}}, {"iri": {"relative"}}, {"name": {"nobody"}},
		{"from": {"urn:a"}, "to": {"urn:b"}, "budget": {"many"}}, {"from": {"urn:a"}, "to": {"urn:b"}, "display": {"-1"}},
	} {
		view := c.Explore
		if params.Has("name") {
			view = c.Backends
		}
		if _, err := view(t.Context(), Request{Params: params}); !errors.As(err, new(*InputError)) {
			t.Errorf("%v: got %v, want an InputError", params, err)
		}
	}
	wantText(t, textOf(t, c.Backends, "name=bodies&patterns=-5", false), "Maximal patterns 1–8")
}

func TestEmptyStatesSayWhatToDo(t *testing.T) {
	c := open(t, "", demo.Dataset{Name: "empty"})
	wantText(t, textOf(t, c.Traffic, "period=24h", true), "No requests in the last 24 hours", "Run a query")
	wantText(t, textOf(t, c.Explore, "", false), "[search]", "Paste an IRI")
	wantText(t, textOf(t, c.Backends, "", false), "needs two backends")
	wantText(t, textOf(t, open(t, "capture.enabled = false", demo.Dataset{Name: "empty"}).Traffic, "", true), "Capture is off")
}

func TestPlan(t *testing.T) {
	c := open(t, "", demo.Backends()...)
	plan := func(query, more string) string { return textOf(t, c.Plan, "query="+url.QueryEscape(query)+more, false) }
	const join = "PREFIX s: <http://example.org/space#> SELECT * { ?m s:target ?b . ?b a s:Comet }"
	wantText(t, plan(join, ""), "2 asked , 2 pruned", "missions 1 subquery", "?b rdf:type s:Comet bodies", "Measure")
	wantText(t, plan(join, "&analyze=true"), "bodies 1 row · ", "missions 1 row · ", "separate run")
	wantText(t, plan("SELECT * { SERVICE <http://127.0.0.1:1/> { ?s ?p ?o } }", ""), "would be refused")
}
