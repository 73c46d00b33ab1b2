package cluster

import (
	"flag"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// TestMain runs more tests at once than there are cores, since they mostly wait for leases to run out.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "16") // The command line, which is parsed later, has the last word.
	m.Run()
}

const testLease = 2 * time.Second

func optionsFor(url string) Options {
	return Options{URLs: []string{url}, Lease: testLease}.withDefaults()
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// holds counts what a Node asks of its catalogs. The empty name stands for all backends.
type holds struct {
	mu           sync.Mutex
	open, raised map[string]int
	version      uint64
	last         ledger.Change
}

func (h *holds) holding(name string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.open[name] > 0
}

func (h *holds) ever(name string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.raised[name] > 0
}

type testNode struct {
	*Node
	holds
}

func follow(t *testing.T, options Options) *testNode {
	n := &testNode{Node: NewNode(options), holds: holds{open: map[string]int{}, raised: map[string]int{}}}

	t.Cleanup(n.Close)
	n.Follow(t.Context(), &n.holds)
	return n
}

func join(t *testing.T, url string) *testNode {
	t.Helper()
	return joinWith(t, optionsFor(url))
}

// lasting is for tests that wait for no lease to run out, so that a busy machine ends none.
func lasting(url string) Options { return Options{URLs: []string{url}, Lease: time.Minute} }

func joinWith(t *testing.T, options Options) *testNode {
	t.Helper()
	n := follow(t, options)
	eventually(t, "the node has joined", n.Fresh)
	return n
}

// caches reports whether something cached now could be used next.
func (n *testNode) caches() bool {
	first := n.Generation()
	return n.Generation() == first
}

func (n *testNode) beginWrite(t *testing.T, backend string, limit time.Duration) (write *Write) {
	t.Helper()
	eventually(t, "the write is announced", func() bool {
		write, _ = n.BeginWrite(t.Context(), backend, ledger.Announcement("urn:p"), limit)
		return write != nil
	})
	return write
}

func (n *testNode) acquire(t *testing.T, backend string) (release func()) {
	t.Helper()
	eventually(t, "the lease is granted", func() (granted bool) {
		release, granted = n.Acquire(t.Context(), backend)
		return granted
	})
	return release
}

func connected(t *testing.T, url string) *link {
	t.Helper()
	l := &link{Options: optionsFor(url)}
	t.Cleanup(l.close)
	check(t, l.connect())
	return l
}

func journalAt(t *testing.T, url string) (journal jetstream.KeyValue) {
	t.Helper()
	l := connected(t, url)
	eventually(t, "the journal is open", func() bool {
		var err error
		journal, err = l.journal(t.Context())
		return err == nil
	})
	return journal
}

func (h *holds) Hear(name string, change ledger.Change) func(bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.open[name]++
	h.raised[name]++
	h.version, h.last = h.version+1, change
	return func(bool) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.open[name]--
		h.version++
	}
}

func (h *holds) DoubtAll() { h.Hear("", ledger.Announcement())(false) }

// Generation is what a manager would make of the writes to "films".
func (n *testNode) Generation() uint64 {
	fresh := n.Fresh()
	n.holds.mu.Lock()
	defer n.holds.mu.Unlock()
	if !fresh || n.open["films"] > 0 {
		n.version++
	}
	return n.version
}
