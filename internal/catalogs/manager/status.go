package manager

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// State says whether a backend's catalog is in use.
type State string

// The states. Only an Active catalog prunes.
const (
	Active State = "active"
	// Off is a backend whose level is "none".
	Off State = "off"
	// Missing is a backend that has not had a catalog yet.
	Missing State = "missing"
	// Suspended is a catalog that no recent check has confirmed, or none of whose parts is proved.
	Suspended State = "suspended"
)

// Status describes one backend's catalog.
type Status struct {
	Name  string `json:"name"`
	State State  `json:"state"`
	// Reason says why a catalog is suspended.
	Reason string `json:"reason,omitempty"`
	// Level is the one reached, which is below Configured after a step down.
	Level      data.Level `json:"level"`
	Configured data.Level `json:"configured"`
	// Shortfalls say what the catalog lacks, and why.
	Shortfalls []string `json:"shortfalls,omitempty"`
	// Age is that of the oldest proof in use.
	Age time.Duration `json:"age_ns"`
	// Triples is the size of the default graph, NamedTriples that of the named graphs, and Bytes that of the catalog.
	Triples      int64 `json:"triples"`
	NamedTriples int64 `json:"named_triples"`
	Bytes        int   `json:"bytes"`
	// Parts counts the predicates of both scopes. Of those, Proved prune, and Moving are being changed by others.
	Parts  int `json:"parts"`
	Proved int `json:"proved_parts"`
	Moving int `json:"moving_parts"`
	// Writing is set while a write through a gateway is under way.
	Writing bool `json:"writing"`
	// CountWindow is how long a change to a count can be missed, and Window how long any other. Both are zero for an embedded store.
	CountWindow time.Duration `json:"count_window_ns"`
	Window      time.Duration `json:"window_ns"`
	// Share is the part of the backend's time that keeping those windows takes.
	Share float64 `json:"upkeep_share"`
	// Busy and Transferred are what all work on the catalog has cost the backend so far.
	Busy        time.Duration `json:"busy_ns"`
	Transferred int64         `json:"transferred_bytes"`
	// Progress is set while a harvest runs.
	Progress  *harvest.Progress `json:"progress,omitempty"`
	LastError string            `json:"last_error,omitempty"`
	// Builds counts the catalogs that were built or loaded. These three only rise.
	Builds      int64 `json:"builds"`
	Audits      int64 `json:"audits"`
	AuditMisses int64 `json:"audit_misses"`
}

// Status describes every backend's catalog, in the order of the sources.
func (m *Manager) Status() []Status {
	all := make([]Status, len(m.keepers))
	for i, k := range m.keepers {
		all[i] = k.status()
	}
	return all
}

func (k *keeper) status() Status {
	current := k.published.Load()
	k.mutex.Lock()
	s := Status{
		Name: k.name, Configured: k.Level, Progress: k.progress, LastError: cmp.Or(k.faults[:]...), Bytes: k.bytes,
		Writing: k.writes.Load() > 0, Busy: time.Duration(k.busy.Load()), Builds: k.builds, Audits: k.audits, AuditMisses: k.auditMisses,
	}
	k.mutex.Unlock()
	_, s.Transferred = k.traffic.Totals()
	s.describe(current.View, k.VersionQuery != nil)
	switch {
	case k.Level == data.None:
		s.State = Off
	case current.Scopes[0].Triples == data.Uncounted:
		s.State = Missing
	case !k.Static && !k.manager.isFresh():
		s.State, s.Reason = Suspended, "the gateway is cut off from the others"
	case current.Level == data.None:
		s.State, s.Reason = Suspended, "no predicate could be listed"
	case current.catalog == nil:
		s.State, s.Reason = Suspended, "no recent check has confirmed it"
	case s.Proved == 0 && s.Moving == 0 && !current.Scopes[0].Holds():
		s.State, s.Reason = Suspended, "no part has a recent proof"
	default:
		s.State = Active
	}
	return s
}

func (s *Status) describe(view ledger.View, versioned bool) {
	s.Level, s.Shortfalls = view.Level, view.Shortfalls
	s.Triples, s.NamedTriples = max(view.Scopes[0].Triples, 0), max(view.Scopes[1].Triples, 0)
	for _, scope := range view.Scopes {
		for _, p := range scope.Predicates {
			s.Parts++
			if p.Holds() {
				s.Proved, s.Age = s.Proved+1, max(s.Age, time.Since(p.Proved))
			} else if !p.Moved.IsZero() {
				s.Moving++
			}
		}
	}
	if view.MaxAge == 0 {
		return
	}
	s.CountWindow, s.Window = min(2*view.Interval, view.MaxAge), view.MaxAge
	s.Share = float64(view.Windows.CountCost) / float64(view.Interval)
	if versioned {
		s.Window = s.CountWindow
	} else {
		s.Share += float64(view.ProofCost) / float64(view.MaxAge)
	}
}

// Stored returns a backend's stored catalog to look at, and the status that a gateway would give it,
// without asking the backend. The error wraps fs.ErrNotExist if there is none for this configuration.
func Stored(ctx context.Context, options Options, source Source) (*data.Summary, Status, error) {
	options.Sources = []Source{source}
	k, status := New(options).keepers[0], Status{Name: source.Backend.Name()}
	defer k.withdraw()
	content, since, err := k.archive.Load(ctx, k.name)
	if err != nil {
		return nil, status, err
	}
	stored, err := data.Decode(content)
	if err == nil && stored.Identity != source.identity() {
		err = fmt.Errorf("%w for this configuration", fs.ErrNotExist)
	}
	if err != nil {
		return nil, status, fmt.Errorf("%s: %w", CatalogKey(k.name), err)
	}
	k.ledger.Load(k.ledger.Ticket(), stored, since)
	status.describe(k.ledger.View(), source.VersionQuery != nil)
	return k.ledger.Snapshot(), status, nil
}

// Percent is Share in hundredths.
func (s Status) Percent() float64 { return 100 * s.Share }
