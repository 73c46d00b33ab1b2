package app

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Write is an update on its way to a backend.
type Write struct {
	backend string
	change  ledger.Change
	shared  *cluster.Write
	// ends has a function for each system that has been told of the write.
	ends  []func(pending bool)
	among *Writes
}

// Confirm says whether the client may be told what the backend has answered.
func (w *Write) Confirm(ctx context.Context) error {
	if w.shared == nil {
		return nil
	}
	return w.shared.Confirm(ctx)
}

// End is told whether the backend may still apply the update.
func (w *Write) End(pending bool) {
	w.among.mutex.Lock()
	delete(w.among.running, w)
	w.among.mutex.Unlock()
	for _, end := range w.ends {
		end(pending)
	}
}

// Announce says that others have changed some predicates of a backend, or any if none is named.
func (s *System) Announce(ctx context.Context, name string, predicates []string) error {
	for _, predicate := range predicates {
		if !iri.IsAbsolute(predicate) || !iri.IsWritable(predicate) {
			return &PredicateError{predicate}
		}
	}
	change := ledger.Announcement(predicates...)
	if s.Cluster == nil {
		s.Catalogs.Announce(name, change)
		return nil
	}
	write, err := s.Cluster.BeginWrite(ctx, name, change, 2*s.Config.Cluster.Lease)
	if err == nil {
		write.End(false)
	}
	return err
}

// PredicateError is a text that was given as a predicate, and is none.
type PredicateError struct{ Text string }

func (e *PredicateError) Error() string {
	return fmt.Sprintf("a predicate must be an absolute IRI without angle brackets, found %q", e.Text)
}

// Writes are those under way in a process. They outlast the system that they began under.
type Writes struct {
	// Handover is held shared while a write begins, and alone while one system succeeds another.
	Handover sync.RWMutex

	mutex   sync.Mutex
	running map[*Write]bool
}

// Begin returns once no catalog or cache, on any gateway, can hide what an update does. A nil
// update is one that could not be parsed. After an error it must not be sent.
func (all *Writes) Begin(ctx context.Context, s *System, target *Member, update *sparql.Update, timeout time.Duration) (*Write, error) {
	w := &Write{backend: target.Name, change: ledger.ChangeOf(update), among: all}
	if target.Source.Capabilities().Infers && (len(w.change.Inserted) > 0 || len(w.change.Rewritten) > 0) {
		w.change = ledger.Announcement()
	}
	if s.Cluster == nil {
		w.ends = append(w.ends, s.Catalogs.BeginWrite(w.backend, w.change))
	} else {
		var err error
		// Announcing takes two leases at worst.
		if w.shared, err = s.Cluster.BeginWrite(ctx, w.backend, w.change, timeout+2*s.Config.Cluster.Lease); err != nil {
			return nil, err
		}
		w.ends = append(w.ends, w.shared.End)
	}
	all.mutex.Lock()
	defer all.mutex.Unlock()
	if all.running == nil {
		all.running = map[*Write]bool{}
	}
	all.running[w] = true
	return w, nil
}

// Running returns the number of writes that have begun and not ended.
func (all *Writes) Running() int {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	return len(all.running)
}

// handOver has a new system's catalogs take in the writes under way. None ends while adopt copies the old ones.
func (all *Writes) handOver(s *System, adopt func()) {
	all.mutex.Lock()
	defer all.mutex.Unlock()
	adopt()
	for w := range all.running {
		w.ends = append(w.ends, s.Catalogs.BeginWrite(w.backend, w.change))
	}
}
