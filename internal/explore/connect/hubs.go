package connect

import (
	"cmp"
	"context"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// sampledPredicates is how many of a hub's rarest predicates are read, in each direction.
	sampledPredicates = 20
	// maxPairedHubs bounds the hubs that are checked for links to each other.
	maxPairedHubs = 20
)

// shareOut divides a quota evenly, and what the smaller demands leave among the larger.
func shareOut(quota int, demands []int) []int {
	order, shares := make([]int, len(demands)), make([]int, len(demands))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return demands[a] - demands[b] })
	for served, i := range order {
		left := len(order) - served
		shares[i] = min(demands[i], (quota+left-1)/left)
		quota -= shares[i]
	}
	return shares
}

// sample reads some of a hub's links: all those of its rare predicates, and a few of the others.
func (s *search) sample(r *round, hub expansion) {
	var demands []int
	for _, held := range hub.holdings {
		demands = append(demands, held.named, held.blank)
	}
	shares := shareOut(hub.quota, demands)
	for i, member := range s.Members {
		if quota := shares[2*i]; quota > 0 {
			r.start(func() (func(), error) { return s.sampleNamed(r, member, hub.term, quota) })
		}
		if quota := shares[2*i+1]; quota > 0 {
			s.readBlanks(r, i, []*node{hub.node}, quota)
		}
	}
}

// bundle is a hub's links by one predicate in one direction.
type bundle struct {
	predicate rdf.Term
	direction direction
}

func (s *search) rarestBundles(r *round, member backend.Backend, hub rdf.Term) (bundles []bundle, sizes []int, err error) {
	size := func(row []rdf.Term) int {
		count, _ := countOf(row[1]) // Only the sample suffers from a count that is none.
		return count
	}
	for _, d := range directions() {
		rows, err := r.ask(member, build.CountBy(s.namedLinksOf([]rdf.Term{hub}, d), varPredicate))
		if err != nil {
			return nil, nil, err
		}
		slices.SortStableFunc(rows, func(a, b []rdf.Term) int { return size(a) - size(b) })
		for _, row := range rows[:min(len(rows), sampledPredicates)] {
			bundles, sizes = append(bundles, bundle{row[0], d}), append(sizes, size(row))
		}
	}
	return bundles, sizes, nil
}

func (s *search) sampleNamed(r *round, member backend.Backend, hub rdf.Term, quota int) (func(), error) {
	bundles, sizes, err := s.rarestBundles(r, member, hub)
	if err != nil {
		return nil, err
	}
	branches := map[direction][]sparql.Pattern{}
	for i, share := range shareOut(quota, sizes) {
		if b := bundles[i]; share > 0 && iri.IsWritable(b.predicate.Value()) {
			links := build.Filter(b.direction.pattern(build.Term(hub), build.Term(b.predicate), build.Var(varOther)), build.Call("ISIRI", varOther))
			some := build.Limit(build.Select(links, varOther), share).Pattern
			branches[b.direction] = append(branches[b.direction], &sparql.Extend{Input: some, Var: varPredicate, Expr: build.Constant(b.predicate)})
		}
	}
	var triples []rdf.Triple
	for _, d := range directions() {
		if len(branches[d]) == 0 {
			continue
		}
		rows, err := r.ask(member, build.Select(build.Union(branches[d]...), varPredicate, varOther))
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			triples = append(triples, d.triple([]rdf.Term{hub, row[0], row[1]}))
		}
	}
	return func() {
		for _, t := range triples {
			if s.follows(t) {
				s.graph.add(t)
			}
		}
	}, nil
}

// pairHubs finds the links between hubs, which the samples of both would miss.
func (s *search) pairHubs(ctx context.Context) error {
	fresh := those(s.graph.nodes, func(n *node) bool { return s.isHub(n) && !slices.Contains(s.pairedHubs, n) })
	slices.SortStableFunc(fresh, func(a, b *node) int { return cmp.Compare(a.distance, b.distance) })
	var pairs [][2]*node
	for _, hub := range fresh[:min(len(fresh), maxPairedHubs-len(s.pairedHubs))] {
		for _, other := range s.pairedHubs {
			pairs = append(pairs, [2]*node{hub, other}, [2]*node{other, hub})
		}
		s.pairedHubs = append(s.pairedHubs, hub)
	}
	if len(pairs) == 0 {
		return nil
	}
	r := s.newRound(ctx)
	for i, member := range s.Members {
		both := &sparql.Values{Vars: []sparql.Var{varNode, varOther}}
		for _, pair := range pairs {
			if pair[0].holdings[i].named > 0 && pair[1].holdings[i].named > 0 {
				both.Rows = append(both.Rows, termsOf(pair[:]))
			}
		}
		if len(both.Rows) > 0 {
			links := build.Select(s.step(both, outward, varNode, varPredicate, varOther), varNode, varPredicate, varOther)
			r.lookUp(member, build.Limit(links, s.Limits.Nodes), func(rows [][]rdf.Term) { s.addRows(outward, rows) })
		}
	}
	return r.finish()
}
