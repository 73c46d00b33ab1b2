package lean

import "slices"

const maxDeadEnds = 1 << 20

// search looks for a mapping of the graph into itself that avoids one node.
//
// It moves that node, and then only those neighbours whose edges a move has
// broken; all other nodes stay, so the cost follows the size of the redundant
// structure. At a dead end it jumps back to the latest move that is to blame.
// The stack is explicit, since a list can be millions of nodes long.
type search struct {
	*graph
	work    *budget
	avoided nodeID
	frames  []frame
	// level is the index of each node's frame, or unmoved.
	level []int32
	// displaced queues the nodes that have to move. It may name one twice.
	displaced []nodeID
	// deadEnds holds moves that fail whatever the others are. It keeps trees polynomial.
	deadEnds map[move]bool
}

const unmoved = -1

// frame is the choice of a target for one node.
type frame struct {
	move
	// candidates are the untried edges, each of which offers the node at its side.
	candidates []edgeID
	side       int
	// blame holds the levels whose moves restrict this one.
	blame []int32
	// queueStart and queueEnd delimit what waited in displaced before this move.
	queueStart, queueEnd int
}

func newSearch(g *graph, work *budget) *search {
	return &search{graph: g, work: work, level: slices.Repeat([]int32{unmoved}, len(g.nodes))}
}

// avoid returns the moves of a mapping under which nothing lands on n. It
// returns nil if there is none or the budget runs out.
func (s *search) avoid(n nodeID) []move {
	s.work.startSearch()
	s.avoided, s.displaced, s.deadEnds = n, append(s.displaced[:0], n), nil
	defer s.unwind(0)
	s.pushNext(0)
	for !s.work.exhausted() {
		if f := &s.frames[len(s.frames)-1]; s.advance(f) {
			if !s.pushNext(f.queueStart) {
				return s.moves()
			}
		} else if !s.jumpBack() {
			break
		}
	}
	return nil
}

func (s *search) moves() []move {
	moves := make([]move, len(s.frames))
	for i := range s.frames {
		moves[i] = s.frames[i].move
	}
	return moves
}

// pushNext opens a frame for the first node from a place in the queue on that has not moved yet.
func (s *search) pushNext(start int) bool {
	for i := start; i < len(s.displaced); i++ {
		s.work.spend(1)
		if n := s.displaced[i]; s.level[n] == unmoved {
			f := s.open(n)
			s.work.spend(len(s.nodes[n].edges))
			f.queueStart, f.queueEnd = i+1, len(s.displaced)
			s.level[n] = int32(len(s.frames))
			s.frames = append(s.frames, f)
			return true
		}
	}
	return false
}

// image returns where n goes, or noNode while that is open.
func (s *search) image(n nodeID) nodeID {
	switch {
	case !s.nodes[n].movable:
		return n
	case s.level[n] == unmoved:
		return noNode
	}
	return s.frames[s.level[n]].to
}

// open takes n's candidates from the edge that offers the fewest.
func (s *search) open(n nodeID) frame {
	f := frame{move: move{n, noNode}}
	for i, id := range s.edgesOf(n) {
		e := &s.edges[id]
		side := e.sideOf(n)
		other, offered := e.ends[1-side], e.buckets[byLabel].edges
		if image := s.image(other); image != noNode {
			offered = s.edgesAt(1-side, image, e.label)
		}
		if s.level[other] != unmoved {
			f.blame = append(f.blame, s.level[other])
		}
		if i == 0 || len(offered) < len(f.candidates) {
			f.candidates, f.side = offered, side
		}
	}
	return f
}

// advance gives f its next target that fits the moves so far.
func (s *search) advance(f *frame) bool {
	for len(f.candidates) > 0 && !s.work.exhausted() {
		s.work.spend(1)
		f.to, f.candidates = s.edges[f.candidates[0]].ends[f.side], f.candidates[1:]
		s.displaced = s.displaced[:f.queueEnd]
		if f.to != s.avoided && s.reachesAsFar(f.to, f.from) && !s.deadEnds[f.move] && s.try(f.move) {
			return true
		}
	}
	return false
}

// try checks the edges to constants and moved nodes, and queues the other neighbours that cannot stay.
func (s *search) try(m move) bool {
	for _, id := range s.nodes[m.from].edges {
		s.work.spend(1)
		l := s.edges[id].link
		side := l.sideOf(m.from)
		other := l.ends[1-side]
		l = l.with(side, m.to)
		if image := s.image(other); image != noNode {
			if !s.has(l.with(1-side, image)) {
				return false
			}
		} else if !s.has(l) {
			s.displaced = append(s.displaced, other)
		}
	}
	return true
}

// jumpBack drops the top frame, which has no target left, and all above the
// latest one that it blames. It reports whether there is such a one.
func (s *search) jumpBack() bool {
	blame := s.frames[len(s.frames)-1].blame
	if len(blame) == 0 {
		return false
	}
	s.work.spend(len(blame))
	latest := slices.Max(blame)
	s.unwind(int(latest) + 1)
	f := &s.frames[latest]
	if blame = slices.DeleteFunc(blame, func(level int32) bool { return level == latest }); len(blame) == 0 {
		s.noteDeadEnd(f.move)
		return true
	}
	f.blame = append(f.blame, blame...)
	s.work.spend(len(f.blame))
	slices.Sort(f.blame)
	f.blame = slices.Compact(f.blame)
	return true
}

func (s *search) noteDeadEnd(m move) {
	if s.deadEnds == nil {
		s.deadEnds = map[move]bool{}
	}
	if len(s.deadEnds) < maxDeadEnds {
		s.deadEnds[m] = true
	}
}

func (s *search) unwind(depth int) {
	for i := depth; i < len(s.frames); i++ {
		s.level[s.frames[i].from] = unmoved
	}
	s.frames = s.frames[:depth]
}
