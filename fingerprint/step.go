package fingerprint

import (
	"cmp"
	"math"
)

// step is one edge of a walk. It names nodes by their depth on the current
// path, so a part of a walk reads the same wherever it stands among its siblings.
type step struct {
	// place sorts backward edges first, nearest the root first, and then
	// forward edges, farthest from the root first.
	place int32
	// edge is twice the rank of the edge's label, plus against.
	edge int32
	// node is the rank of the discovered node's label.
	node int32
}

// against marks an edge that is walked from its head to its tail.
const against = 1

func backward(toDepth, edge int32) step { return step{toDepth, edge, 0} }

func forward(fromDepth, edge, node int32) step { return step{math.MaxInt32 - fromDepth, edge, node} }

func (s step) isForward() bool { return s.place > math.MaxInt32/2 }

// depth is that of the end of the edge which was discovered earlier.
func (s step) depth() int32 { return min(s.place, math.MaxInt32-s.place) }

func compareSteps(a, b step) int {
	switch {
	case a.place != b.place:
		return cmp.Compare(a.place, b.place)
	case a.edge != b.edge:
		return cmp.Compare(a.edge, b.edge)
	}
	return cmp.Compare(a.node, b.node)
}

// comparePrefixes compares two walks as far as both go.
func comparePrefixes(a, b []step) int {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return compareSteps(a[i], b[i])
		}
	}
	return 0
}

// compareBranches orders the walks that leave one node. Of two that start
// alike the longer goes first, because going on sorts before coming back.
func compareBranches(a, b []step) int {
	return cmp.Or(comparePrefixes(a, b), cmp.Compare(len(b), len(a)))
}
