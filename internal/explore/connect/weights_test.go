package connect

import (
	"math"
	"strings"
	"testing"
)

func TestThePapersWorkedValues(t *testing.T) {
	before, u := strings.Fields("A"), strings.Fields("A B")
	for cover, alpha := range map[string]float64{"A B C D": 0.75, "B C D": 0.625} {
		v := strings.Fields(cover)
		if got := spanFactor(before, u, v, 4); math.Abs(got-0.8571) > 5e-5 {
			t.Errorf("β for %s is %v", cover, got)
		}
		if got := coverFactor(u, v, 4); got != alpha {
			t.Errorf("α for %s is %v, want %v", cover, got, alpha)
		}
	}
}

func TestSpecificity(t *testing.T) {
	h := newHierarchy([][2]string{{"mid", "root"}, {"leaf", "mid"}, {"twig", "root"}, {"x", "y"}, {"y", "x"}})
	for term, want := range map[string]float64{"root": 1.0 / 3, "mid": 2.0 / 3, "leaf": 1, "twig": 1, "alone": 1} {
		if got := h.specificity(term); got != want {
			t.Errorf("%s: got %v, want %v", term, got, want)
		}
	}
	if got := h.specificity("x"); !(got > 0 && got <= 1) {
		t.Errorf("on a cycle: got %v", got)
	}
}

// Each heuristic has one of four otherwise equal paths that it alone prefers.
func TestEachHeuristicDecidesAlone(t *testing.T) {
	options, _ := served(t, `
		:s :general :class, :span ; :special :property ; :rare :selectivity .
		:t :general :class, :span ; :special :property ; :rare :selectivity .`+repeat(20, ":x%d :general :y%d ; :special :z ."), `
		:special rdfs:subPropertyOf :general, :rare . :Leaf rdfs:subClassOf :Root, <urn:other:Root> .
		:class a :Leaf . :property a :Root . :selectivity a :Root . :span a :Root, <urn:other:Root> .`)
	for _, name := range []string{"class", "property", "selectivity", "span"} {
		request := sToT(1)
		request.Heuristics, _ = ParseHeuristics(name)
		wantNodes(t, find(t, options, request), "s "+name+" t")
	}
}

func TestParseHeuristics(t *testing.T) {
	for text, want := range map[string]Heuristics{"none": {}, "all": {true, true, true, true}, "Span, class": {Class: true, Span: true}} {
		if got, err := ParseHeuristics(text); got != want || err != nil {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
	if _, err := ParseHeuristics("class,size"); err == nil || !strings.Contains(err.Error(), `"size"`) {
		t.Errorf("got %v", err)
	}
}
