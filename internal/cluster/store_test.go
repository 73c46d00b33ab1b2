package cluster

import (
	"bytes"
	"errors"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
)

func (n *testNode) wantNothingStored(t *testing.T, when string) {
	t.Helper()
	eventually(t, "the store answers", func() bool {
		data, err := n.store.Load(t.Context(), "films.catalog")
		if err == nil {
			t.Fatalf("%s, %.20q was loaded", when, data)
		}
		return errors.Is(err, fs.ErrNotExist)
	})
}

func TestAStoredCatalogHoldsUntilTheNextChange(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	harvester, other := join(t, url), join(t, url)
	large := bytes.Repeat([]byte("catalog "), 300_000)
	for name, change := range map[string]func(){
		"a write":      func() { other.beginWrite(t, "films", time.Minute).End() },
		"a refutation": func() { check(t, other.store.Delete(t.Context(), "films.catalog")) },
	} {
		release := harvester.acquire(t, "films")
		check(t, harvester.store.Save(t.Context(), "films.catalog", large))
		release()
		other.beginWrite(t, "people", time.Minute).End()
		if data, err := other.store.Load(t.Context(), "films.catalog"); !bytes.Equal(data, large) {
			t.Fatalf("loaded %d bytes: %v", len(data), err)
		}
		change()
		join(t, url).wantNothingStored(t, "after "+name)
		harvester.beginWrite(t, "people", time.Minute).End() // It has now read the journal up to here.
	}
}

func TestAHarvestThatOverlapsAWriteIsNeverLoaded(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	harvester, writer := join(t, url), join(t, url)
	release := harvester.acquire(t, "films")
	write := writer.beginWrite(t, "films", time.Minute)
	if _, granted := harvester.Acquire(t.Context(), "films"); granted {
		t.Error("a harvest began during a write")
	}
	write.End()
	eventually(t, "the write has ended", harvester.caches)
	check(t, harvester.store.Save(t.Context(), "films.catalog", []byte("overtaken")))
	release()
	writer.wantNothingStored(t, "after an overlap")
}

func TestOneGatewayHasTheLeaseUntilItFallsSilent(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	relay := nats.Relay()
	holder, heir := join(t, relay.URL), join(t, nats.URL)
	holder.acquire(t, "films")
	if _, granted := heir.Acquire(t.Context(), "films"); granted {
		t.Fatal("the lease was granted twice")
	}
	relay.Cut()
	if heir.acquire(t, "films"); holder.Fresh() {
		t.Error("the lease was taken from a gateway that relies on it")
	}
}

func TestManagersShareHarvests(t *testing.T) {
	t.Parallel()
	const name = "Films.2 é"
	url := natstest.Start(t).URL
	content := must(memory.FromTriG(name, "<urn:a> <urn:p> 1 ."))
	var harvesters sync.Map
	var round atomic.Int64
	var nodes []*Node
	var managers []*manager.Manager
	for i := range 3 {
		node := NewNode(Options{URLs: []string{url}, Lease: 10 * time.Second})
		t.Cleanup(node.Close)
		manager := manager.New(manager.Options{
			Sources: []manager.Source{{Backend: content}}, Store: node.Store(manager.Dir(t.TempDir())), Leases: node, Debounce: 20 * time.Millisecond,
			OnProgress: func(string, harvest.Progress) { harvesters.Store([2]int64{round.Load(), int64(i)}, true) },
		})
		t.Cleanup(manager.Close)
		node.Follow(t.Context(), manager)
		nodes, managers = append(nodes, node), append(managers, manager)
	}
	for _, manager := range managers {
		manager.Start(t.Context())
	}
	awaitOneCatalog := func() {
		started := map[int64]bool{}
		for _, manager := range managers {
			eventually(t, "there is a catalog", func() bool { return manager.Catalog(name) != nil })
			started[manager.Summary(name).Started.UnixMilli()] = true
		}
		count := int64(0)
		for range harvesters.Range {
			count++
		}
		if count != round.Add(1) || len(started) != 1 {
			t.Fatalf("%d harvests and %d different catalogs after %d rounds", count, len(started), round.Load())
		}
	}
	awaitOneCatalog()
	write := must(nodes[0].BeginWrite(t.Context(), name, time.Minute))
	for _, catalogs := range managers {
		if status := catalogs.Status()[0]; status.State != manager.Suspended || !strings.Contains(status.Reason, "gateway") {
			t.Errorf("during a write: %+v", status)
		}
	}
	write.End()
	awaitOneCatalog()
}
