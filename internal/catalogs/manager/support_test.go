package manager

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// remote is a backend that can change, be slow or go down. Tests run on a fake clock.
type remote struct {
	name string
	data atomic.Pointer[memory.Store]
	down atomic.Bool
	// refusesSelect leaves only ASK working.
	refusesSelect atomic.Bool
	delay         atomic.Int64
	// refused, if set, is a text that no query may have.
	refused atomic.Pointer[string]
	// rows counts the requests that read triples.
	requests, rows atomic.Int64
}

func tripleOf(word string) rdf.Quad {
	return rdf.Quad{S: rdf.IRI("urn:x:s"), P: rdf.IRI("urn:x:says"), O: rdf.String(word)}
}

func newRemote(words ...string) *remote {
	r := &remote{name: "films"}
	r.set(words...)
	return r
}

func (r *remote) set(words ...string) {
	var quads []rdf.Quad
	for _, word := range words {
		quads = append(quads, tripleOf(word))
	}
	r.data.Store(memory.FromQuads(r.name, quads))
}

func (r *remote) Name() string { return r.name }

func (r *remote) reach(ctx context.Context) error {
	r.requests.Add(1)
	if r.down.Load() {
		return &backend.Error{Backend: r.name, Failure: backend.Unavailable, Err: errors.New("connection refused")}
	}
	sleep(ctx, time.Duration(r.delay.Load()))
	return ctx.Err()
}

func (r *remote) Select(ctx context.Context, query *sparql.Query) (backend.Rows, error) {
	if err := r.reach(ctx); err != nil {
		return nil, err
	}
	if r.refusesSelect.Load() {
		return nil, errors.New("too costly")
	}
	text := query.String()
	if refused := r.refused.Load(); refused != nil && strings.Contains(text, *refused) {
		return nil, &backend.Error{Backend: r.name, Failure: backend.Refused, Err: errors.New("unsupported")}
	}
	if strings.Contains(text, "SELECT ?s ?o") || strings.Contains(text, "SELECT ?p ?s ?o") {
		r.rows.Add(1)
	}
	return r.data.Load().Select(ctx, query)
}

func (r *remote) Ask(ctx context.Context, query *sparql.Query) (bool, error) {
	if err := r.reach(ctx); err != nil {
		return false, err
	}
	return r.data.Load().Ask(ctx, query)
}

// memoryStore is a Store whose state at any moment can be copied, as a crash would leave it.
type memoryStore struct {
	mutex  sync.Mutex
	values map[string][]byte
}

func newMemory() *memoryStore { return &memoryStore{values: map[string][]byte{}} }

func (m *memoryStore) crash() *memoryStore {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return &memoryStore{values: maps.Clone(m.values)}
}

func (m *memoryStore) Load(_ context.Context, key string) ([]byte, error) {
	if data, found := m.crash().values[key]; found {
		return data, nil
	}
	return nil, fs.ErrNotExist
}

func (m *memoryStore) Save(_ context.Context, key string, data []byte) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.values[key] = data
	return nil
}

func (m *memoryStore) Delete(_ context.Context, key string) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	delete(m.values, key)
	return nil
}

func launch(t *testing.T, options Options, sources ...Source) *Manager {
	options.Sources = sources
	m := New(options)
	m.Start(t.Context())
	t.Cleanup(m.Close)
	return m
}

// start returns a Manager that is ready.
func start(t *testing.T, options Options, sources ...Source) *Manager {
	t.Helper()
	m := launch(t, options, sources...)
	if err := m.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	return m
}

func pass(duration time.Duration) {
	time.Sleep(duration)
	synctest.Wait()
}

func patternOf(word string) sparql.Triple {
	q := tripleOf(word)
	return sparql.Triple{S: sparql.Node{Var: "s"}, P: sparql.Node{Term: q.P}, O: sparql.Node{Term: q.O}}
}

func askFor(word string) *sparql.Query {
	return &sparql.Query{Form: sparql.Ask, Pattern: &sparql.BGP{Triples: []sparql.Triple{patternOf(word)}}}
}

func verdictOn(m *Manager, word string) catalog.Verdict {
	return m.Catalog("films").Match(patternOf(word), catalog.DefaultGraph).Verdict
}

func expect(t *testing.T, m *Manager, word string, want catalog.Verdict) {
	t.Helper()
	if got := verdictOn(m, word); got != want {
		t.Fatalf("verdict %v on %q, want %v; status %+v", got, word, want, m.Status())
	}
}

func (*remote) Capabilities() backend.Capabilities { return backend.Capabilities{} }
