// Package manager builds, stores and refreshes the catalogs of all backends,
// and hands out only those that may be trusted now.
package manager

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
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
	Dump []string
	// Vouched is set if the operator says that Dump is current, whatever has been written before.
	Vouched bool
	Budget  harvest.Budget
	// VersionQuery, if set, is a SELECT whose answer changes when the data does. It replaces counts and checksums.
	VersionQuery *sparql.Query
	// Tap is that of harvest.Options.
	Tap func(scope int, predicate string) harvest.Tap
	// AllLive and Live name the predicates that others may write at any time.
	AllLive bool
	Live    []string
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
	// Cluster is nil for a gateway that stands alone. If set, it keeps the catalogs in place of Store.
	Cluster Cluster
	// Rebuild harvests anew, without rests, and is ready only when that is done. It resumes an unfinished catalog.
	Rebuild bool
	// StoredOnly harvests no endpoint: it uses what is stored, once a check has confirmed that.
	StoredOnly bool
	// Parallel bounds the harvests that run at once.
	Parallel int

	// ProbeInterval is the time between two checks, and MaxAge how long a proof lasts.
	// Each has a default, which grows for a backend that is slow to count. A value that is set holds as it is.
	ProbeInterval, MaxAge time.Duration
	// TrustWhileDown takes a backend that cannot be reached as unchanged, so
	// that its outage fails only the queries that need it. MaxAge still holds.
	TrustWhileDown bool
	// Debounce is the least pause between two rounds of work on a backend. It is 2 seconds by default.
	Debounce time.Duration
	// WriteLimit is how long a backend might go on with a write that has been given up on.
	WriteLimit time.Duration

	// AuditShare is the share of offered audits that is run. Zero runs none.
	AuditShare float64
	// AuditDelay keeps an audit away from the query behind it, 5 seconds by default.
	AuditDelay time.Duration

	// Wanted, if set, is called before each round for the patterns for which a backend was asked in vain.
	Wanted func(backend string) [][]sparql.Triple
	// OnProgress, if set, is called as harvests go on, from several goroutines.
	OnProgress func(name string, progress harvest.Progress)
	Logger     *slog.Logger
}

func (o Options) withDefaults() Options {
	o.Parallel = cmp.Or(o.Parallel, config.DefaultParallel)
	o.Debounce = cmp.Or(o.Debounce, 2*time.Second)
	o.AuditDelay = cmp.Or(o.AuditDelay, 5*time.Second)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	return o
}

func (o *Options) ledgerOptions(source Source) ledger.Options {
	options := ledger.Options{Identity: source.identity(), Level: source.Level, Debounce: o.Debounce, AllLive: source.AllLive, Live: source.Live}
	if !source.Static {
		options.Interval, options.StretchInterval = cmp.Or(o.ProbeInterval, config.DefaultProbeInterval), o.ProbeInterval == 0
		options.MaxAge, options.StretchMaxAge = cmp.Or(o.MaxAge, config.DefaultMaxAge), o.MaxAge == 0
	}
	return options
}
