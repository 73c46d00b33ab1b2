package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
)

// BenchmarkLargeSearch indexes a Virtuoso of 10 million triples about 2 million named things, with the default settings.
func BenchmarkLargeSearch(b *testing.B) {
	const items, itemsPerFile = 2_000_000, 50_000
	word := func(n int) string {
		var letters []byte
		for n += 100; n > 0; n /= 100 {
			letters = append(letters, "bcdfghjklmnpqrstvwxz"[n%20], "aeiou"[n/20%5])
		}
		return string(letters)
	}
	label := func(i int) string { return word(i%3000) + " " + word(i/3000*7+5000) + " " + word(i/4+20_000) }
	server := virtuosotest.Start(b, 10_000)
	var text strings.Builder
	for i := range items {
		fmt.Fprintf(&text, "<http://shop.example/resource/item%d> a <urn:v:Class%d>; <urn:v:label> %q; <urn:v:price> %d; <urn:v:like> <http://shop.example/resource/item%d>; <urn:v:p%d> \"v%[1]d\" .\n",
			i, i%40, label(i), i%5000, i/2, i%20)
		if (i+1)%itemsPerFile == 0 {
			server.LoadText(b, virtuosotest.Graph, text.String())
			text.Reset()
		}
	}
	server.SQL(b, "checkpoint")
	address := testenv.ReservePort(b).String()
	g := &gateway{url: "http://" + address}
	g.config = writeFile(b, b.TempDir(), "config.toml", fmt.Sprintf("listen = %q\ndata_dir = \"data\"\nsearch.enabled = true\n", address)+
		backendTable("large", server.URL, fmt.Sprintf("default_graphs = [%q]", virtuosotest.Graph), `catalog = "full"`))
	began := time.Now()
	g.process = startProcess(b, exec.Command(binary, "serve", "--config", g.config), g.url+"/healthz")
	isFound := func(i int) bool {
		response, err := http.Get(g.url + "/console/entities?text=" + url.QueryEscape(label(i)))
		if err != nil {
			b.Fatal(err)
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return bytes.Contains(body, fmt.Appendf(nil, `/item%d"`, i))
	}
	await := func(item int) {
		for !isFound(item) {
			if time.Sleep(5 * time.Second); time.Since(began) > 50*time.Minute {
				b.Fatalf("item %d is not found", item)
			}
		}
	}
	reportPeak := func(unit string) {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.cmd.Process.Pid))
		var kibibytes float64
		if _, after, _ := strings.Cut(string(status), "VmHWM:"); err == nil {
			_, err = fmt.Sscan(after, &kibibytes)
		}
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(kibibytes*1024/1e6, unit)
	}
	for i := 0; i < items; i += 1999 {
		await(i)
	}
	b.ReportMetric(time.Since(began).Seconds(), "all-names-s")
	time.Sleep(20 * time.Second) // The index is being stored.
	reportPeak("build-peak-MB")

	server.LoadText(b, virtuosotest.Graph, fmt.Sprintf("<http://shop.example/resource/item%d> <urn:v:name> %q .", items, label(items)))
	await(items)
	reportPeak("rebuild-peak-MB")
	b.Log(g.output.String())
}
