package e2e

import (
	"fmt"
	"net/url"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
)

// liveTriples is what BenchmarkLiveVirtuoso loads: six predicates for each of a million items.
const liveTriples = 6_000_000

func loadItems(b *testing.B, server *virtuosotest.Server) {
	const perItem, itemsPerFile = 6, 50_000
	var text strings.Builder
	for i := range liveTriples / perItem {
		fmt.Fprintf(&text, "<http://shop.example/item%d> a <urn:v:Class%d>; <urn:v:label> \"Item %[1]d\"; <urn:v:price> %[3]d; <urn:v:like> <http://shop.example/item%d>, <http://shop.example/item%d>; <urn:v:p%d> \"v%[1]d\" .\n",
			i, i%40, i%5000, i/2, i+1, i%20)
		if (i+1)%itemsPerFile == 0 {
			server.LoadText(b, virtuosotest.Graph, text.String())
			text.Reset()
		}
	}
	server.SQL(b, "checkpoint")
}

// BenchmarkLiveVirtuoso follows a large backend's catalog through its harvest, an hour at rest, and steady writes by others.
// The hour is scaled to the max_age below: it has the same 60 checks and one renewal of every part.
func BenchmarkLiveVirtuoso(b *testing.B) {
	const hour, insertEvery = 3 * time.Minute, 3 * time.Second
	server, client := virtuosotest.Start(b, 10_000), newClient(b)
	loadItems(b, server)
	other := sparqltest.ServeTriG(b, `<urn:x> <urn:v:label> "elsewhere" ; <urn:v:like> <urn:y> .`)
	backends := "cache.enabled = false\n" + backendTable("large", server.URL, fmt.Sprintf("default_graphs = [%q]", virtuosotest.Graph)) + backendTable("other", other.URL)
	dir, address := b.TempDir(), testenv.ReservePort(b).String()
	g := &gateway{url: "http://" + address}
	start := func(settings string) {
		g.config = writeFile(b, dir, "config.toml", fmt.Sprintf("listen = %q\ndata_dir = \"data\"\n%s%s", address, settings, backends))
		g.process = startProcess(b, exec.Command(binary, "serve", "--config", g.config), g.url+"/healthz")
	}
	sample := func(name, labels string) float64 {
		return g.metric(b, client, "sparqlsieve_catalog_"+name+`{backend="large"`+labels+"}")
	}
	isFull := func() bool {
		shown, _ := exec.Command(binary, "catalog", "show", "--config", g.config, "--backend", "large").Output() // It fails until there is a catalog.
		return strings.HasPrefix(string(shown), "large: level full") && sample("active", "") == 1 && sample("parts", `,state="unproved"`) == 0
	}
	awaitFull := func() {
		for began := time.Now(); !isFull(); time.Sleep(3 * time.Second) {
			if time.Since(began) > 30*time.Minute {
				b.Fatal("the catalog did not become full")
			}
		}
	}
	peak := 0.0
	stop := func() {
		g.stop()
		peak = max(peak, float64(g.cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*1024/1e6)
	}

	began := time.Now()
	start("")
	awaitFull()
	harvest := sample("upkeep_bytes_total", "")
	b.ReportMetric(time.Since(began).Seconds(), "harvest-s")
	b.ReportMetric(harvest/1e6, "harvest-MB")
	b.ReportMetric(sample("count_window_seconds", ""), "count-window-s")
	b.ReportMetric(sample("window_seconds", ""), "window-s")
	b.ReportMetric(100*sample("upkeep_share", ""), "upkeep-%")
	stop()

	start(fmt.Sprintf("catalog.max_age = %q\ncatalog.probe_interval = %q\n", hour, hour/60))
	awaitFull()
	before := sample("upkeep_bytes_total", "")
	time.Sleep(hour)
	b.ReportMetric(100*(sample("upkeep_bytes_total", "")-before)/harvest, "rest-%-of-harvest")

	before, pruned, asked := sample("upkeep_bytes_total", ""), 0, 0
	for end := time.Now().Add(hour); time.Now().Before(end); asked++ {
		server.LoadText(b, virtuosotest.Graph, fmt.Sprintf("<http://shop.example/new%d> <urn:v:price> 1 .", asked))
		time.Sleep(insertEvery)
		response, err := client.PostForm(g.url+"/sparql", url.Values{"query": {`SELECT * { ?s <urn:v:label> "elsewhere" }`}})
		if err != nil {
			b.Fatal(err)
		}
		if response.Body.Close(); response.Header.Get("Sieve-Backends") == "other" && response.Header.Get("Sieve-As-Of") != "" {
			pruned++
		}
		if newest := mustResults(b, g.url+"/sparql", fmt.Sprintf("SELECT * { <http://shop.example/new%d> <urn:v:price> ?price }", asked)); len(newest.Rows) != 1 {
			b.Errorf("insert %d is not in the answer", asked)
		}
	}
	b.ReportMetric(100*float64(pruned)/float64(asked), "pruned-%")
	b.ReportMetric(sample("parts", `,state="proved"`), "proved-parts")
	b.ReportMetric(sample("parts", `,state="moving"`), "moving-parts")
	b.ReportMetric(100*(sample("upkeep_bytes_total", "")-before)/harvest, "writes-%-of-harvest")
	stop()
	b.ReportMetric(peak, "peak-MB")
}
