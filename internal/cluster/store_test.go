package cluster

import (
	"bytes"
	"errors"
	"io/fs"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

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
			Sources: []manager.Source{{Backend: content}}, Cluster: node, Debounce: 20 * time.Millisecond,
			OnProgress: func(_ string, progress harvest.Progress) {
				if progress.Stage == "reading" && progress.Done > 0 {
					harvesters.Store([2]int64{round.Load(), int64(i)}, true)
				}
			},
		})
		t.Cleanup(manager.Close)
		node.Follow(t.Context(), manager)
		nodes, managers = append(nodes, node), append(managers, manager)
	}
	for _, manager := range managers {
		manager.Start(t.Context())
	}
	verdictOn := func(catalogs *manager.Manager, object int) catalog.Verdict {
		triple := sparql.Triple{S: build.Var("s"), P: build.IRI("urn:p"), O: build.Term(rdf.Typed(strconv.Itoa(object), rdf.XSDInteger))}
		return catalogs.Catalog(name).Match(triple, catalog.DefaultGraph).Verdict
	}
	awaitOneCatalog := func() {
		started := map[int64]bool{}
		for _, manager := range managers {
			eventually(t, "there is a catalog", func() bool { return verdictOn(manager, 2) == catalog.Absent })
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
	write := must(nodes[0].BeginWrite(t.Context(), name, ledger.Announcement("urn:p"), time.Minute))
	for _, catalogs := range managers {
		if verdictOn(catalogs, 2) != catalog.Unknown || !catalogs.Writing(name) {
			t.Errorf("during a write: %+v", catalogs.Status())
		}
	}
	write.End(false)
	awaitOneCatalog()

	insert := ledger.ChangeOf(must(sparql.ParseUpdate("INSERT DATA { <urn:a> <urn:p> 7 }", sparql.ParseOptions{})))
	defer must(nodes[1].BeginWrite(t.Context(), name, insert, time.Minute)).End(false)
	pruning := 0
	for _, catalogs := range managers {
		if verdictOn(catalogs, 7) == catalog.Absent {
			t.Error("an inserted triple is denied")
		}
		if verdictOn(catalogs, 2) == catalog.Absent {
			pruning++
		}
	}
	if pruning < 2 { // One may have had a gap in the journal just then.
		t.Errorf("%d of 3 gateways still prune after an insertion", pruning)
	}
}

func TestAStoredCatalogComesWithTheChangesSince(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	harvester, other := joinWith(t, lasting(url)), joinWith(t, lasting(url))
	large := bytes.Repeat([]byte("catalog "), 300_000)
	snapshot := func() ([]byte, error) { return large, nil }
	other.beginWrite(t, "films", time.Minute).End(false)
	check(t, harvester.Save(t.Context(), "films", snapshot))
	if _, _, err := other.Load(t.Context(), "films"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("saved without the lease: %v", err)
	}
	defer harvester.acquire(t, "films")()
	check(t, harvester.Save(t.Context(), "films", snapshot))
	inserted := ledger.Change{Inserted: []rdf.Quad{{S: rdf.IRI("urn:a"), P: rdf.IRI("urn:q"), O: rdf.LangString("a \"b\"\n", "en")}}}
	must(other.BeginWrite(t.Context(), "films", inserted, time.Minute)).End(false)
	check(t, other.Refute(t.Context(), "films", ledger.Announcement("urn:r")))
	other.beginWrite(t, "people", time.Minute).End(false)

	late := joinWith(t, lasting(url))
	content, since, err := late.Load(t.Context(), "films")
	if !bytes.Equal(content, large) || !since.Equal(ledger.Announcement("urn:q", "urn:r")) {
		t.Errorf("loaded %d bytes, with %+v: %v", len(content), since, err)
	}
	if _, _, err := late.Load(t.Context(), "films"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the same object was loaded again: %v", err)
	}
	if got := changeEntry("films", inserted).change(); !slices.Equal(got.Inserted, inserted.Inserted) {
		t.Errorf("the quads arrive as %v", got)
	}
}
