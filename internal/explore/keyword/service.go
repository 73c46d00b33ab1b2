// Package keyword answers keywords, such as "capital Albania", from a federation.
//
// An index matches the words to entities, classes and predicates. The cheapest
// trees that connect these in the type graph become SPARQL queries, and their
// solutions are the results. The package also looks up labels for other features.
package keyword

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
)

// ErrNotReady is returned until there is an index.
var ErrNotReady = errors.New("the search index is still being built")

// Store keeps the index across restarts.
type Store interface {
	// Load returns an error that wraps fs.ErrNotExist if there is no such value.
	Load(ctx context.Context, key string) ([]byte, error)
	// Save replaces a value wholly or not at all.
	Save(ctx context.Context, key string, data []byte) error
}

const storeKey = "keywords.index"

// Catalogs tell when the data has changed.
type Catalogs interface {
	// WaitReady waits for the first catalogs.
	WaitReady(ctx context.Context) error
	// Generation changes whenever a catalog does, and around each write.
	Generation() uint64
	// Version names the catalogs, also across restarts. It is "" if a backend has none.
	Version() string
}

// Options configure a Service.
type Options struct {
	// Backends are indexed. Private names the other members of Federation, which are never asked.
	Backends   []backend.Backend
	Private    []string
	Federation *federation.Federation
	Settings   index.Settings
	Catalogs   Catalogs
	// Extracts may be nil.
	Extracts *index.Extracts
	// Store may be nil. An index from it is used only for the same Identity and Settings.
	Store    Store
	Identity string
	// Timeout bounds a search, which then gives what it has found.
	Timeout time.Duration
	// MaxAge is the age at which an index is rebuilt though no change was seen.
	MaxAge time.Duration
	// Poll is the time between two looks at the catalogs. Zero means a second.
	Poll   time.Duration
	Logger *slog.Logger
}

// Service keeps an index up to date, and searches with it. It is safe for concurrent use.
type Service struct {
	options Options
	state   atomic.Pointer[state]
	ready   atomic.Bool
}

// state is the index in use.
type state struct {
	index *index.Index
	// unread names the backends that failed the last build. If kept is set, the index is an older one that has them.
	unread []string
	kept   bool
}

func (s *state) gaps() []string {
	gaps := slices.Clone(s.index.Report.Gaps)
	if s.kept {
		gaps = append(gaps, fmt.Sprintf("the index dates from %s, because backend %q could not be read again", s.index.Report.Built.Format(time.RFC3339), s.unread[0]))
	}
	return gaps
}

// New returns a Service that has no index until Run or Prepare gives it one.
func New(options Options) *Service {
	options.Poll = cmp.Or(options.Poll, time.Second)
	return &Service{options: options}
}

// Ready reports whether Run's first build has ended, whatever its outcome.
func (s *Service) Ready() bool { return s.ready.Load() }

// Index returns the index in use. It is nil before the first, and on a nil Service.
func (s *Service) Index() *index.Index {
	if s != nil {
		if current := s.state.Load(); current != nil {
			return current.index
		}
	}
	return nil
}

// Lookup returns up to limit entities that a text may name, best first. See index.Index.Lookup.
func (s *Service) Lookup(text string, limit int) ([]index.Hit, error) {
	x := s.Index()
	if x == nil {
		return nil, ErrNotReady
	}
	return x.Lookup(text, limit), nil
}

// Label returns the best name of an IRI, or else the IRI's last part. It works on a nil Service.
func (s *Service) Label(iri string) string { return s.Index().Label(iri) }

// Prepare gets an index for a single command: the stored one, unless that is known to be outdated or rebuild is set.
func (s *Service) Prepare(ctx context.Context, rebuild bool) error {
	s.load(ctx)
	if version := s.options.Catalogs.Version(); !rebuild && s.sound() && (version == "" || version == s.Index().Report.Version) {
		return nil
	}
	if rebuild {
		s.state.Store(nil)
	}
	return s.build(ctx)
}

// sound reports whether the index covers all backends and is young enough.
func (s *Service) sound() bool {
	current := s.state.Load()
	return current != nil && len(current.unread) == 0 && time.Since(current.index.Report.Built) < s.options.MaxAge
}

func (s *Service) identity(settings index.Settings) string {
	return fmt.Sprintf("%q %#v", s.options.Identity, settings)
}

func (s *Service) load(ctx context.Context) {
	if s.options.Store == nil {
		return
	}
	data, err := s.options.Store.Load(ctx, storeKey)
	var x *index.Index
	if err == nil {
		x, err = index.Decode(data, s.identity(s.options.Settings))
	}
	// Where k was left at its old default of 1, the index serves until a new one is built.
	if older := s.options.Settings; errors.Is(err, index.ErrForeign) && older.K == 0 {
		older.K = 1
		if x, err = index.Decode(data, s.identity(older)); err == nil {
			x.Report.Version = "outdated"
		}
	}
	switch {
	case err == nil:
		s.state.Store(&state{index: x, unread: x.Report.Missing})
	case !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, index.ErrForeign):
		s.options.Logger.Warn("the stored search index cannot be used, so it is built anew", "error", err)
	}
}

// build makes a new index and uses it, unless it lacks a backend that the present one has. It fails only when ctx ends.
func (s *Service) build(ctx context.Context) error {
	log, began := s.options.Logger, time.Now()
	x, err := index.Build(ctx, s.options.Backends, s.options.Settings, s.options.Extracts, s.Index(), s.options.Catalogs.Version(), func(err error) {
		log.Warn("a backend could not be read for the search index", "error", err)
	})
	if err != nil {
		return err
	}
	if old := s.Index(); old != nil {
		lost := slices.DeleteFunc(slices.Clone(x.Report.Missing), func(name string) bool { return slices.Contains(old.Report.Missing, name) })
		if len(lost) > 0 {
			s.state.Store(&state{index: old, unread: lost, kept: true})
			return nil
		}
	}
	s.state.Store(&state{index: x, unread: x.Report.Missing})
	log.Info("built the search index", "triples", x.Report.Triples, "names", len(x.Names), "patterns", len(x.Patterns), "took", time.Since(began), "gaps", x.Report.Gaps)
	if err := s.save(ctx, x); err != nil {
		log.Warn("the search index could not be stored, so the next start builds it again", "error", err)
	}
	return nil
}

func (s *Service) save(ctx context.Context, x *index.Index) error {
	if s.options.Store == nil {
		return nil
	}
	data, err := x.Encode(s.identity(s.options.Settings))
	if err != nil {
		return err
	}
	return s.options.Store.Save(ctx, storeKey, data)
}
