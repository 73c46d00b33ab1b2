package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sparqlsieve/sparqlsieve/internal/cli/demo"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

func TestConsole(t *testing.T) {
	browser, address := startChromium(t), testenv.ReservePort(t).String()
	base := "http://" + address + "/"
	startProcess(t, exec.Command(binary, "demo", "--listen", address), base+"readyz")
	for _, c := range []struct {
		name  string
		drive func(*tab)
	}{
		{"query", driveQuery}, {"examples", driveExamples}, {"editor", driveEditor}, {"large results", driveLargeResults},
		{"history", driveHistory}, {"sorting", driveSorting}, {"plan", drivePlanTruths}, {"completion", driveCompletionKeepsText},
		{"backends", driveBackends}, {"explore", driveExplore}, {"traffic", driveTraffic}, {"narrow and dark", driveNarrowAndDark},
	} {
		t.Run(c.name, func(t *testing.T) { c.drive(openTab(browser, t, base)) })
	}
	t.Run("path prefix", func(t *testing.T) { testPathPrefix(browser, t, base) })
	t.Run("YASGUI", func(t *testing.T) { testYASGUI(browser, t, base) })
	for _, c := range []struct {
		name string
		test func(context.Context, *testing.T)
	}{
		{"markup", testConsoleMarkup}, {"sign in", testConsoleSignIn}, {"password change", testConsolePasswordChange}, {"runs", testConsoleRuns},
		{"downloads", testConsoleDownloads}, {"many backends", testConsoleWithManyBackends}, {"outage", testConsoleOutage}, {"causes", testConsoleCauses},
		{"graphs and links", testConsoleGraphsAndLinks}, {"totals", testConsoleTraffic}, {"Mondial", testConsoleOnMondial}, {"resources", testConsoleResources},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(browser, t) })
	}
}

func (b *tab) runQuery(query string) {
	b.t.Helper()
	b.fill("#query", query)
	b.press(kb.Enter, kb.ModifierCtrl)
}

// measure gets a measured plan, whether or not the query was quick enough to have one already.
func (b *tab) measure() {
	b.t.Helper()
	b.await(`document.querySelector("#measure")?.click() ?? document.querySelector(".measuring").textContent.includes("separate run")`)
}

func driveQuery(b *tab) {
	b.visit("")
	b.sees("#results", "Press Run")
	b.runQuery(demo.Examples()[0].Query)
	b.sees("#results td", "body:Titan", "European Space Agency")
	b.measure()
	b.sees(".lanes .asked", "bodies", "missions", "agencies", " rows · ")
	b.sees(".lanes .pruned", "places", "it does not use the predicate")
	b.click(".route summary", "?moon rdf:type :Moon")
	b.sees(".route li", "bodies kept: it has instances of the class")
	b.click(".steps summary", "missions")
	b.sees(".steps pre", "?mission :target ?moon")

	b.await(`navigator.clipboard.writeText = async (text) => { window.copied = text; }`)
	b.click("#share", "")
	link, err := evaluate[string](b, "window.copied")
	if err != nil {
		b.t.Fatal(err)
	}
	b.fill("#query", "ASK {}")
	b.click("#results a", "body:Titan")
	b.sees("h2", "Titan")
	b.visit(strings.TrimPrefix(link, b.base))
	b.await(`document.querySelector("#query").value === %q`, demo.Examples()[0].Query)
	b.click("#explain", "")
	b.sees(".lanes .asked", "1 subquery")
	b.sees("#results", "Press Run")
}

func driveExamples(b *tab) {
	b.visit("")
	for i := range demo.Examples() {
		b.fill("#examples", fmt.Sprint(i))
		b.counts("#results table", 0)
		b.click("#run", "")
		b.counts("#results table", 1)
		b.sees("#plan", " asked")
	}
	for _, example := range demo.Examples() {
		if example.Lean {
			b.fill("#query", example.Query)
			b.click("#lean", "")
			b.click("#run", "")
			b.sees("#results .notice", "blank-nodes-removed=")
		}
	}
	b.runQuery(`CONSTRUCT { <urn:s> <urn:p> "a \"b\"\n\\c é"@en, 5 } {}`)
	b.sees("#results td", "a \"b\"\n\\c é @en", "5 xsd:integer")
	b.runQuery("ASK { ?s space:noSuchThing ?o }")
	b.sees(".boolean", "false")
	b.runQuery("SELECT * { ?s space:noSuchThing ?o }")
	b.sees("#results", "No results")
	b.sees(".route", "nobody")
}

func driveEditor(b *tab) {
	b.visit("")
	b.fill("#query", "")
	complete := func(typed, offered string) {
		b.t.Helper()
		b.press(typed)
		b.sees(`#suggestions:not([aria-busy]) [aria-selected="true"]`, offered)
		b.press(kb.Tab)
	}
	complete("sel", "SELECT")
	complete(" ?date { ?m launchDa", "19 triples in missions")
	complete(" ?da", "?date")
	complete(" ; space:target body:Tita", "body:Titan")
	b.press(" }")
	b.await(`document.querySelector("#query").value === %q`, "PREFIX body: <http://bodies.example.org/>\nPREFIX space: <http://example.org/space#>\n"+
		"SELECT ?date { ?m space:launchDate ?date ; space:target body:Titan }")
	b.press(kb.Enter, kb.ModifierCtrl)
	b.sees("#results td", "1997-10-15")

	b.fill("#query", "PREFIX ow")
	b.press(" ", kb.ModifierCtrl)
	b.sees("#suggestions", "owl: <http://www.w3.org/2002/07/owl#>")
	b.press(kb.Escape)
	b.counts("#suggestions", 0)
	b.press(kb.Tab)
	b.await(`document.activeElement.id !== "query"`)

	// The emoji is one character to the parser, and two to JavaScript.
	b.runQuery("SELECT * {\n  ?s ?p \"🪐🪐🪐\" oops . }")
	b.sees("#problem", "line 2, column 15")
	b.sees(".line:nth-child(2) .fault", "oops")
	b.await(`((e) => e.value.startsWith("oops", e.selectionStart))(document.querySelector("#query"))`)
	b.runQuery("CLEAR ALL")
	b.sees("#problem", "only runs queries")
	b.fill("#examples", "0")
	b.sees(".paint", "SELECT")
	b.fill("#history", "CLEAR ALL")
	b.sees(".paint", "CLEAR ALL")
}

func driveLargeResults(b *tab) {
	b.visit("")
	// Braces and quotes in a value must not confuse the count of rows.
	b.runQuery(`SELECT ?a ?v { ?a ?b ?c . ?d ?e ?f BIND ("}]\"{[\\" AS ?v) }`)
	b.sees("#summary", "over 10,000 rows")
	b.sees("#results .notice", "only the start")
	b.counts("#results tbody tr", 50)
	b.click("#results button", "Last")
	b.sees("#results nav", "9,951–10,000 of 10,000")
	b.sees("#results td", `}]"{[\`)

	b.runQuery("SELECT ?n { VALUES ?n { 10 -2 9.5 } }")
	b.click("#results th button", "n")
	b.await(`[...document.querySelectorAll("#results .literal")].map((e) => e.textContent).join() === "-2,9.5,10"`)
}

func driveBackends(b *tab) {
	b.visit("backends")
	b.counts("#backend-rows .health.good", len(demo.Backends()))
	b.sees("#backend-rows .chip", "full")
	b.sees("#map .edge", "space:target", "space:locatedIn")
	b.click("#map a", "missions")
	b.sees("#classes", "space:Mission")
	b.sees("#patterns .node", "Mission")
	b.click("#patterns a", "Next")
	b.sees("#patterns a", "Previous")
	b.click("#predicates a", "space:rocket")
	b.sees(".paint", "space:rocket")
	b.click("#run", "")
	b.sees("#results td", "Saturn V")
}

func driveExplore(b *tab) {
	b.visit("explore")
	b.sees(".classes li", "Moon11 instancesbodies")
	b.fill("#q", "Titann ESA")
	b.press(kb.Enter)
	b.sees("main", "Titann")
	b.click(".findings a", "Cassini-Huygens")
	b.click("#outgoing a", "Titan")
	b.sees("#outgoing", "Christiaan Huygens") //nolint:misspell // A Dutch name.
	b.sees("#incoming", "Cassini-Huygens")
	b.click("#pick", "")
	b.press("Fran")
	b.await(`document.querySelector("#to-choices option").value === "France (Country)"`)
	b.visit(resourcePage("http://places.example.org/France"))
	b.click("#pick", "")
	b.sees("#connection .node", "Titan", "France", "ESA")
	b.await(`new Set([...document.querySelectorAll("#connection .edge [stroke-width]")].map((e) => e.getAttribute("stroke-width"))).size > 2`)
	b.click("#connection a", "Next best")
	b.sees("#connection", "display 2")
	b.click("#connection svg a", "France")
	b.sees("#outgoing", "Paris")
}

func driveTraffic(b *tab) {
	b.visit("")
	b.runQuery("SELECT ?a { ?a space:rocket ?b }")
	b.sees("#summary", "rows")
	b.visit("traffic")
	b.click(".segments a", "15m")
	b.sees(".segments [aria-current]", "15m")
	b.counts("svg.chart", 2)
	b.counts(".shapes", 2)
	b.sees("#lift", "Nothing recovered")
	b.click("#frequent summary", "")
	b.click("#frequent a", "Open in the editor")
	b.sees(".paint", "{")
}

func driveNarrowAndDark(b *tab) {
	const background = `getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]`
	b.do(chromedp.EmulateViewport(360, 740))
	dark := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
	if _, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, dark); err != nil {
		b.t.Fatal(err)
	}
	from, to := demo.RelatedPair()
	for _, path := range []string{"", "backends", "backends?name=bodies", "traffic", "explore?q=Mars+India", resourcePage(from), "explore?from=" + from + "&to=" + to} {
		if b.visit(path); path == "" {
			b.click("#run", "")
			b.measure()
		}
		b.await(`document.documentElement.scrollWidth <= 360 && ` + background + ` < 50`)
	}
	b.press(kb.Tab + kb.Enter)
	b.await(`document.activeElement.id === "main"`)
	b.click("#theme", "")
	b.visit("explore")
	b.await(background + ` > 200`)
}

// testPathPrefix relies on the tab, which reports every request outside the prefix.
func testPathPrefix(browser context.Context, t *testing.T, base string) {
	target, err := url.Parse(base)
	if err != nil {
		t.Fatal(err)
	}
	front := httptest.NewServer(http.StripPrefix("/data/sieve", &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(target)
		r.SetXForwarded()
	}}))
	t.Cleanup(front.Close)
	b := openTab(browser, t, front.URL+"/data/sieve/")
	b.visit("")
	b.sees("#endpoint", b.base+"sparql")
	b.runQuery(demo.Examples()[0].Query)
	b.click(".lanes a", "bodies")
	b.click("#classes a", "space:Moon")
	b.sees(".paint", "?instance")
	b.click("#run", "")
	b.click("#results a", "body:Titan")
	b.sees("#outgoing", "Saturn")
	// A request through a proxy is not a local one.
	b.click("nav a", "Traffic")
	b.sees("#gate", "for administrators")
	b.visit("backends/?name=places")
	b.sees("#classes", "space:Country")
}

// yasguiPage switches off all that YASGUI would fetch from other hosts.
const yasguiPage = `<!doctype html><link rel="icon" href="data:,"><link rel="stylesheet" href="yasgui.min.css">
<div id="yasgui"></div><script src="yasgui.min.js"></script>
<script>
Yasgui.Yasqe.defaults.autocompleters = [];
Yasgui.Yasqe.defaults.value = %q;
new Yasgui(document.getElementById("yasgui"), {requestConfig: {endpoint: %q}, persistenceId: null});
</script>`

func testYASGUI(browser context.Context, t *testing.T, base string) {
	needNodePackages(t, "@zazuko/yasgui")
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir("node_modules/@zazuko/yasgui/build")))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, yasguiPage, demo.Examples()[0].Query, base+"sparql")
	})
	site := httptest.NewServer(mux)
	t.Cleanup(site.Close)
	b := openTab(browser, t, site.URL+"/", base+"sparql")
	b.do(chromedp.Navigate(b.base))
	b.click(".yasqe_queryButton", "")
	b.sees(".yasr td", "European Space Agency", "Titan")
}
