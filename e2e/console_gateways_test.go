package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// markup would add an element of the class "injected", in HTML or SVG, inside an attribute or outside.
const markup = `'"><a class=injected>marked</a>`

func (b *tab) hasNoMarkup() {
	b.t.Helper()
	b.await(`!document.querySelector(".injected") && [...document.querySelectorAll("a[href]")].every((a) => new URL(a.getAttribute("href"), location).href.startsWith(%q))`, b.base)
}

// getQuietly is another client's request, whose outcome does not matter.
func getQuietly(t *testing.T, target string) {
	response, err := http.Get(target)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
}

func testConsoleMarkup(browser context.Context, t *testing.T) {
	const scripted = "javascript:void(0)"
	literal := rdf.String(markup).String()
	// Pictures and labels decode the end of an IRI.
	encoded := "urn:x:" + url.QueryEscape(markup)
	data := fmt.Sprintf(`<%s> a <%s> ; <urn:x:label> %s ; <%[2]s> <urn:x:other> . <urn:x:other> <urn:x:label> "Other" .`, scripted, encoded, literal)
	failing := sparqltest.ServeTriG(t, `<urn:x:a> <urn:x:fails> 1 .`)
	fragments := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/turtle")
		fmt.Fprintf(w, "<urn:x:a> <urn:x:says> %s .\n", literal)
	}))
	t.Cleanup(fragments.Close)
	g := startGateway(t, fmt.Sprintf(`search.enabled = true
backend = [{name = "marked", files = [%q]}, {name = "failing", url = %q, retries = 0}, {name = "fragments", type = "tpf", url = %q}]`,
		writeFile(t, t.TempDir(), "marked.ttl", data), failing.URL, fragments.URL))
	getQuietly(t, g.url+"/backends/fragments/fragments?predicate=urn:x:says&object="+url.QueryEscape(literal))

	b := openTab(browser, t, g.url+"/")
	b.visit("")
	b.runQuery("SELECT * { ?s <urn:x:label> ?o, " + literal + " }")
	b.sees("#results td", markup, scripted)
	b.sees(".route", "<a class=injected>")
	b.hasNoMarkup()
	for path, selector := range map[string]string{
		resourcePage(scripted): "h2", "explore?q=marked": ".findings", "explore?to=Other&from=" + url.QueryEscape(scripted): "#connection h2",
	} {
		b.visit(path)
		b.sees(selector, markup)
		b.hasNoMarkup()
	}
	b.visit("backends?name=marked")
	b.sees("#patterns text", "injected")
	b.hasNoMarkup()

	failing.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		http.Error(w, markup, http.StatusServiceUnavailable)
		return true
	})
	b.visit("")
	b.runQuery("SELECT * { { ?s <urn:x:fails> ?o } UNION { ?s <urn:x:label> ?o } }")
	b.sees("#results .cause", markup)
	b.excuse("status of 502")
	b.hasNoMarkup()
	b.click("#results button", "partial")
	b.sees("#results .notice", "lacks the data of: failing")
	b.visit("backends?name=failing")
	b.sees("#status td", markup)
	b.hasNoMarkup()
	b.visit("traffic")
	b.sees("#frequent", "<a class=injected>")
	b.sees("#errors", markup)
	b.sees("#lift .drawing", "says", "injected")
	b.hasNoMarkup()

	// Were some markup to get through all the same, the policy would not let it act.
	b.await(`(() => { try { document.body.innerHTML = "<p>"; } catch { return true; } })()`)
	b.excuse("TrustedHTML")
	b.await(`document.body.setAttribute("style", "display: none") ?? document.body.checkVisibility()`)
	b.excuse("Content Security Policy")
}

func testConsoleSignIn(browser context.Context, t *testing.T) {
	const secret = "backend-secret"
	server := sparqltest.ServeTriG(t, `<urn:x:a> <urn:x:p> "private" .`)
	g := startGateway(t, fmt.Sprintf(`client = [{name = "reader", token = "a-token-that-is-long-enough"}, {name = "boss", password = "pässwörd: long enough", rights = ["read", "admin"]}]
backend = [{name = "guarded", url = %q}]`, strings.Replace(server.URL, "//", "//gateway:"+secret+"@", 1)+"?key="+secret))
	b := openTab(browser, t, g.url+"/")

	b.visit("")
	b.click("#gate button", "Sign in")
	b.signIn("", "wrong")
	b.sees("#sign-in .problem", "does not know")
	b.signIn("", "a-token-that-is-long-enough")
	b.sees("#account", "Sign out reader")
	b.sees(".paint", "SELECT")
	b.click("#run", "")
	b.sees("#results td", "private")
	b.sees("#plan", "gets the request unchanged")
	b.visit("backends?name=guarded")
	b.sees("#holdings", "has no catalog")
	b.await(`!document.body.innerHTML.includes(%q)`, strings.TrimPrefix(server.URL, "http://"))

	b.visit("traffic")
	b.click("#gate button", "Sign in")
	b.signIn("boss", "pässwörd: long enough")
	b.sees("#frequent", "SELECT")
	b.visit("backends?name=guarded")
	b.sees("#status td", server.URL)
	b.await(`!document.body.innerHTML.includes(%q) && !document.body.innerHTML.includes("gateway:")`, secret)
	b.click("#account", "Sign out boss")
	b.sees("#gate", "needs credentials")
}

// testConsoleRuns counts what the console costs a backend, and what it leaves in the capture.
func testConsoleRuns(browser context.Context, t *testing.T) {
	server := sparqltest.ServeTriG(t, `<urn:x:a> <urn:x:once> 1 .`)
	g := startGateway(t, fmt.Sprintf(`backend = [{name = "only", url = %q}]`, server.URL))
	wantRuns := func(want int) {
		t.Helper()
		if runs := slices.DeleteFunc(server.Queries(), func(q string) bool { return !strings.Contains(q, "urn:x:once") }); len(runs) != want {
			t.Errorf("the backend got %q, want %d runs", runs, want)
		}
	}
	b := openTab(browser, t, g.url+"/")
	b.visit("backends")
	b.sees("#backend-rows", "not asked yet")
	getQuietly(t, g.url+"/sparql?query=ASK%7B?s?p?o%7D")
	b.counts("#backend-rows .health.good", 1)

	b.visit("#query=" + url.QueryEscape("SELECT * { ?s <urn:x:once> ?o }"))
	b.click("#explain", "")
	b.sees("#measure", "Measure")
	wantRuns(0)
	b.click("#auto-measure", "")
	b.click("#run", "")
	b.sees("#summary", "1 row")
	b.sees("#measure", "Measure")
	wantRuns(1)
	b.measure()
	wantRuns(2)

	arrived, dropped := make(chan struct{}), make(chan struct{})
	server.Intercept(func(_ http.ResponseWriter, r *http.Request, query string) bool {
		if !strings.Contains(query, "urn:x:never") {
			return false
		}
		close(arrived)
		<-r.Context().Done()
		close(dropped)
		return true
	})
	b.runQuery("SELECT * { ?s <urn:x:never> ?o }")
	b.until("the query to arrive", isClosed(arrived))
	b.press(kb.Escape)
	b.sees("#results", "Cancelled")
	b.until("the backend's request to be dropped", isClosed(dropped))

	server.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
		w.Header().Set("Content-Type", "application/n-triples")
		fmt.Fprint(w, strings.Repeat("<urn:x:s> <urn:x:p> \""+strings.Repeat("long ", 200)+"\" .\n", 3000))
		panic(http.ErrAbortHandler)
	})
	b.runQuery("CONSTRUCT WHERE { ?s <urn:x:breaks> ?o }")
	b.sees(`#results [role="alert"]`, "Try again")
	b.excuse("Failed to load resource")
	b.counts("#results table", 0)

	b.visit("explore?q=anything")
	b.sees("#view", "Keyword search is off")
	b.visit("traffic")
	b.visit("")
	if g.stop(); len(capturedBy(t, g)) != 4 {
		t.Errorf("captured %d requests, want the four queries", len(capturedBy(t, g)))
	}
}

func isClosed(c chan struct{}) func() bool {
	return func() bool {
		select {
		case <-c:
			return true
		default:
			return false
		}
	}
}

func testConsoleWithManyBackends(browser context.Context, t *testing.T) {
	const backends = 200
	dir, config := t.TempDir(), ""
	for i := range backends {
		data := fmt.Sprintf("<http://b%d.example/it> <http://example.org/next> <http://b%d.example/it> ; <http://example.org/only%[1]d> 1 .", i, (i+1)%backends)
		config += fmt.Sprintf("[[backend]]\nname = \"b%d\"\nfiles = [%q]\n", i, writeFile(t, dir, fmt.Sprint(i, ".ttl"), data))
	}
	b := openTab(browser, t, startGateway(t, config).url+"/")
	b.visit("")
	b.sees("#examples", "From b0 to b1")
	b.click("#run", "")
	b.sees("#summary", "100 rows")
	b.sees(".lanes", "193 more")
	b.runQuery("SELECT * { ?s <http://example.org/only7> ?o }")
	b.sees("#plan", "1 asked, 199 pruned")
	b.counts(".lanes li", 5)
	b.visit("backends")
	b.sees("#map", "30 of 200 links")
	b.fill("#filter", "b17")
	b.counts("#backend-rows tr", 11)
}

func (b *tab) signIn(name, secret string) {
	b.t.Helper()
	b.fill(`#sign-in [name="client"]`, name)
	b.fill(`#sign-in [name="secret"]`, secret)
	b.press(kb.Enter)
}
