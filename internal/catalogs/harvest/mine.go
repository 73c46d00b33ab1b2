package harvest

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patternmine"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/patterns"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// mostBuilt bounds the indexes that are kept of earlier readings.
const mostBuilt = 4

// mine indexes the patterns of the default graph. Pairs come from what has been read.
// The backend is asked about the patterns from traffic, and about levels only if their size is configured.
func (r *run) mine(ctx context.Context) error {
	wanted := digestOf(r.Wanted)
	if r.dumped == nil && len(r.built) == 0 && !r.ledger.MiningDue(wanted) {
		return nil
	}
	view := r.ledger.View()
	known := view.Scopes[0]
	known.Predicates = slices.DeleteFunc(known.Predicates, func(p data.Predicate) bool { return !p.Holds() })
	options := patterns.Options{
		Predicates: largestFirst(known.Sizes()), Classes: largestFirst(known.Classes),
		Wanted: r.Wanted, CannotJoin: cannotJoin(known.Predicates),
		MaxSize: r.Budget.PatternSize, MaxRequests: r.Budget.PatternRequests, MaxTime: r.Budget.PatternTime,
		Wait: r.wait,
		Progress: func(p patterns.Progress) {
			r.report(Progress{Stage: "mining", Done: int64(p.Checked), Total: int64(p.Candidates)})
		},
	}
	indexes := r.builtIndexes(view.Patterns, known.Predicates)
	wantedOnly := r.Level != data.Full || r.dumped != nil || r.Budget.PatternSize == 0
	if wantedOnly {
		unwanted := unusedBy(r.Wanted)
		options.Predicates, options.Classes = slices.DeleteFunc(options.Predicates, unwanted), slices.DeleteFunc(options.Classes, unwanted)
		options.MaxSize = 1
	}
	if len(known.Predicates) > 0 && !r.paged && (!wantedOnly || len(r.Wanted) > 0) {
		r.report(Progress{Stage: "mining"})
		index, err := patternmine.Mine(ctx, r.source, options)
		if err != nil {
			return err
		}
		indexes = append(indexes, index)
	}
	r.ledger.Mined(r.ticket, indexes, known.Predicates, wanted)
	return nil
}

// digestOf does not depend on the order of the patterns, which changes with their frequency.
func digestOf(wanted [][]sparql.Triple) (sum uint64) {
	for _, triples := range wanted {
		sum += xxhash.Sum64String(fmt.Sprint(triples))
	}
	return sum
}

func cannotJoin(parts []data.Predicate) func(a, b patterns.Slot) bool {
	terms := map[patterns.Slot]*data.Terms{}
	for _, p := range parts {
		terms[patterns.Slot{Predicate: p.IRI}], terms[patterns.Slot{Predicate: p.IRI, Object: true}] = p.Subjects, p.Objects
	}
	return func(a, b patterns.Slot) bool {
		return terms[a] != nil && terms[b] != nil && !terms[a].MayShare(terms[b])
	}
}

func unusedBy(patterns [][]sparql.Triple) func(iri string) bool {
	used := map[string]bool{}
	for _, triple := range slices.Concat(patterns...) {
		used[triple.P.Term.Value()], used[triple.O.Term.Value()] = true, true
	}
	return func(iri string) bool { return !used[iri] }
}

func largestFirst(sizes map[string]int64) []string {
	keys := slices.AppendSeq([]string{}, maps.Keys(sizes))
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b)) })
	return keys
}

// builtIndexes returns those of this round, and what still holds of the earlier ones.
func (r *run) builtIndexes(earlier []*patterns.Index, parts []data.Predicate) (indexes []*patterns.Index) {
	if r.dumped != nil {
		indexes = append(indexes, r.dumped)
	}
	if len(r.built) > 0 {
		indexes = append(indexes, r.builder.Index().Among(func(predicate string) bool { return r.built[predicate] }))
	}
	unchanged := map[string]bool{}
	for _, p := range parts {
		unchanged[p.IRI] = p.Indexed
	}
	var kept []*patterns.Index
	for _, index := range earlier {
		if index = index.Among(func(predicate string) bool { return unchanged[predicate] }); index.IsBuilt() && index.Covers() > 1 {
			kept = append(kept, index)
		}
	}
	slices.SortStableFunc(kept, func(a, b *patterns.Index) int { return b.Covers() - a.Covers() })
	return append(indexes, kept[:min(len(kept), mostBuilt)]...)
}
