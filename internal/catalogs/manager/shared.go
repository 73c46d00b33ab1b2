package manager

import (
	"context"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// Archive keeps catalogs, and knows what has been written since each was saved.
type Archive interface {
	// Load fails with fs.ErrNotExist if there is no catalog, or none but the one that it gave last.
	Load(ctx context.Context, name string) (content []byte, since ledger.Change, err error)
	// Save stores what snapshot returns, which takes in all writes that have begun.
	Save(ctx context.Context, name string, snapshot func() ([]byte, error)) error
}

// Cluster is the other gateways. It tells the Manager of all writes through Hear, this gateway's own too.
type Cluster interface {
	Archive
	// Acquire takes the lease to harvest a backend, or returns at once without it.
	Acquire(ctx context.Context, name string) (release func(), granted bool)
	// Fresh is false while a write could go unnoticed.
	Fresh() bool
	// Written reports whether a backend has ever been written to through a gateway.
	Written(name string) bool
	// Refute tells the others that the backend has contradicted its catalog.
	Refute(ctx context.Context, name string, change ledger.Change) error
}
