package index

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Extracts keeps on disk what an index needs of each part of a catalog, under a stamp of that part's content.
// The harvest fills them as it reads, and a build asks a backend only for what has changed since.
type Extracts struct {
	Dir      string
	Settings Settings
	// Backends names those that have extracts, and Catalog returns what is proved of one now, or nil.
	Backends []string
	Catalog  func(backend string) *data.Summary
	// Harvesting, if set, tells whether parts that have not been read soon will be. Need has one read before others.
	Harvesting func(backend string) bool
	Need       func(backend, predicate string)
	Logger     *slog.Logger
}

// piece is some triples of one predicate.
type piece struct {
	predicate string
	// scope is that of a catalog, or bothScopes.
	scope int
	ends  ends
}

const bothScopes = 2

// ends says which triples a piece has.
type ends uint8

const (
	anyEnds ends = iota
	groundEnds
	blankEnds
)

func hashed(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

func (e *Extracts) folder(backend string) string { return filepath.Join(e.Dir, hashed(backend)) }

func (e *Extracts) extract(backend string, p piece, stamp string) extract {
	return extract{filepath.Join(e.folder(backend), p.fileName()), fmt.Sprintf("%s %q", stamp, e.Settings.Naming)}
}

func (p piece) fileName() string { return fmt.Sprint(hashed(p.predicate), "-", p.scope, "-", p.ends) }

// catalog is nil for a backend without extracts.
func (e *Extracts) catalog(backend string) *data.Summary {
	if e == nil || !slices.Contains(e.Backends, backend) {
		return nil
	}
	return e.Catalog(backend)
}

// contentStamp falls back on the time of the proof, where that says nothing of the content.
func contentStamp(p *data.Predicate) string {
	if p.Digest == 0 && p.Checksum == "" {
		return fmt.Sprint(p.Triples, " proved ", p.Proved.UnixNano())
	}
	return fmt.Sprint(p.Triples, " ", p.Digest, " ", p.Checksum)
}

// partsOf lists the parts of both scopes by predicate.
func partsOf(known *data.Summary) map[string][2]*data.Predicate {
	parts := map[string][2]*data.Predicate{}
	for scope := 0; known != nil && scope < len(known.Scopes); scope++ {
		for i := range known.Scopes[scope].Predicates {
			p := &known.Scopes[scope].Predicates[i]
			pair := parts[p.IRI]
			pair[scope] = p
			parts[p.IRI] = pair
		}
	}
	return parts
}

func isCurrent(p *data.Predicate) bool { return p.Holds() && !p.Written }

// state is what a catalog proves of the triples that a source has of a predicate. The stamp is empty if that is nothing.
type state struct {
	scope  int
	stamp  string
	blanks bool
}

func (s *source) stateOf(predicate string) (st state) {
	unnamed, named := s.parts[predicate][0], s.parts[predicate][1]
	var parts []*data.Predicate
	switch _, merged := s.Backend.(graphs.Merged); {
	case unnamed == nil && named == nil, !merged && unnamed == nil:
		return st
	case !merged:
		parts = []*data.Predicate{unnamed}
	case !s.listed[0] || !s.listed[1]:
		return st
	case named == nil, unnamed != nil && isCurrent(named) && named.Checksum != "" && named.Checksum == unnamed.Checksum:
		parts = []*data.Predicate{unnamed}
	case unnamed == nil:
		st.scope, parts = 1, []*data.Predicate{named}
	default:
		st.scope, parts = bothScopes, []*data.Predicate{unnamed, named}
	}
	for _, p := range parts {
		if !isCurrent(p) {
			return state{}
		}
		st.stamp += contentStamp(p) + ";"
		st.blanks = st.blanks || p.Subjects == nil || p.Subjects.Kinds().Blanks || p.Objects.Kinds().Blanks
	}
	return st
}

// Tap returns what a backend's harvest is to show its triples to.
func (e *Extracts) Tap(backend string) func(scope int, predicate string) harvest.Tap {
	return func(scope int, predicate string) harvest.Tap {
		return &tap{Extracts: e, backend: backend, piece: piece{predicate, scope, groundEnds}, writer: extractWriter{dir: e.folder(backend)}}
	}
}

type tap struct {
	*Extracts
	backend string
	piece   piece
	writer  extractWriter
	cut     bool
}

func (t *tap) Add(subject, object rdf.Term) {
	if t.cut = t.writer.rows >= t.Settings.budget(t.Settings.rank(t.piece.predicate)); !t.cut {
		t.writer.add(statement{subject: subject, object: t.Settings.reduce(t.piece.predicate, object)})
	}
}

func (t *tap) Close(part *data.Predicate) {
	defer t.writer.drop()
	if part != nil {
		t.keep(&t.writer, t.extract(t.backend, t.piece, contentStamp(part)+";"), !t.cut)
	}
}

func (e *Extracts) keep(w *extractWriter, as extract, whole bool) {
	if err := w.keep(as, whole); err != nil {
		e.Logger.Warn("an extract for the search index could not be stored, so its triples will be read again", "error", err)
	}
}

// sweep removes the extracts of backends and predicates that are gone, and what a killed process has left.
func (e *Extracts) sweep(sources []*source) {
	removeUnless := func(dir string, wanted func(fs.DirEntry) bool) {
		entries, _ := os.ReadDir(dir) // There may be none.
		for _, entry := range entries {
			if !wanted(entry) {
				_ = os.RemoveAll(filepath.Join(dir, entry.Name())) // It only takes up room.
			}
		}
	}
	folders := map[string]bool{}
	for _, backend := range e.Backends {
		folders[hashed(backend)] = true
	}
	removeUnless(e.Dir, func(entry fs.DirEntry) bool { return folders[entry.Name()] })
	for _, s := range sources {
		if !s.listed[0] {
			continue
		}
		used := map[string]bool{}
		for predicate := range s.parts {
			used[hashed(predicate)] = true
		}
		removeUnless(e.folder(s.Name()), func(entry fs.DirEntry) bool {
			predicate, _, _ := strings.Cut(entry.Name(), "-")
			info, err := entry.Info()
			return used[predicate] || err != nil || time.Since(info.ModTime()) < 24*time.Hour
		})
	}
}

// awaits reports whether the harvest is yet to read a predicate, which the build then leaves to it.
func (s *source) awaits(predicate string) bool {
	p := cmp.Or(s.parts[predicate][0], s.parts[predicate][1])
	return s.harvesting && p != nil && !p.Scanned() && !p.Written && p.Moved.IsZero()
}

// awaitHarvest leaves out a whole backend whose names are still to come, or whose harvest is near its end.
// An index of its other triples would be of little use, and as large as the one that replaces it.
func (s *source) awaitHarvest() {
	const near = 10
	unread, nameless := 0, false
	for predicate, count := range s.counts {
		if !s.awaits(predicate) {
			continue
		}
		if s.waiting, unread = true, unread+count; s.settings.rank(predicate) != ofOthers {
			nameless = true
			s.extracts.Need(s.Name(), predicate)
		}
	}
	if nameless || s.waiting && unread <= near*s.settings.MaxTriples {
		s.counts = nil
	}
}

// contentOf returns the Content of an index of the sources. An embedded store never changes.
func contentOf(sources []*source) string {
	var stamps []string
	for _, s := range sources {
		if s.failure != nil || s.waiting || s.extracts == nil {
			return ""
		}
		for _, predicate := range slices.Sorted(maps.Keys(s.counts)) {
			st := s.stateOf(predicate)
			if st.stamp == "" && s.Capabilities().Index == nil {
				return ""
			}
			stamps = append(stamps, fmt.Sprint(s.Name(), predicate, st))
		}
	}
	return hashed(fmt.Sprintf("%q", stamps))
}
