// Package manager builds, stores and refreshes the catalogs of all backends,
// and hands out only those that may be trusted now.
package manager

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Source is a backend, and how to catalog it.
type Source struct {
	Backend backend.Backend
	// Identity lists all that decides which data the backend shows, such as its
	// URLs, graphs and user. A stored catalog is loaded only for the same
	// identity. It is kept as a digest.
	Identity []string
	// Level is Full by default.
	Level data.Level
	// Static is set for an embedded store. Its catalog is built once, and never stored, probed or audited.
	Static bool
	// Dump lists RDF files to read in place of the backend, if its counts agree with them.
	Dump   []string
	Budget harvest.Budget
}

// identity leaves out the dump, which is only another way to read the same data.
func (s Source) identity() string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %d %d", s.Backend.Name(), s.Identity, s.Level, s.Budget.Triples))
	return hex.EncodeToString(digest[:16])
}

// Options configure a Manager. Only Sources is needed.
type Options struct {
	Sources []Source
	// Store keeps catalogs across restarts. Without one they are built at each start.
	Store Store
	// Leases is nil if this gateway harvests for itself.
	Leases Leases
	// Written, if set, reports whether a backend has been written to through any gateway. Its dump is then not used.
	Written func(name string) bool
	// Rebuild makes each first catalog a new harvest, even if one is stored. It may resume from a checkpoint.
	Rebuild bool
	// Parallel bounds the harvests that run at once.
	Parallel int

	// ProbeInterval is the time between two counts of a backend's triples. A
	// catalog is withdrawn two intervals after the last count that confirmed it began.
	ProbeInterval time.Duration
	// TrustWhileDown takes a backend that answers nothing at all as unchanged, so
	// that its outage fails only the queries that need it. MaxAge still holds.
	TrustWhileDown bool
	// MaxAge is how long after its harvest began a catalog is used.
	MaxAge time.Duration
	// Debounce is the pause between the last write and the rebuild, and the
	// first pause after a failure. It is 2 seconds by default.
	Debounce time.Duration

	// AuditShare is the share of offered audits that is run. Zero runs none.
	AuditShare float64
	// AuditDelay keeps an audit away from the query behind it, 5 seconds by default.
	AuditDelay time.Duration

	// Wanted, if set, is called before each harvest for the patterns that are frequent in traffic.
	Wanted func() [][]sparql.Triple
	// OnChange, if set, is called after Generation has changed on account of a backend.
	OnChange func(name string)
	// OnProgress, if set, is called as harvests go on, from several goroutines.
	OnProgress func(name string, progress harvest.Progress)
	Logger     *slog.Logger
}

func (o Options) withDefaults() Options {
	o.Parallel = cmp.Or(o.Parallel, config.DefaultParallel)
	o.ProbeInterval = cmp.Or(o.ProbeInterval, config.DefaultProbeInterval)
	o.MaxAge = cmp.Or(o.MaxAge, config.DefaultMaxAge)
	o.Debounce = cmp.Or(o.Debounce, 2*time.Second)
	o.AuditDelay = cmp.Or(o.AuditDelay, 5*time.Second)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return o
}

// Leases decide which of several gateways that share a Store harvests a backend.
type Leases interface {
	// Acquire returns at once. Without the lease, the Manager looks for the
	// holder's catalog in the Store, and asks again a little later.
	Acquire(ctx context.Context, name string) (release func(), granted bool)
}
