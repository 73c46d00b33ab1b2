package lift

import "slices"

const (
	// reach is how many values on either side of an occurrence are weighed.
	reach = 64
	// overtaking is how far out of order the requests of a loop may arrive, as clients send several at once.
	overtaking = 8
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
		if r.sides[side.other()] != 0 && len(s.roots[r.with(side.other(), 0)]) > 0 {
			candidates[side] = nil
		}
		from[side] = s.likeliest(r, side, candidates[side], nil)
	}
	// A cycle closes on a value from the same query, however few of its neighbours are checked.
	for _, side := range sides() {
		if other := from[side.other()]; other != nil && from[side] == nil {
			from[side] = s.likeliest(r, side, candidates[side], other.variable.node.component)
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
func (s *session) likeliest(r *request, side side, candidates []*occurrence, trusted *component) *occurrence {
	var best *occurrence
	bestScore := 0.0
	for _, o := range slices.Backward(candidates) {
		e := s.weigh(r, side, o)
		credible := o.variable.node.component == trusted || s.isCredible(r, side, o, e)
		if score := e.score(); credible && (best == nil || score > bestScore) {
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
	// refined says that the client also asks for the variable's own pattern with values filled in.
	refined bool
	// linked says that the loop has taken from the variable before, and spent that it has taken this very value.
	linked, spent bool
	// entry says that the variable is of the entry fragment, and stale that its
	// query has been silent since the client last fetched that, so has probably ended.
	entry, stale bool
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
		if used == 0 && (near.number < o.number-overtaking || s.loops[r.loopKey(side, near.value)] == 0) {
			continue
		}
		sofar.taken++
		sofar.linked = sofar.linked || used > 0
		sofar.spent = sofar.spent || near == o && used >= near.count
		sofar.refined = sofar.refined || v.node.refined || s.patterns[queuedPattern{near.from.with(v.side, near.value), r.entries}] > 0
		e = sofar
	}
	e.entry, e.stale = v.node.first.isEntry(), v.node.component.entries != s.entries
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
	if e.refined {
		score /= 2
	}
	// Every client fetches the entry fragment, and hardly any query loops over it.
	if e.entry {
		score /= 4
	}
	if e.stale {
		score /= 3
	}
	if e.spent {
		score *= 0.9
	}
	return score
}

func (s *session) isCredible(r *request, side side, o *occurrence, e evidence) bool {
	looped := 2*e.taken >= e.offered
	switch {
	case e.taken == 0, e.stale && !s.mayResume(r, side, o, e):
		return false
	case e.linked:
		return true
	case e.entry:
		return e.taken > coincidences && 10*e.taken >= 8*e.offered
	case s.crowded && o.variable.node.isUnread():
		// Among the many values on the first page of one query's probe are the constants of others.
		return looped && e.taken > coincidences
	case e.refined:
		return looped
	}
	// An earlier pattern or a filter may have let only some values through.
	return looped || e.taken > coincidences || 2*e.followed >= e.offered
}

// mayResume tells a query that goes on beside a new one from a new query that
// happens to name a result of the last: a loop goes on where it was, or starts at the top.
func (s *session) mayResume(r *request, side side, o *occurrence, e evidence) bool {
	if e.linked {
		return !e.spent && 2*e.taken >= e.offered
	}
	top := coincidences
	if s.crowded {
		top = overtaking
	}
	return o.number <= top && (10*e.taken >= 8*e.offered && s.takesNext(r, side, o) || s.isProbed(r, o))
}

// takesNext reports whether the same request is about to be made for the value after o.
func (s *session) takesNext(r *request, side side, o *occurrence) bool {
	v := o.variable
	next := o.number - v.dropped + 1
	return next < len(v.values) && s.patterns[queuedPattern{r.with(side, v.values[next].value), r.entries}] > 0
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
