package harvest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Counts has the number of triples in the default graph and in the named graphs.
type Counts [2]int64

// CountsOf returns the counts that a backend had when it was summed up.
func CountsOf(s *data.Summary) Counts { return Counts{s.Scopes[0].Triples, s.Scopes[1].Triples} }

func (r *run) counts() Counts { return Counts{r.scopes[0].triples, r.scopes[1].triples} }

// Probe reports whether a backend still has the given counts. It takes at most two requests.
func Probe(ctx context.Context, source backend.Backend, counts Counts) (same bool, err error) {
	for i, before := range counts {
		if before == data.Uncounted {
			continue
		}
		if now, err := countTriples(ctx, source, i == 1); err != nil || now != before {
			return false, err
		}
	}
	return true, nil
}

func countTriples(ctx context.Context, source backend.Backend, named bool) (int64, error) {
	counts, err := countOnce(ctx, source, table{pattern: triplesIn(named, nil), counts: countAll()})
	if err != nil {
		return data.Uncounted, fmt.Errorf("counting triples: %w", err)
	}
	return counts[0], nil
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
func (r *run) countScopes(ctx context.Context) (err error) {
	main, named := r.scopes[0], r.scopes[1]
	if main.triples, err = countTriples(ctx, r.source, false); err != nil {
		return err
	}
	named.triples, err = countTriples(ctx, r.source, true)
	return r.tolerate(ctx, "named graphs are not covered", err)
}

// takeCensus lists a scope's predicates, with the kinds of their terms if the backend can afford that.
func (r *run) takeCensus(ctx context.Context, s *scope) error {
	if s.triples == data.Uncounted {
		return nil
	}
	var err error
	for _, t := range []table{{counts: countKinds()}, {counts: countAll(), sorted: true}} {
		var listed []*predicate
		listed, err = r.listPredicates(ctx, s, t)
		if s.whole = err == nil; s.whole || len(listed) > len(s.predicates) {
			s.setPredicates(listed)
		}
		if s.whole {
			return nil
		}
		if fatal := r.fatal(ctx, err); fatal != nil {
			return fatal
		}
	}
	for _, p := range s.predicates {
		p.kinds = nil // Counts that do not add up may be those of a part.
	}
	s.censusFault = cmp.Or(context.Cause(ctx), err)
	return nil
}

// mostListed bounds the predicates, classes or graph names that are asked for.
const mostListed = 200_000

var errTooMany = fmt.Errorf("there are more than %d", mostListed)

func (r *run) listPredicates(ctx context.Context, s *scope, t table) (listed []*predicate, err error) {
	t.pattern, t.keys = triplesIn(s.named, nil), []sparql.Var{predicateVar}
	seen := map[rdf.Term]bool{}
	err = r.readAll(ctx, t, s.triples, func(keys []rdf.Term, counts []int64) error {
		switch {
		case !keys[0].IsIRI():
			return errors.New("a predicate is not an IRI")
		case seen[keys[0]]:
			return errOverlap
		case len(listed) == mostListed:
			return errTooMany
		}
		seen[keys[0]] = true
		listed = append(listed, &predicate{iri: keys[0].Value(), triples: counts[0], kinds: kindsOf(counts)})
		return nil
	})
	return listed, err
}

// kindsOf reads a row of countKinds. It is nil for any other row, or one that contradicts itself.
func kindsOf(counts []int64) *kindCounts {
	if len(counts) == 1 {
		return nil
	}
	all, k := counts[0], kindCounts{counts[1], counts[2], counts[3], counts[4]}
	if k.blankBoth > min(k.blankSubjects, k.blankObjects) || k.blankSubjects+k.blankObjects-k.blankBoth > all || k.blankObjects+k.literals > all {
		return nil
	}
	return &k
}

// countKindsOf fills in the kinds of a predicate that the census left out.
func (r *run) countKindsOf(ctx context.Context, s *scope, p *predicate) error {
	if p.kinds != nil {
		return nil
	}
	if err := r.wait(ctx); err != nil {
		return err
	}
	counts, err := countOnce(ctx, r.source, table{pattern: triplesIn(s.named, []*predicate{p}), counts: countKinds()})
	if err != nil {
		return err
	}
	if counts[0] == p.triples {
		p.kinds = kindsOf(counts)
	}
	if p.kinds == nil {
		return errMiscounted
	}
	return nil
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
	s := r.scopes[1]
	if s.triples == data.Uncounted {
		return nil
	}
	names, _, err := r.listTerms(ctx, triplesIn(true, nil), graphVar, s.triples)
	if err == nil {
		r.result.Graphs = names.Terms()
	}
	return r.tolerate(ctx, "the graph names are not known", err)
}

// listClasses stands in for a scan of rdf:type.
func (r *run) listClasses(ctx context.Context, s *scope) error {
	p := byIRI(s.unscanned())[rdf.Type]
	if p == nil {
		return nil
	}
	part := fmt.Sprintf("the classes of the %s are not known", s)
	if err := r.countKindsOf(ctx, s, p); err != nil {
		return r.tolerate(ctx, part, err)
	}
	pattern := &sparql.Filter{Input: triplesIn(s.named, []*predicate{p}), Condition: isBlank(objectVar, false)}
	classes, instances, err := r.listTerms(ctx, pattern, objectVar, p.triples-p.kinds.blankObjects)
	if err == nil {
		classes.AddBlanks(p.kinds.blankObjects)
		p.objects, s.classes = classes.Terms(), instances
	}
	return r.tolerate(ctx, part, err)
}

// verify counts again, since all that was read must be of one state of the data.
func (r *run) verify(ctx context.Context) error {
	if r.Static {
		return nil
	}
	r.report(Progress{Stage: "verifying"})
	for _, s := range r.scopes {
		if !s.whole || s.censusFault != nil || s.triples > r.Budget.Triples {
			continue // The totals have to do.
		}
		again, err := r.listPredicates(ctx, s, table{counts: countAll(), sorted: true})
		if err == nil && !maps.Equal(sizesOf(again), sizesOf(s.predicates)) {
			return ErrChanged
		}
	}
	same, err := Probe(ctx, r.source, r.counts())
	if err == nil && !same {
		return ErrChanged
	}
	return err
}

func sizesOf(predicates []*predicate) map[string]int64 {
	sizes := make(map[string]int64, len(predicates))
	for _, p := range predicates {
		sizes[p.iri] = p.triples
	}
	return sizes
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
