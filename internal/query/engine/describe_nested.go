package engine

import (
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// describeNested asks each backend for whole descriptions in one request, with
// a branch for each depth of blank nodes. That spares it from sending all its
// blank nodes. If it cannot be done, the targets are left waiting.
func (w *describer) describeNested() error {
	subject := w.slots[:1]
	if slices.ContainsFunc(w.waiting, func(r row) bool { return !sendable(r[subject[0]]) }) {
		return nil
	}
	router := newRouter(w.plain, hint{rows: w.waiting}, subject)
	for _, depth := range w.depths() {
		var requests []*request
		for i, source := range w.plain.Sources {
			keys, member := router.keysFor(source), w.scope.Members[source.Backend]
			if len(keys) > member.batch() {
				return nil
			}
			if len(keys) > 0 {
				requests = append(requests, &request{member: member, source: i, sole: true,
					keys:  valuesOf(keys, subject, func(int) sparql.Var { return "s" }),
					query: func(keys *sparql.Values) *sparql.Query { return nestedQuery(keys, depth*min(len(source.Blanks), 1)) }})
			}
		}
		triples, whole, err := w.fetchNested(requests)
		if err != nil || !whole {
			return err
		}
		if deepestBlank(triples) <= depth {
			w.waiting = nil
			return emitAll(distinctOn(triples, tripleSlots()), w.emit)
		}
	}
	return nil
}

// depths lists the depths to try, as far as all backends go. A query grows with the square of its depth.
func (w *describer) depths() []int {
	depths := []int{2, 8, 16, 32}
	for _, source := range w.plain.Sources {
		if longest := w.scope.Members[source.Backend].Backend.Capabilities().LongestChain; longest > 0 && len(source.Blanks) > 0 {
			for i := range depths {
				depths[i] = min(depths[i], longest)
			}
		}
	}
	return slices.Compact(depths)
}

// fetchNested reports false if a request had to be divided, so that blank nodes came in several responses.
func (w *describer) fetchNested(requests []*request) (triples []row, whole bool, err error) {
	whole = true
	err = w.scope.startFetch(w.plain.Remote, w.slots, requests).each(func(arrivals []arrival) error {
		first := len(triples)
		for _, a := range arrivals {
			triples, whole = append(triples, w.triple(a.row)), whole && a.request.sole
		}
		return w.memory.hold(sizeOf(triples[first:]))
	})
	return triples, whole, err
}

// nestedQuery selects the triples of the keys, and of the blank nodes up to depth steps from them.
func nestedQuery(keys *sparql.Values, depth int) *sparql.Query {
	node := func(name string, i int) sparql.Node { return sparql.Node{Var: sparql.Var(name + strconv.Itoa(i))} }
	last := sparql.Triple{S: sparql.Node{Var: "s"}, P: sparql.Node{Var: "p"}, O: sparql.Node{Var: "o"}}
	var branches []sparql.Pattern
	for steps := range depth + 1 {
		chain := []sparql.Triple{last}
		for i := range steps {
			chain = slices.Insert(chain, 0, sparql.Triple{S: node("n", i), P: node("p", i), O: chain[0].S})
		}
		start := &sparql.Values{Vars: []sparql.Var{chain[0].S.Var}, Rows: keys.Rows}
		branch := sparql.Pattern(&sparql.Join{Left: start, Right: &sparql.BGP{Triples: chain}})
		for _, link := range chain[1:] {
			branch = &sparql.Filter{Input: branch, Condition: build.AnyBlank(link.S.Var)}
		}
		branches = append(branches, branch)
	}
	return &sparql.Query{Pattern: &sparql.Distinct{Input: &sparql.Project{Input: build.Union(branches...), Vars: []sparql.Var{"s", "p", "o"}}}}
}

// deepestBlank returns the most steps that it takes from an IRI to one of the blank nodes in triples.
func deepestBlank(triples []row) int {
	reached := map[rdf.Term]int{}
	for depth := 0; ; depth++ {
		before := len(reached)
		for _, t := range triples {
			if t[2].IsBlank() && reached[t[2]] == 0 && reached[t[0]] == depth && t[0].IsBlank() == (depth > 0) {
				reached[t[2]] = depth + 1
			}
		}
		if len(reached) == before {
			return depth
		}
	}
}
