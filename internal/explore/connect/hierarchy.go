package connect

import (
	"maps"
	"slices"
)

// hierarchy holds the specificity of the classes, or of the properties, that have a parent or a child.
type hierarchy map[string]float64

// specificity is 1 for a term that stands alone, as the leaf of a tree of its own.
func (h hierarchy) specificity(iri string) float64 {
	if value, found := h[iri]; found {
		return value
	}
	return 1
}

// newHierarchy divides each term's depth by the length of the longest path
// through it. The pairs are child and parent.
func newHierarchy(pairs [][2]string) hierarchy {
	parents, children := map[string][]string{}, map[string][]string{}
	for _, pair := range pairs {
		child, parent := pair[0], pair[1]
		parents[child], children[parent] = append(parents[child], parent), append(children[parent], child)
	}
	depths, heights := longestChains(parents), longestChains(children)
	h := hierarchy{}
	for _, pair := range pairs {
		for _, term := range pair {
			depth, height := max(1, depths[term]), max(1, heights[term])
			h[term] = float64(depth) / float64(depth+height-1)
		}
	}
	return h
}

// longestChains counts the terms on the longest way from each. A step that closes a cycle is not taken.
func longestChains(next map[string][]string) map[string]int {
	lengths := map[string]int{}
	var follow func(string) int
	follow = func(term string) int {
		if length, begun := lengths[term]; begun {
			return length
		}
		lengths[term] = 0
		longest := 0
		for _, other := range next[term] {
			longest = max(longest, follow(other))
		}
		lengths[term] = longest + 1
		return longest + 1
	}
	for _, term := range slices.Sorted(maps.Keys(next)) {
		follow(term)
	}
	return lengths
}
