package manager

import (
	"context"
	"fmt"
	"io/fs"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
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
	// Suspended is a catalog that was dropped, is too old, or was not confirmed in time.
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
	// Age is the time since the harvest began.
	Age time.Duration `json:"age_ns"`
	// Triples is the size of the default graph, NamedTriples that of the named graphs, and Bytes that of the catalog.
	Triples      int64 `json:"triples"`
	NamedTriples int64 `json:"named_triples"`
	Bytes        int   `json:"bytes"`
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
	all := make([]Status, len(m.members))
	for i, member := range m.members {
		all[i] = member.status()
	}
	return all
}

func (m *member) status() Status {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	s := Status{
		Name: m.name, Level: data.None, Configured: m.Level, Progress: m.progress, LastError: m.lastError,
		Builds: m.builds, Audits: m.audits, AuditMisses: m.auditMisses,
	}
	if e := m.current; e != nil {
		s.Level, s.Shortfalls, s.Age, s.Bytes = e.Level, e.Shortfalls, time.Since(e.Started), e.bytes
		s.Triples, s.NamedTriples = e.Scopes[0].Triples, max(e.Scopes[1].Triples, 0)
	}
	switch {
	case m.Level == data.None:
		s.State = Off
	case m.published.Load() != nil:
		s.State = Active
	case m.current == nil && m.reason == "":
		s.State = Missing
	case m.current == nil:
		s.State, s.Reason = Suspended, m.reason
	case s.Age >= m.options.MaxAge:
		s.State, s.Reason = Suspended, "it is older than the maximum age"
	default:
		s.State, s.Reason = Suspended, "no recent probe has confirmed it"
	}
	return s
}

// Stored returns a backend's stored catalog to look at, however old it is, and
// without asking the backend. The error wraps fs.ErrNotExist if there is none
// for this configuration.
func Stored(ctx context.Context, store Store, source Source) (*data.Summary, error) {
	key := keyOf(source.Backend.Name(), catalogKey)
	content, err := store.Load(ctx, key)
	if err != nil {
		return nil, err
	}
	stored, err := data.Decode(content)
	if err == nil && stored.Identity != source.identity() {
		err = fmt.Errorf("%w for this configuration", fs.ErrNotExist)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return stored, nil
}
