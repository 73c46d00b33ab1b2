package memory

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestCandidatesHoldEachMatchOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	term := func() rdf.Term { return rdf.IRI("urn:" + strconv.Itoa(random.IntN(6))) }
	s, all := newQuadIndex(), map[backend.Quad]bool{}
	for range 400 {
		q := rdf.Quad{S: term(), P: term(), O: term()}
		if random.IntN(2) == 0 {
			q.G = term()
		}
		s.Add(q)
		all[backend.Quad{s.ids[q.S], s.ids[q.P], s.ids[q.O], s.ids[q.G]}] = true
	}
	if s.Seal(); s.Len() != len(all) {
		t.Fatalf("%d quads, want %d", s.Len(), len(all))
	}
	for range 2000 {
		var pattern backend.Quad
		named := random.IntN(2) == 0
		for place := range pattern {
			if random.IntN(2) == 0 && (named || place != graph) {
				pattern[place], _ = s.ID(term())
			}
		}
		misses := func(q backend.Quad) bool {
			for place, id := range pattern {
				if id != 0 && id != q[place] {
					return true
				}
			}
			return named != (q[graph] != 0)
		}
		want := 0
		for q := range all {
			if !misses(q) {
				want++
			}
		}
		candidates := s.Candidates(pattern, named)
		got := len(slices.DeleteFunc(slices.Clone(candidates), misses))
		if got != want || pattern[graph] == 0 && len(candidates) != want {
			t.Fatalf("%v, named %t: %d matches among %d candidates, want %d", pattern, named, got, len(candidates), want)
		}
	}
}
