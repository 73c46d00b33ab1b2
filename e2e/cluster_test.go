package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// TestCluster tells one story, so each part needs those before it.
func TestCluster(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a signal to shut the gateways down")
	}
	f := newFleet(t, natstest.StartCluster(t, 3)...)
	for _, part := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"one harvest per backend", f.harvestOnce},
		{"a write through one gateway is read through the others", f.readWrites},
		{"a gateway killed mid-harvest is taken over", f.takeOver},
		{"answers stay exact when a NATS server stops", f.loseOneServer},
		{"gateways answer without NATS and recover", f.loseAllServers},
		{"capture has each request once, and LIFT sees a spread client", f.checkCapture},
	} {
		if !t.Run(part.name, part.run) {
			return
		}
	}
}

func (f *fleet) harvestOnce(t *testing.T) {
	f.gateways = make([]*gateway, 3)
	var starting sync.WaitGroup
	for i := range f.gateways {
		starting.Go(func() { f.gateways[i] = startGateway(f.test, f.config(i)) })
	}
	if starting.Wait(); slices.Contains(f.gateways, nil) {
		t.FailNow()
	}
	awaitCatalogs(t, f.gateways)
	built := 0
	for _, g := range f.gateways {
		built += strings.Count(g.output.String(), "catalog built")
	}
	if notes, people := f.notes.takeHarvesters(), f.people.takeHarvesters(); len(notes) != 1 || len(people) != 1 || built != 2 {
		t.Errorf("%d catalogs built: notes by %v, people by %v", built, notes, people)
	}
	f.notes.Reset()
	if f.wantNote(t, 1, false); len(f.notes.Queries()) > 0 {
		t.Errorf("the shared catalog does not prune: %q", f.notes.Queries())
	}
}

func (f *fleet) readWrites(t *testing.T) {
	for _, writer := range f.gateways {
		for _, g := range f.gateways {
			waitUntil(t, "the missing note is cached", func() bool {
				_, cache := f.readNote(t, g, f.written.Load()+1)
				return cache == "hit"
			})
		}
		waitUntil(t, "the note is written", func() bool { return f.writeNote(t, writer) })
	}
	awaitCatalogs(t, f.gateways)
	f.wantNote(t, f.written.Load(), true)
	if again := f.people.takeHarvesters(); len(again) > 0 {
		t.Errorf("a backend that nobody wrote to was harvested again, by %v", again)
	}
}

func (f *fleet) takeOver(t *testing.T) {
	f.notes.takeHarvesters()
	stalled := f.notes.stallNextHarvest()
	outputOf(t, exec.Command(binary, "catalog", "changed", "notes", "--config", f.gateways[0].config))
	waitUntil(t, "a harvest has begun", func() bool { return len(stalled) > 0 })
	var victim int
	if _, err := fmt.Sscanf(<-stalled, "gateway-%d", &victim); err != nil {
		t.Fatal(err)
	}
	f.awaitShipped(t)
	if harvesters := f.notes.takeHarvesters(); len(harvesters) != 1 {
		t.Errorf("while the first lived, harvests by %v", harvesters)
	}
	f.gateways[victim].kill()
	awaitCatalogs(t, slices.Delete(slices.Clone(f.gateways), victim, victim+1))
	f.gateways[victim].start(f.test)
	awaitCatalogs(t, f.gateways)
	if heirs := f.notes.takeHarvesters(); len(heirs) != 1 || heirs[0] == fmt.Sprint("gateway-", victim) {
		t.Errorf("gateway-%d was taken over by %v", victim, heirs)
	}
	f.wantNote(t, f.written.Load(), true)
}

// keepReading checks through all gateways, until stop is called, that no acknowledged note is missed.
func (f *fleet) keepReading(t *testing.T) (stop func()) {
	var stopped atomic.Bool
	var readers sync.WaitGroup
	for _, g := range f.gateways {
		readers.Go(func() {
			for ; !stopped.Load() && !t.Failed(); time.Sleep(25 * time.Millisecond) {
				number := f.written.Load()
				if found, cache := f.readNote(t, g, number); !found {
					t.Errorf("%s misses note %d (cache %s)", g.url, number, cache)
				}
				f.readNote(t, g, number+1)
			}
		})
	}
	return func() { stopped.Store(true); readers.Wait() }
}

func (f *fleet) loseOneServer(t *testing.T) {
	defer f.keepReading(t)()
	var leader int
	waitUntil(t, "the journal has a leader", func() bool {
		leader = slices.IndexFunc(f.nats, func(s *natstest.Server) bool { return s.Leads("KV_sparqlsieve_journal") })
		return leader >= 0
	})
	var stopping sync.WaitGroup
	defer stopping.Wait()
	stopping.Go(f.nats[leader].Stop)
	for _, writer := range slices.Concat(f.gateways, f.gateways) {
		waitUntil(t, "the note is written", func() bool { return f.writeNote(t, writer) })
	}
	awaitCatalogs(t, f.gateways)
}

func (f *fleet) loseAllServers(t *testing.T) {
	for _, server := range f.nats {
		server.Stop()
	}
	f.wantNote(t, f.written.Load(), true)
	// One gateway starts while NATS is away, with records in its spool and no pseudonym key.
	f.gateways[0].stop()
	f.gateways[0].start(f.test)
	awaitMetrics(t, f.gateways, "cluster_in_touch 0", `catalog_active{backend="notes"} 0`)
	for _, g := range f.gateways {
		if f.writeNote(t, g) {
			t.Error("a write was accepted that the others cannot hear of")
		}
	}
	// A gateway that is cut off cannot tell this from a write through another.
	f.notes.insert(t, fmt.Sprintf("<urn:note> <urn:note%d> <urn:ada> .", f.written.Add(1)))
	f.wantNote(t, f.written.Load(), true)
	f.askFragments(t)
	for _, server := range f.nats {
		server.Start()
	}
	waitUntil(t, "the note is written", func() bool { return f.writeNote(t, f.gateways[0]) })
	awaitCatalogs(t, f.gateways)
	f.wantNote(t, f.written.Load(), true)
}

// askFragments joins two patterns as a client of fragments does, each request through the next gateway.
func (f *fleet) askFragments(t *testing.T) {
	patterns := []url.Values{{"predicate": {"urn:director"}}}
	for i := range 6 {
		patterns = append(patterns, url.Values{"subject": {fmt.Sprint("urn:person", i)}, "predicate": {"urn:born"}})
	}
	for i, pattern := range patterns {
		if reply := f.send(t, f.gateways[i%3], http.MethodGet, "/backends/films/fragments", pattern); reply.status != http.StatusOK {
			t.Errorf("%v: %+v", pattern, reply)
		}
	}
}

func (f *fleet) checkCapture(t *testing.T) {
	f.awaitShipped(t)
	for _, g := range f.gateways {
		g.stop()
	}
	var tags []string
	clients := map[string]bool{}
	for record, err := range cluster.Records(t.Context(), cluster.Options{URLs: f.natsURLs()}, cluster.Range{}) {
		if err != nil {
			t.Fatal(err)
		}
		tags, clients[record.Client] = append(tags, record.UserAgent), true
	}
	if slices.Sort(tags); !slices.Equal(tags, slices.Sorted(slices.Values(f.sent))) || len(clients) != 1 || clients[""] {
		t.Errorf("%d records of %d requests, by the clients %v", len(tags), len(f.sent), clients)
	}
	var report mine.Report
	if err := json.Unmarshal(outputOf(t, exec.Command(binary, "mine", "--format", "json", "--config", f.gateways[0].config)), &report); err != nil {
		t.Fatal(err)
	}
	lifted := slices.DeleteFunc(report.BGPs, func(b mine.BGP) bool { return b.Source != mine.FromLIFT })
	if report.Totals.Requests != int64(len(f.sent)) || len(lifted) != 1 || lifted[0].Count != 1 || len(lifted[0].Triples) != 2 {
		t.Errorf("mine found %d of %d requests, and LIFT %+v", report.Totals.Requests, len(f.sent), lifted)
	}
	t.Logf("%d requests, %d acknowledged writes, LIFT: %v", len(f.sent), f.written.Load()-1, lifted)
}

func TestCommandsAndReloadInACluster(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a signal to reload the gateway")
	}
	f := newFleet(t, natstest.Start(t))
	config := writeFile(t, t.TempDir(), "config.toml", f.config(9))
	want := func(text string, args ...string) {
		t.Helper()
		if output := outputOf(t, exec.Command(binary, append(args, "--config", config)...)); !strings.Contains(string(output), text) {
			t.Errorf("%s printed %s, want %q", args, output, text)
		}
	}
	want("ok    cluster", "check")
	want("notes: full catalog", "catalog", "build")
	want("urn:about", "catalog", "show", "--format", "json")
	g := startGateway(t, f.config(0))
	f.gateways = []*gateway{g, startGateway(t, f.config(1))}
	awaitCatalogs(t, f.gateways)
	if harvesters := f.notes.takeHarvesters(); !slices.Equal(harvesters, []string{"gateway-9"}) {
		t.Errorf("harvests by %v, want only the command's", harvesters)
	}
	text, _ := os.ReadFile(g.config)
	writeFile(t, filepath.Dir(g.config), "config.toml", strings.Replace(string(text), `ask_ttl = "1h"`, `ask_ttl = "2h"`, 1))
	if err := g.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	awaitMetrics(t, f.gateways[:1], `reloads_total{outcome="applied"} 1`, "cluster_in_touch 1", "cluster_gateways 2")
	for _, writer := range f.gateways {
		waitUntil(t, "the note is written", func() bool { return f.writeNote(t, writer) })
	}
	want("urn:ada", "query", "SELECT ?person { ?note <urn:note2> ?person }")
}
