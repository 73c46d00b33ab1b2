package e2e

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func (b *tab) hasText(query string) {
	b.t.Helper()
	b.await(`document.querySelector("#query").value === %q`, query)
}

func driveHistory(b *tab) {
	const first, second = "SELECT * { ?mine ?p ?o }", "ASK { ?also ?p ?o }"
	b.visit("")
	b.fill("#query", first)
	b.fill("#examples", "1")
	b.visit("")
	b.press(" ")
	b.fill("#history", first)
	b.hasText(first)

	b.fill("#query", second)
	b.visit("backends")
	b.visit("#query=ASK%7B%7D")
	b.hasText("ASK{}")
	b.fill("#history", second)
	b.hasText(second)
}

// driveSorting takes the gateway's own ORDER BY for the truth.
func driveSorting(b *tab) {
	const values = `{ VALUES ?v { "b" "B" "a10" "a9" "\uFF21" "🪐" "x"@en UNDEF <urn:z> <urn:a> 10 -2 9.5 1e2 "-INF"^^xsd:double true false
		9007199254740993 9007199254740992 "two"^^xsd:integer "2020-01-01T00:30:00+02:00"^^xsd:dateTime "2019-12-31T23:00:00Z"^^xsd:dateTime
		"2019-12-31T20:00:00-05:00"^^xsd:dateTime "-0044-03-15"^^xsd:date "0800-12-25"^^xsd:date "12000-01-01"^^xsd:date "1999"^^xsd:gYear
		"23:00:00+05:00"^^xsd:time "19:00:00Z"^^xsd:time "P2D"^^xsd:duration "PT36H"^^xsd:dayTimeDuration "P1M"^^xsd:duration "-P1Y"^^xsd:duration } }`
	const column = `[...document.querySelectorAll("#results td:nth-child(2)")].map((e) => e.textContent).join("|")`
	const prefix = "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT ?v "
	ordered := func(order string) string {
		b.visit("")
		b.runQuery(prefix + values + order)
		b.sees("#summary", "33 rows")
		cells, err := evaluate[string](b, column)
		if err != nil {
			b.t.Fatal(err)
		}
		return cells
	}
	ascending, descending := ordered("ORDER BY ?v"), ordered("ORDER BY DESC(?v)")
	ordered("")
	for _, want := range []string{ascending, descending} {
		b.click("#results th button", "v")
		if got, _ := evaluate[string](b, column); got != want {
			b.t.Errorf("the column has\n%s\nand ORDER BY\n%s", got, want)
		}
	}
}

func drivePlanTruths(b *tab) {
	b.visit("")
	b.runQuery("PREFIX s: <http://example.org/space#> SELECT * { ?m s:target ?b ; s:rokcet ?r ; s:launchDate ?d }")
	b.sees(".typo", "s:rokcet")
	b.counts(".route .chip.warn", 1)
	b.sees(".route:has(.chip.warn) summary", "s:rokcet")
	b.click(".typo button", "s:rocket")
	b.click("#run", "")
	b.sees("#results td", "Saturn V")

	b.fill("#query", "ASK { ?m space:rocket ?r }")
	b.click("#explain", "")
	b.sees("#plan", "1 asked")
	b.counts("#results table", 0)
	b.click("#run", "")
	b.sees(".boolean", "true")
	b.measure()
	b.sees(".verdict", "true")
	b.await(`!document.querySelector("main").textContent.includes("0 rows")`)
}

func driveCompletionKeepsText(b *tab) {
	b.visit("")
	b.fill("#query", "SELECT ?names { ?s ?p ")
	b.press("?nam")
	b.sees("#suggestions:not([aria-busy])", "?names")
	b.press(kb.Enter)
	b.await(`document.querySelector("#query").value.startsWith("SELECT ?names { ?s ?p ?nam\n")`)

	b.fill("#query", "PREFIX space: <http://example.org/space#> ASK { ?m space:target }")
	b.await(`((e) => e.setSelectionRange(e.value.length - 14, e.value.length - 14) ?? true)(document.querySelector("#query"))`)
	b.press("space:roc")
	b.sees("#suggestions:not([aria-busy])", "space:rocket")
	b.press(kb.Tab)
	b.hasText("PREFIX space: <http://example.org/space#> ASK { ?m space:rocket space:target }")
}

// saveTo returns a function that waits for a downloaded file.
func (b *tab) saveTo(dir string) func(name, want string) {
	if _, err := chromedp.CallBrowser(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}); err != nil {
		b.t.Fatal(err)
	}
	return func(name, want string) {
		b.t.Helper()
		b.until(name+" with "+want, func() bool {
			text, _ := os.ReadFile(filepath.Join(dir, name))
			return strings.Contains(string(text), want)
		})
	}
}

func testConsoleDownloads(browser context.Context, t *testing.T) {
	server := sparqltest.ServeTriG(t, `<urn:x:a> <urn:x:p> "=1+1", "@SUM(A1), \"x\"\n=2", -2, "-2+3", "a=b" .`)
	g := startGateway(t, backendTable("only", server.URL))
	b := openTab(browser, t, g.url+"/")
	saved := b.saveTo(t.TempDir())
	const query = "SELECT ?o { ?s ?p ?o } ORDER BY ?o"
	b.visit("")
	b.runQuery(query)
	b.sees("#summary", "5 rows")
	b.measure()

	release := make(chan struct{})
	server.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
		select {
		case <-release:
		case <-r.Context().Done():
		}
		return false
	})
	for _, format := range []string{"CSV", "TSV"} {
		b.click("#downloads summary", "")
		b.click("#formats button", format)
	}
	b.fill("#examples", "0")
	b.counts("#saving .running", 2)
	close(release)
	saved("results.csv", "o\r\n-2\r\n'-2+3\r\n'=1+1\r\n\"'@SUM(A1), \"\"x\"\"\n=2\"\r\na=b\r\n")
	saved("results.tsv", `"=1+1"`)
	b.counts("#saving .running", 0)
	if _, body := browse(t, g.url+"/sparql?format=csv&query="+url.QueryEscape(query), ""); !strings.Contains(body, "=1+1") || strings.Contains(body, "'=1+1") {
		t.Errorf("/sparql gives %q", body)
	}
}

func testConsolePasswordChange(browser context.Context, t *testing.T) {
	const query = "SELECT ?secret { ?s ?p ?secret }"
	g := startGateway(t, consoleBackend(t)+"\n"+`client = [{name = "ann", password = "the old password of ann"}]`)
	b := openTab(browser, t, g.url+"/")
	defer b.leave()
	b.visit("")
	b.click("#gate button", "Sign in")
	b.signIn("ann", "the old password of ann")
	b.sees("#examples", "Any triples")

	text, err := os.ReadFile(g.config)
	if err != nil {
		t.Fatal(err)
	}
	b.fill("#query", query)
	writeFile(t, filepath.Dir(g.config), "config.toml", strings.Replace(string(text), "old", "new", 1))
	g.stop()
	g.start(t)
	b.click("#run", "")
	b.sees("#sign-in .problem", "no longer accepts")
	b.sees("#results", "Not signed in")
	b.signIn("ann", "the new password of ann")
	b.sees("#results", "Press Run")
	b.hasText(query)
	b.click("#run", "")
	b.sees("#results td", "found")
	b.excuse("Failed to load resource")
	b.sees("#history", "?secret")
	b.click("#account", "Sign out")
	b.sees("#gate", "needs credentials")
	b.await(`!JSON.stringify([localStorage, sessionStorage]).includes("?secret")`)
}
