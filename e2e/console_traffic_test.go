package e2e

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func testConsoleTraffic(browser context.Context, t *testing.T) {
	g := startGateway(t, consoleBackend(t)+"\n"+`rule = [{shape = "0123456789abcdef", deny = "too dear"}]`)
	writer, err := capture.Open(capture.Options{Dir: filepath.Join(g.dataDir, "capture")})
	if err != nil {
		t.Fatal(err)
	}
	long := "SELECT * { ?s ?p ?o } # " + strings.Repeat("long ", 4000) + "end"
	for i := range 12 {
		writer.Append(&capture.Record{Time: time.Now().Add(-72 * time.Hour), Operation: capture.Query, Status: 200, Query: "ASK {" + strings.Repeat(" ?s ?p ?o .", i) + "}", Shape: fmt.Sprint(i)})
	}
	for range 3 {
		writer.Append(&capture.Record{
			Time: time.Now(), Operation: capture.Query, Status: 200, Query: long, Shape: "0123456789abcdef", Duration: time.Second,
			Cost: []backend.Cost{{Backend: "hidden-name", Requests: 7, Time: time.Second}},
		})
	}
	if err := writer.Close(); err != nil {
		t.Fatal(err)
	}
	b := openTab(browser, t, g.url+"/")
	b.visit("traffic?period=24h")
	b.sees(".tiles div", "Requests3")
	b.await(`document.querySelector(".chart").querySelectorAll("g").length >= 96`)
	b.counts(".chart .unread", 0)
	b.sees("#costly", "3 s")
	b.sees("#use td", "21")
	b.sees("#rules", "denied (too dear)")
	b.click(".segments a", "7d")
	b.sees(".tiles div", "Requests15")
	b.sees(".chart .unread", "no data")
	b.sees("#frequent .more", "3 more")
	b.click("#frequent summary", "rule")
	b.click("#frequent a", "Open in the editor")
	b.hasText(long)

	b.visit("traffic")
	g.stop()
	b.sees("#stale", "stopped refreshing")
	b.excuse("ERR_CONNECTION_REFUSED")
}
