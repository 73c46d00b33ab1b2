package lift

import "slices"

const (
	// reach is how many values on either side of an occurrence are weighed.
	reach = 64
	// coincidences is how many values may turn up in a loop by chance.
	coincidences = 2
)

// explain finds where the client got the request's subject and object. A nil stands for a constant.
func (s *session) explain(r *request) [2]*occurrence {
	candidates := [2][]*occurrence{s.origins[r.sides[subject]], s.origins[r.sides[object]]}
	if len(candidates[subject])+len(candidates[object]) == 0 {
		return [2]*occurrence{}
	}
	if from, ok := s.runningLoop(r, candidates); ok {
		return from
	}
	var from [2]*occurrence
	for _, side := range sides() {
		// If the client counted the pattern with this term and nothing else in it, the term is in the query.
		if r.sides[side.other()] == 0 || len(s.roots[r.with(side.other(), 0)]) == 0 {
			from[side] = s.likeliest(r, side, candidates[side])
		}
	}
	return from
}

// runningLoop looks for a known node that has yet to ask for these values.
// After an entry request a new query may be running, and the evidence is weighed again.
func (s *session) runningLoop(r *request, candidates [2][]*occurrence) ([2]*occurrence, bool) {
	for i := len(candidates[subject]) - 1; i >= -1; i-- {
		for j := len(candidates[object]) - 1; j >= -1; j-- {
			from := [2]*occurrence{at(candidates[subject], i), at(candidates[object], j)}
			n := s.inner[keyOf(r, from)]
			if n != nil && n.entries == s.entries && slices.ContainsFunc(from[:], func(o *occurrence) bool {
				return o != nil && o.usesBy(n) < o.count
			}) {
				return from, true
			}
		}
	}
	return [2]*occurrence{}, false
}

func at(occurrences []*occurrence, i int) *occurrence {
	if i < 0 {
		return nil
	}
	return occurrences[i]
}

// likeliest picks among the variables that returned a value. Of equals it takes the newest.
func (s *session) likeliest(r *request, side side, candidates []*occurrence) *occurrence {
	var best *occurrence
	bestScore := 0.0
	for _, o := range slices.Backward(candidates) {
		e := s.weigh(r, side, o)
		if score := e.score(); s.isCredible(r, o, e) && (best == nil || score > bestScore) {
			best, bestScore = o, score
		}
	}
	return best
}

// evidence is what speaks for a variable being the outer loop of a request.
type evidence struct {
	// offered counts the variable's values, up to a little past the last one that the loop takes.
	offered int
	// taken counts those that the loop asks for, and followed those that any request asks for.
	taken, followed int
	// refined counts the values that the client fills into the variable's own pattern.
	refined int
	// linked says that the loop has taken from the variable before, and spent that it has taken this very value.
	linked, spent bool
	entry         bool
}

// weigh rests on how clients loop: they take an outer loop's values in order,
// all of them or up to a limit. Values that match by chance are few and scattered.
func (s *session) weigh(r *request, side side, o *occurrence) evidence {
	v := o.variable
	index := o.number - v.dropped
	var e, sofar evidence
	for _, near := range v.values[max(0, index-reach):min(len(v.values), index+reach)] {
		if side == subject && near.value.isLiteral() {
			continue
		}
		used := usesInLoop(near, r, side)
		sofar.offered++
		if len(near.uses) > 0 || s.boundValues[near.value] > 0 {
			sofar.followed++
		}
		if used == 0 && s.loops[r.loopKey(side, near.value)] == 0 {
			continue
		}
		sofar.taken++
		sofar.linked = sofar.linked || used > 0
		sofar.spent = sofar.spent || near == o && used >= near.count
		if s.patterns[near.from.with(v.side, near.value)] > 0 {
			sofar.refined++
		}
		e = sofar
	}
	e.entry = v.node.first.isEntry()
	e.offered = min(sofar.offered, e.offered+coincidences)
	return e
}

func usesInLoop(o *occurrence, r *request, side side) int {
	count := 0
	for _, u := range o.uses {
		if u.by.key.inputs[side].variable == o.variable && u.by.first.loopKey(side, 0) == r.loopKey(side, 0) {
			count += u.count
		}
	}
	return count
}

func (e evidence) score() float64 {
	score := (float64(e.taken) + float64(e.followed)/2) / float64(e.offered+1)
	// A pattern that is asked again with its own values filled in was a probe:
	// it overlaps the true outer loop because the two are joined.
	if e.refined > 0 {
		score /= 2
	}
	// Every client fetches the entry fragment, and hardly any query loops over it.
	if e.entry {
		score /= 4
	}
	if e.spent {
		score *= 0.9
	}
	return score
}

func (s *session) isCredible(r *request, o *occurrence, e evidence) bool {
	source := o.variable.node
	looped := 2*e.taken >= e.offered
	switch {
	case e.taken == 0:
		return false
	case e.linked && (e.taken > coincidences || source.entries == s.entries):
		return true
	case e.entry:
		return e.taken > coincidences && 10*e.taken >= 8*e.offered
	case e.refined > 0:
		return looped && (e.taken > coincidences || source.entries == s.entries)
	case e.taken > coincidences:
		// An earlier pattern or a filter may have let only some values through.
		return true
	}
	// So few values could as well be the constants of the client's next query.
	sameQuery := source.entries == s.entries || s.isProbed(r, o) || e.taken > 1 && e.taken == e.offered
	return sameQuery && (looped || 2*e.followed >= e.offered)
}

// isProbed reports whether the client counted the request's pattern with a variable where o's value now is.
func (s *session) isProbed(r *request, o *occurrence) bool {
	probe := r.pattern
	for _, side := range sides() {
		if probe.sides[side] == o.value {
			probe.sides[side] = 0
		}
	}
	root := o.variable.node.component.nodes[0]
	return slices.ContainsFunc(s.roots[probe], func(n *node) bool { return n.beside(root) > 0 })
}
