package e2e

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
)

func (b *tab) seesHealth(name string, texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.await(`[...document.querySelectorAll("#backend-rows tr")].some((row) => row.querySelector("a").textContent === %q && row.cells[1].textContent.includes(%q))`, name, text)
	}
}

func testConsoleOutage(browser context.Context, t *testing.T) {
	virtuoso := virtuosotest.Start(t, 1000)
	virtuoso.LoadText(t, virtuosotest.Graph, `<urn:x:a> <urn:x:far> "far away" .`)
	virtuoso.SQL(t, "checkpoint")
	far := backendTable("far", virtuoso.URL, `default_graphs = "`+virtuosotest.Graph+`"`, `breaker_pause = "1s"`, `backoff = "200ms"`)
	g := startGateway(t, far+backendTable("near", sparqltest.ServeTriG(t, `<urn:x:a> <urn:x:near> "near by" .`).URL))
	alone := startGateway(t, far)
	b, lone := openTab(browser, t, g.url+"/"), openTab(browser, t, alone.url+"/")
	defer b.leave()
	defer lone.leave()
	b.visit("backends?name=far")
	b.sees("#status .health", "up")
	b.sees("#findings li", "")
	b.sees("#upkeep", "Parts that prune")

	virtuoso.Kill()
	getQuietly(t, alone.url+"/sparql?query=ASK%7B?s?p?o%7D")
	lone.visit("backends")
	lone.seesHealth("far", "down", "refused", "UTC")

	b.visit("")
	b.runQuery("SELECT * { <urn:x:a> ?p ?o }")
	b.sees(`#results [role="alert"]`, "The backend far failed", "Backends page")
	b.excuse("Failed to load resource")
	b.sees(".lanes .failed", "far", "down")
	b.counts(".lanes .asked", 1)
	b.click("#results button", "partial answer without far")
	b.sees("#results", "near by", "lacks the data of: far")

	g.stop()
	g.start(t)
	b.visit("backends")
	b.seesHealth("far", "down")
	virtuoso.Restart(t)
	b.seesHealth("far", "up")
	lone.visit("backends")
	lone.seesHealth("far", "up")

	text, err := os.ReadFile(alone.config)
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, filepath.Dir(alone.config), "config.toml", string(text)+"\nretries = 5\n")
	if err := alone.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	awaitMetrics(t, []*gateway{alone}, `reloads_total{outcome="applied"} 1`)
	lone.visit("backends")
	lone.seesHealth("far", "up")

	alone.stop()
	lone.sees("#stale", "stopped refreshing")
	lone.await(`getComputedStyle(document.querySelector(".health"), "::before").backgroundColor !== "rgb(31, 169, 113)"`)
	alone.start(t)
	lone.counts("#stale", 0)
	lone.excuse("ERR_CONNECTION_REFUSED")
}

func testConsoleCauses(browser context.Context, t *testing.T) {
	config := `limits.query_timeout = "2s"` + "\n"
	for name, status := range map[string]int{"locked": http.StatusUnauthorized, "moved": http.StatusNotFound, "hanging": 0} {
		server := sparqltest.ServeTriG(t, "")
		server.Break(func(w http.ResponseWriter, r *http.Request, _ string) bool {
			if status == 0 {
				<-r.Context().Done()
			} else {
				w.WriteHeader(status)
			}
			return true
		})
		config += backendTable(name, server.URL, `catalog = "none"`)
	}
	g := startGateway(t, config)
	for _, name := range []string{"locked", "moved", "hanging"} {
		getQuietly(t, g.url+"/backends/"+name+"/sparql?query=ASK%7B?s?p?o%7D")
	}
	b := openTab(browser, t, g.url+"/")
	b.visit("backends")
	b.seesHealth("locked", "down", "status 401")
	b.seesHealth("moved", "down", "status 404")
	b.seesHealth("hanging", "not answering", "no response within")

	// Here only the catalog's checks meet the silence.
	server := sparqltest.ServeTriG(t, "<urn:x:a> <urn:x:p> 1 .")
	b = openTab(browser, t, startGateway(t, `catalog.probe_interval = "1s"`+"\n"+backendTable("quiet", server.URL, `catalog = "full"`, `response_timeout = "3s"`)).url+"/")
	server.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
		<-r.Context().Done()
		return true
	})
	b.visit("backends?name=quiet")
	b.sees("#status .why", "no response")
	b.sees("#status .notice", "last error")
	if text, err := evaluate[string](b, `document.querySelector("#status").textContent`); err != nil || strings.Contains(text, "context") {
		t.Errorf("the page says %q, %v", text, err)
	}
}

func testConsoleGraphsAndLinks(browser context.Context, t *testing.T) {
	const spokes = 35
	dir := t.TempDir()
	config, links := "", ""
	for i := range spokes {
		links += fmt.Sprintf("<http://hub.example/it> <http://example.org/to%d> <http://s%[1]d.example/it> .\n", i)
		config += fmt.Sprintf("[[backend]]\nname = \"s%d\"\nfiles = [%q]\n", i, writeFile(t, dir, fmt.Sprint(i, ".ttl"), fmt.Sprintf("<http://s%d.example/it> <http://example.org/n> 1 .", i)))
	}
	config += fmt.Sprintf("[[backend]]\nname = \"hub\"\nfiles = [%q]\n", writeFile(t, dir, "hub.ttl", links))
	b := openTab(browser, t, startGateway(t, config).url+"/")
	b.visit("backends?name=hub")
	b.counts("#links tbody tr", spokes)

	mixed := writeFile(t, dir, "mixed.trig", `PREFIX : <http://example.org/> :a :p 1, 2 . :g { :b a :Thing ; :q 1, 2, 3, 4, 5 }`)
	b = openTab(browser, t, startGateway(t, fmt.Sprintf(`backend = [{name = "mixed", files = [%q]}, {name = "other", files = [%q]}]`, mixed, filepath.Join(dir, "0.ttl"))).url+"/")
	b.visit("backends")
	b.sees("#backend-rows td", "2 triples", "6 triples")
	b.sees("#map .node", "2 default, 6 named")
	b.click("#map a", "mixed")
	b.click("#classes a", "Thing")
	b.sees(".paint", "GRAPH")
	b.click("#run", "")
	b.sees("#summary", "1 row")
	b.click("#results a", ":b")
	b.sees("#outgoing", "These are in named graphs", "5")
}
