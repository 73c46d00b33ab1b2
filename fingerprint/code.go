package fingerprint

import (
	"slices"
	"strconv"
	"strings"
)

// Code is a DFS code as text. It starts with the label of node 0 and lists the
// edges in the order of a depth-first walk, each with the label of the node
// that it discovers, if any:
//
//	"Film"(0>1 "director" *)(1>0 "actedIn")(0<2 "about" "Review")
//
// The arrow is the edge's direction, and * is Wildcard. The codes of several
// components are sorted and joined by " + ".
type Code string

// DefaultWork is a cap for Graph.Code that suits work done during a request.
const DefaultWork = 1 << 20

// Code returns the minimum DFS code of g, looking at about maxWork edges at most.
//
// If that is too little, minimal is false and the code is that of an arbitrary
// walk. Equal codes then still mean isomorphic graphs, but different codes mean
// nothing, so the code must not be used to show that a pattern is absent.
//
// Code panics if an edge names a node that g does not have.
func (g Graph) Code(maxWork int) (code Code, minimal bool) {
	s := newSearch(g, maxWork)
	var codes []string
	for _, component := range s.components() {
		walk := s.leastWalk(component)
		if s.exhausted() {
			walk = s.anyWalk(component[0])
		}
		codes = append(codes, s.format(walk))
	}
	slices.Sort(codes)
	return Code(strings.Join(codes, " + ")), !s.exhausted()
}

// format turns the depths that a walk refers to into discovery numbers.
func (s *search) format(walk []step) string {
	text := make([]byte, 0, 48*len(walk))
	text = appendLabel(text, s.nodeLabels[walk[0].node])
	path, discovered := make([]int64, 1, len(walk)), int64(0)
	for _, next := range walk[1:] {
		var from, to int64
		if next.isForward() {
			discovered++
			from, to = path[next.depth()], discovered
			path = append(path[:next.depth()+1], to)
		} else {
			from, to = path[len(path)-1], path[next.depth()]
		}
		text = strconv.AppendInt(append(text, '('), from, 10)
		text = strconv.AppendInt(append(text, "><"[next.edge&against]), to, 10)
		text = appendLabel(append(text, ' '), s.edgeLabels[next.edge>>1])
		if next.isForward() {
			text = appendLabel(append(text, ' '), s.nodeLabels[next.node])
		}
		text = append(text, ')')
	}
	return string(text)
}

// appendLabel avoids strconv.Quote, whose output follows the Unicode version.
func appendLabel(text []byte, label string) []byte {
	if label == Wildcard {
		return append(text, '*')
	}
	text = append(text, '"')
	for i := range len(label) {
		if label[i] == '"' || label[i] == '\\' {
			text = append(text, '\\')
		}
		text = append(text, label[i])
	}
	return append(text, '"')
}
