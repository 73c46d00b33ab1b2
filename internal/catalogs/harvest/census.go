package harvest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func countTriples(ctx context.Context, source backend.Backend, named bool) (int64, error) {
	if fragments := source.Capabilities().Fragments; fragments != nil {
		return countFragment(ctx, fragments, named)
	}
	counts, err := countOnce(ctx, source, table{pattern: triplesIn(named, nil), counts: countAll()})
	if err != nil {
		return data.Uncounted, fmt.Errorf("counting triples: %w", err)
	}
	return counts[0], nil
}

// countFragment takes the server's word, which each reading is then checked against.
func countFragment(ctx context.Context, source backend.Fragments, named bool) (int64, error) {
	extent, err := source.Extent(ctx, backend.Selector{})
	if named && err == nil {
		unnamed := extent.Quads
		extent, err = source.Extent(ctx, backend.Selector{Named: true})
		extent.Quads = max(extent.Quads-unnamed, 0)
	}
	if err != nil {
		return data.Uncounted, fmt.Errorf("counting triples: %w", err)
	}
	return extent.Quads, nil
}

// countOnce reads a table without keys, which has one row.
func countOnce(ctx context.Context, source backend.Backend, t table) ([]int64, error) {
	rows, err := backend.All(ctx, source, t.query(0, sparql.NoLimit))
	if err != nil {
		return nil, err
	}
	if len(rows) != 1 {
		return nil, fmt.Errorf("expected one row of counts, found %d", len(rows))
	}
	return parseCounts(nil, rows[0])
}

// countScopes allows for a store that has no GRAPH keyword.
func (r *run) countScopes(ctx context.Context, named bool) (err error) {
	if r.scopes[0].triples, err = countTriples(ctx, r.source, false); err != nil {
		return err
	}
	r.scopes[1].triples = data.Uncounted
	if !named {
		return nil
	}
	r.scopes[1].triples, err = countTriples(ctx, r.source, true)
	if failure, _ := failureOf(err); err != nil && failure != backend.Refused && r.ledger.Totals()[1] != data.Uncounted {
		return err // It could count them before, and what is known of them is worth another try.
	}
	return r.tolerate(ctx, "named graphs are not covered", err)
}

// takeCensus lists the predicates of both scopes, whose totals have been counted.
func (r *run) takeCensus(ctx context.Context) error {
	var censuses [2]ledger.Census
	for i, s := range r.scopes {
		if s.triples != data.Uncounted {
			s.sizes, s.censusFault = r.listPredicates(ctx, s)
			s.whole = s.censusFault == nil
		}
		if fatal := r.fatal(ctx, s.censusFault); fatal != nil {
			return fatal
		}
		censuses[i] = ledger.Census{Triples: s.triples, Sizes: s.sizes, Whole: s.whole}
	}
	r.Moved = r.ledger.Listed(r.ticket, censuses) || r.Moved
	return nil
}

// mostListed bounds the predicates, classes or graph names that are asked for.
const mostListed = 200_000

var errTooMany = fmt.Errorf("there are more than %d", mostListed)

// listPredicates takes a list of several pages twice, unless it is the one that is known. A predicate that goes
// meanwhile moves another to a page that has been read, and stands in for it in every count.
func (r *run) listPredicates(ctx context.Context, s *scope) (map[string]int64, error) {
	sizes, paged, err := r.listOnce(ctx, s)
	sameKeys := func(a, b map[string]int64) bool { return maps.EqualFunc(a, b, func(int64, int64) bool { return true }) }
	if err != nil || !paged || sameKeys(sizes, r.ledger.Snapshot().Scopes[s.index].Sizes()) {
		return sizes, err
	}
	again, _, err := r.listOnce(ctx, s)
	if err == nil && !sameKeys(sizes, again) {
		err = errChanged
	}
	return again, err
}

// listOnce proves its list whole by the total or, since writes can come between the two, by the number of predicates.
func (r *run) listOnce(ctx context.Context, s *scope) (sizes map[string]int64, paged bool, err error) {
	sizes = map[string]int64{}
	census := table{pattern: triplesIn(s.named(), nil), keys: []sparql.Var{predicateVar}, counts: countAll(), sorted: true, changing: true}
	pages := 0
	census.beforePage = func(before int) error {
		pages = before
		return nil
	}
	err = r.readAll(ctx, census, s.triples, func(keys []rdf.Term, counts []int64) error {
		switch {
		case !keys[0].IsIRI():
			return errors.New("a predicate is not an IRI")
		case sizes[keys[0].Value()] > 0:
			return errOverlap
		case len(sizes) == mostListed:
			return errTooMany
		}
		sizes[strings.Clone(keys[0].Value())], paged = counts[0], pages > 0
		return nil
	})
	if errors.Is(err, errMiscounted) {
		distinct := []sparql.Aggregate{{Var: "n", Func: "COUNT", Expr: predicateVar, Distinct: true}}
		if counts, again := countOnce(ctx, r.source, table{pattern: census.pattern, counts: distinct}); again == nil && counts[0] == int64(len(sizes)) {
			return sizes, paged, nil
		}
	}
	return sizes, paged, err
}

// listTerms reads the values of one variable, and counts the IRIs among them.
func (r *run) listTerms(ctx context.Context, pattern sparql.Pattern, v sparql.Var, triples int64) (terms *data.Collector, iris map[string]int64, err error) {
	t := table{pattern: pattern, keys: []sparql.Var{v}, counts: countAll(), sorted: true}
	terms, iris = &data.Collector{}, map[string]int64{}
	rows := 0
	err = r.readAll(ctx, t, triples, func(keys []rdf.Term, counts []int64) error {
		if rows++; rows > mostListed {
			return errTooMany
		}
		terms.Add(keys[0])
		countClass(iris, keys[0], counts[0])
		return nil
	})
	return terms, iris, err
}

func (r *run) listGraphs(ctx context.Context) error {
	if !r.ledger.GraphsDue() {
		return nil
	}

	names, sizes, err := r.listTerms(ctx, triplesIn(true, nil), graphVar, r.scopes[1].triples)
	if fatal := r.tolerate(ctx, "the graph names are not known", err); fatal != nil {
		return fatal
	}
	var terms *data.Terms
	if err == nil {
		terms = names.Terms()
	}
	const mostSizes = 1000
	var kept map[string]int64
	for i, name := range largestFirst(sizes) {
		if i == 0 {
			kept = map[string]int64{}
		}
		if i < mostSizes {
			kept[name] = sizes[name]
		}
	}
	r.ledger.GraphsListed(r.ticket, terms, kept)
	return nil
}

// Census counts the solutions of a pattern by ?p, in one query. It proves nothing, since it is not checked against a total.
func Census(ctx context.Context, source backend.Backend, triples sparql.Pattern) (map[string]int64, error) {
	sizes := map[string]int64{}
	census := table{pattern: triples, keys: []sparql.Var{predicateVar}, counts: countAll()}
	err := backend.Each(ctx, source, census.query(0, sparql.NoLimit), func(row []rdf.Term) error {
		counts, err := parseCounts(nil, row[1:])
		switch {
		case err != nil:
			return fmt.Errorf("backend %q: %w", source.Name(), err)
		case len(sizes) == mostListed:
			return fmt.Errorf("backend %q: listing predicates: %w", source.Name(), errTooMany)
		case row[0].IsIRI():
			sizes[row[0].Value()] = counts[0]
		}
		return nil
	})
	return sizes, err
}
