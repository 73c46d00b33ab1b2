package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func captureFiles(t *testing.T, g *gateway) []string {
	t.Helper()
	files, err := capture.Files(filepath.Join(g.dataDir, "capture"))
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func capturedBy(t *testing.T, g *gateway) (records []*capture.Record) {
	t.Helper()
	for _, path := range captureFiles(t, g) {
		text, err := textfile.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for record, err := range capture.Read(bytes.NewReader(text)) {
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			records = append(records, record)
		}
	}
	return records
}

func startCapturing(t *testing.T) *gateway {
	if runtime.GOOS == "windows" {
		t.Skip("needs a signal to shut the gateway down")
	}
	data := writeFile(t, t.TempDir(), "data.ttl", "<urn:a> <urn:p> 1 .")
	return startGateway(t, fmt.Sprintf("[capture]\nrotate_size = \"2MiB\"\n[[backend]]\nname = \"data\"\nfiles = [%q]\n", data))
}

func askNumbered(client *http.Client, g *gateway, number int) error {
	request, _ := http.NewRequest(http.MethodGet, g.url+"/sparql?access_token=hunter2&query="+url.QueryEscape(fmt.Sprintf("ASK { ?s <urn:p> %d }", number)), nil)
	request.Header.Set("Cookie", "session=hunter2")
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode == http.StatusOK {
		return err
	}
	return fmt.Errorf("status %d", response.StatusCode)
}

func TestEveryRequestLeavesOneRecord(t *testing.T) {
	const requests, clients = 100_000, 64
	g := startCapturing(t)
	var group sync.WaitGroup
	for first := range clients {
		group.Go(func() {
			client := &http.Client{Transport: &http.Transport{}, Timeout: patience}
			defer client.CloseIdleConnections()
			for number := first; number < requests; number += clients {
				if err := askNumbered(client, g, number); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	if report := mineCapture(t, g); report.Totals.Queries != requests || len(report.Shapes) != 1 || len(report.Sources) < 10 {
		t.Errorf("mined %+v, with %d shapes, from %d files", report.Totals, len(report.Shapes), len(report.Sources))
	}
	records := capturedBy(t, g)
	ids, queries := map[string]bool{}, map[string]bool{}
	for _, r := range records {
		ids[r.ID], queries[r.Query] = true, true
	}
	if len(records) != requests || len(ids) != requests || len(queries) != requests {
		t.Fatalf("%d records, with %d ids and %d queries", len(records), len(ids), len(queries))
	}
	r := records[0]
	if text := fmt.Sprintf("%+v", r); strings.Contains(text, "hunter2") || len(r.Client) != 16 || r.Shape == "" || r.Bytes == 0 || r.Duration == 0 {
		t.Errorf("captured %s", text)
	}
}

func TestCaptureSurvivesAKill(t *testing.T) {
	g := startCapturing(t)
	if err := askNumbered(http.DefaultClient, g, 1); err != nil {
		t.Fatal(err)
	}
	active := captureFiles(t, g)[0]
	var written []byte
	for deadline := time.Now().Add(patience); !bytes.HasSuffix(written, []byte("\n")) && time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		written, _ = os.ReadFile(active)
	}
	g.kill()
	writeFile(t, filepath.Dir(active), filepath.Base(active), string(written)+string(written[:len(written)/2]))
	g.start(t)
	http.DefaultClient.CloseIdleConnections()
	if err := askNumbered(http.DefaultClient, g, 2); err != nil {
		t.Fatal(err)
	}
	g.stop()
	if records := capturedBy(t, g); len(records) != 2 || records[0].Client != records[1].Client || !strings.Contains(g.output.String(), "torn last line") {
		t.Errorf("%d records", len(records))
	}
}
