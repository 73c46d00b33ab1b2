package index

import (
	"cmp"
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// source is a backend while it is read.
type source struct {
	backend.Backend
	// counts holds the triples of each predicate, and quotas how many of them the budget allows.
	counts, quotas map[string]int
	// uncounted is set if counts are those of a sample.
	uncounted bool
	// typedBlanks is set if a blank node may have a class.
	typedBlanks bool
	failure     error

	settings Settings
	extracts *Extracts
	// parts are those of the catalog when the build began. listed tells for each scope whether those are all.
	parts  map[string][2]*data.Predicate
	listed [2]bool
	// waiting is set if a predicate is left to the harvest.
	harvesting, waiting bool
}

// countByCatalog reports whether the catalog knows the sizes of all predicates.
func (s *source) countByCatalog() bool {
	_, merged := s.Backend.(graphs.Merged)
	s.counts = map[string]int{}
	for predicate, pair := range s.parts {
		for scope, p := range pair {
			if p == nil || scope == 1 && !merged {
				continue
			} else if p.Written || !p.Moved.IsZero() {
				return false
			}
			s.counts[predicate] += int(min(p.Triples, math.MaxInt32/2))
		}
	}
	return s.listed[0] && (s.listed[1] || !merged)
}

// survey has all backends count their triples, at the same time.
func survey(ctx context.Context, backends []backend.Backend, settings Settings, extracts *Extracts) []*source {
	// A backend that hangs must leave time to read the others.
	patience := settings.Timeout / 8
	sources := make([]*source, len(backends))
	var group sync.WaitGroup
	for i, b := range backends {
		known := extracts.catalog(b.Name())
		s := &source{Backend: b, quotas: map[string]int{}, settings: settings, extracts: extracts, parts: partsOf(known)}
		for scope := 0; known != nil && scope < len(s.listed); scope++ {
			s.listed[scope] = known.Scopes[scope].Whole && known.Scopes[scope].Holds()
		}
		sources[i], s.harvesting = s, known != nil && extracts.Harvesting != nil && extracts.Harvesting(b.Name())
		group.Go(func() {
			defer s.awaitHarvest()
			asking, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			if graphs.HasOwn(asking, b, known) {
				s.Backend = graphs.Merged{Backend: b}
			}
			if s.countByCatalog() {
				return
			}
			s.counts = nil
			everything := build.AnyTriple()
			if s.failure = s.count(ctx, patience, everything); s.failure != nil && !isOutage(s.failure) {
				s.uncounted = true
				s.failure = s.count(ctx, patience, build.First(int64(max(1, settings.MaxTriples/len(backends))), everything, "p"))
			}
		})
	}
	group.Wait()
	return sources
}

func (s *source) count(ctx context.Context, patience time.Duration, triples sparql.Pattern) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	sizes, err := harvest.Census(ctx, s, triples)
	if err != nil {
		return err
	}
	s.counts = make(map[string]int, len(sizes))
	for predicate, size := range sizes {
		s.counts[predicate] = int(min(size, math.MaxInt32))
	}
	return nil
}

// allot gives types, names and all else a budget each. It reports whether anything was cut.
func allot(sources []*source, settings Settings) (cut bool) {
	for _, rank := range []int{ofTypes, ofNames, ofOthers} {
		cut = shareOut(sources, settings.budget(rank), func(predicate string) bool { return settings.rank(predicate) == rank }) || cut
	}
	return cut
}

// shareOut passes on what a small predicate leaves, so that a big one crowds out no other.
func shareOut(sources []*source, left int, among func(predicate string) bool) (cut bool) {
	type claim struct {
		source    *source
		predicate string
		count     int
	}
	var claims []claim

	for _, s := range sources {
		for predicate, count := range s.counts {
			if among(predicate) {
				claims = append(claims, claim{s, predicate, count})
			}
		}
	}
	slices.SortStableFunc(claims, func(a, b claim) int {
		return cmp.Or(cmp.Compare(a.count, b.count), cmp.Compare(a.predicate, b.predicate))
	})
	for i, c := range claims {
		quota := min(c.count, left/(len(claims)-i))
		c.source.quotas[c.predicate], left = quota, left-quota
		cut = cut || quota < c.count
	}
	return cut
}

// statement is a triple of a known predicate, with one class of each end that is a blank node.
type statement struct{ subject, object, subjectClass, objectClass rdf.Term }

// read visits a predicate's triples within its quota, and reports whether those were all.
func (s *source) read(ctx context.Context, predicate string, visit func(statement)) (bool, error) {
	count, quota := s.counts[predicate], s.quotas[predicate]
	if quota == 0 {
		return count == 0 && !s.uncounted, nil
	}
	if s.awaits(predicate) {
		return false, nil
	}
	sample, isType, st := quota < count || s.uncounted, predicate == rdf.Type, s.stateOf(predicate)
	rows := 0
	counting := func(found statement) {
		rows++
		s.typedBlanks = s.typedBlanks || isType && found.subject.IsBlank()
		visit(found)
	}
	r := reading{piece: piece{predicate, st.scope, groundEnds}, stamp: st.stamp, quota: quota, sample: sample, filtered: st.blanks}
	if st.stamp == "" {
		r.ends, r.classes = anyEnds, s.typedBlanks && !isType
	}
	err := s.readPiece(ctx, r, counting)
	if sample {
		r.quota -= rows
	}
	if r.ends, r.classes = blankEnds, s.typedBlanks && !isType; err == nil && st.blanks && r.quota > 0 {
		if types := s.stateOf(rdf.Type).stamp; r.classes && types == "" {
			r.stamp = ""
		} else if r.classes {
			r.stamp += types
		}
		err = s.readPiece(ctx, r, counting)
	}
	complete := err == nil && !sample
	s.typedBlanks = s.typedBlanks || isType && !complete
	return complete, err
}

func link(subject sparql.Var, predicate string, object sparql.Var) sparql.Pattern {
	return build.Triple(build.Var(subject), build.IRI(predicate), build.Var(object))
}

// reading asks for a piece. Without a stamp it has no extract.
type reading struct {
	piece
	stamp string
	quota int
	// filtered is set if the predicate has triples with other ends too.
	sample, filtered, classes bool
}

func (s *source) readPiece(ctx context.Context, r reading, visit func(statement)) error {
	var stored extract
	var writer *extractWriter
	if r.stamp != "" {
		limit := 0
		if r.sample {
			limit = r.quota
		}
		if stored = s.extracts.extract(s.Name(), r.piece, r.stamp); stored.read(limit, visit) {
			return nil
		}
		writer = &extractWriter{dir: filepath.Dir(stored.path)}
		defer writer.drop()
	}
	rows := 0
	err := backend.Each(ctx, s, r.query(), func(row []rdf.Term) error {
		// Data may have grown since it was counted, and each class of a blank node is a row.
		if rows++; rows > 16*r.quota+1000 {
			return &backend.Error{Backend: s.Name(), Failure: backend.Broken, Err: errors.New("it sent far more triples than it had counted")}
		}
		found := statement{subject: row[0], object: s.settings.reduce(r.predicate, row[1])}
		if len(row) > 2 {
			found.subjectClass, found.objectClass = row[2], row[3]
		}
		if visit(found); writer != nil {
			writer.add(found)
		}
		return nil
	})
	if err == nil && writer != nil {
		s.extracts.keep(writer, stored, !r.sample || rows < r.quota)
	}
	return err
}

// query asks for the classes of blank nodes along with their triples, since no later request could name them.
func (r reading) query() *sparql.Query {
	vars := []sparql.Var{"s", "o"}
	pattern := link("s", r.predicate, "o")
	if r.ends == blankEnds {
		pattern = build.Filter(pattern, build.AnyBlank(vars...))
	} else if r.filtered {
		pattern = build.Filter(pattern, build.Not(build.AnyBlank("s")), build.Not(build.AnyBlank("o")))
	}
	if r.sample {
		pattern = build.First(int64(r.quota), pattern, vars...)
		if !r.classes {
			return &sparql.Query{Pattern: pattern}
		}
	}
	if r.classes {
		for _, end := range []sparql.Var{"s", "o"} {
			pattern = &sparql.LeftJoin{Left: pattern, Right: link(end, rdf.Type, end+"Class"), Condition: build.AnyBlank(end)}
			vars = append(vars, end+"Class")
		}
	}
	return build.Select(pattern, vars...)
}
