package lift

import "time"

// together is how far apart the first requests for the patterns of one query may be.
const together = time.Second

// inferJoins adds to a component the fragments that its client seems to have read whole and joined unseen:
// those that were asked for at the same moment, and share values with it.
func (s *session) inferJoins(c *component) {
	first := c.nodes[0]
	if first.first.isEntry() || first.burst == nil || first.burst.crowded || len(c.nodes) == 1 && !s.isReadWhole(first) {
		return
	}
	for len(c.nodes) < maxNodes {
		var best [2]*variable
		bestShare := 0.0
		for _, root := range first.burst.roots {
			if root.component == nil || root.component == c || root.first.time.Sub(first.first.time).Abs() > together || !s.isReadWhole(root) {
				continue
			}
			if pair, share := s.likeliestJoin(c, root.component); share > bestShare {
				best, bestShare = pair, share
			}
		}
		if bestShare == 0 {
			return
		}
		s.merge(c, best[1].node.component)
		c.inferred = append(c.inferred, best)
	}
}

func (s *session) isReadWhole(root *node) bool {
	return !root.first.isEntry() && !root.refined && s.unfinished[root.first.pattern] != root && (root.paged || !root.first.more)
}

// likeliestJoin returns the two variables that share the largest part of the values of the smaller one.
func (s *session) likeliestJoin(c, other *component) (best [2]*variable, bestShare float64) {
	for _, n := range other.nodes {
		for _, side := range sides() {
			theirs, shared := &n.outputs[side], map[*variable]int{}
			for _, o := range theirs.values {
				for _, same := range s.origins[o.value] {
					if ours := same.variable; ours.node.component == c {
						shared[ours]++
						if share := float64(shared[ours]) / float64(min(len(ours.values), len(theirs.values))); share > bestShare {
							best, bestShare = [2]*variable{ours, theirs}, share
						}
					}
				}
			}
		}
	}
	return best, bestShare
}
