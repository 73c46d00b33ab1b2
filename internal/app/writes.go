package app

import (
	"context"
	"fmt"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Write is an update on its way to a backend.
type Write struct {
	shared *cluster.Write
	end    func(pending bool)
}

// BeginWrite returns once no catalog or cache, on any gateway, can hide what an update does. A nil
// update is one that could not be parsed. After an error it must not be sent.
func (s *System) BeginWrite(ctx context.Context, target *Member, update *sparql.Update, timeout time.Duration) (*Write, error) {
	change := ledger.ChangeOf(update)
	if target.Source.Capabilities().Infers && (len(change.Inserted) > 0 || len(change.Rewritten) > 0) {
		change = ledger.Announcement()
	}
	if s.Cluster == nil {
		return &Write{end: s.Catalogs.BeginWrite(target.Name, change)}, nil
	}
	// Announcing takes two leases at worst.
	shared, err := s.Cluster.BeginWrite(ctx, target.Name, change, timeout+2*s.Config.Cluster.Lease)
	if err != nil {
		return nil, err
	}
	return &Write{shared, shared.End}, nil
}

// Confirm says whether the client may be told what the backend has answered.
func (w *Write) Confirm(ctx context.Context) error {
	if w.shared == nil {
		return nil
	}
	return w.shared.Confirm(ctx)
}

// End is told whether the backend may still apply the update.
func (w *Write) End(pending bool) { w.end(pending) }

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
