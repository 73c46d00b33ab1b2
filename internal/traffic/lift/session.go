package lift

import (
	"cmp"
	"container/list"
	"slices"
	"time"
)

const (
	// lookAhead is how many later requests are known when one is explained.
	lookAhead = 1024
	// probeReach is how many requests may lie between the probes of one query.
	probeReach = 16
)

// A session holds what one client has asked of one dataset.
type session struct {
	miner  *Miner
	key    sessionKey
	latest time.Time

	// queue holds the requests that are not explained yet. The three maps count them.
	queue       []*request
	loops       counter[loopKey]
	patterns    counter[queuedPattern]
	boundValues counter[value]

	origins origins
	inner   map[nodeKey]*node
	roots   map[pattern][]*node
	// unfinished says which node the next page of a pattern belongs to.
	unfinished map[pattern]*node
	// components is ordered by the latest request, oldest first.
	components list.List

	// explained counts requests. entries counts the entry requests among them, and queuedEntries also those in the queue.
	explained, entries, queuedEntries int
	burst                             *burst
	// crowded is that of all bursts since the last entry request.
	crowded bool
}

type counter[K comparable] map[K]int

func (c counter[K]) add(key K, change int) {
	if c[key] += change; c[key] == 0 {
		delete(c, key)
	}
}

func newSession(m *Miner, key sessionKey) *session {
	return &session{
		miner: m, key: key,
		loops: counter[loopKey]{}, patterns: counter[queuedPattern]{}, boundValues: counter[value]{},
		origins: origins{}, inner: map[nodeKey]*node{}, roots: map[pattern][]*node{}, unfinished: map[pattern]*node{},
	}
}

func (s *session) add(r *request) {
	if r.time.Before(s.latest) {
		r.time = s.latest
	}
	s.latest = r.time
	for len(s.queue) >= lookAhead || len(s.queue) > 0 && r.time.Sub(s.queue[0].time) > s.miner.opts.Gap {
		s.step()
	}
	if r.isEntry() && !r.nextPage {
		s.queuedEntries++
	}
	r.entries = s.queuedEntries
	s.queue = append(s.queue, r)
	s.count(r, 1)
}

func (s *session) count(r *request, change int) {
	s.miner.held += change * r.weight()
	if r.nextPage {
		return
	}
	s.patterns.add(queuedPattern{r.pattern, r.entries}, change)
	for _, side := range sides() {
		if v := r.sides[side]; v != 0 {
			s.loops.add(r.loopKey(side, v), change)
			s.boundValues.add(v, change)
		}
	}
}

// step explains the oldest request of the queue.
func (s *session) step() {
	r := s.queue[0]
	for s.components.Len() > 0 && r.time.Sub(s.oldest().latest) > s.miner.opts.Gap {
		s.close(s.oldest())
	}
	s.explained++
	if n := s.nodeOf(r); n != nil {
		s.record(n, r)
	}
	s.count(r, -1)
	s.queue[0] = nil
	s.queue = s.queue[1:]
}

func (s *session) oldest() *component { return s.components.Front().Value.(*component) }

func (s *session) nodeOf(r *request) *node {
	if r.nextPage {
		n := s.unfinished[r.pattern]
		if n == nil || n.component == nil {
			return nil
		}
		n.paged = true
		return n
	}
	from := s.explain(r)
	if from == [2]*occurrence{} {
		return s.root(r)
	}
	s.burst = nil
	n := s.inner[keyOf(r, from)]
	if n == nil {
		if n = s.newInner(r, from); n == nil {
			// The outer loop takes the rows, so that what follows from them is not mistaken for new queries.
			return outerLoop(from)
		}
	}
	for _, o := range from {
		if o != nil {
			o.use(n)
		}
	}
	return n
}

func outerLoop(from [2]*occurrence) *node {
	if from[subject] != nil {
		return from[subject].variable.node
	}
	return from[object].variable.node
}

func keyOf(r *request, from [2]*occurrence) nodeKey {
	key := nodeKey{predicate: r.predicate}
	for _, side := range sides() {
		if from[side] != nil {
			key.inputs[side].variable = from[side].variable
		} else {
			key.inputs[side].constant = r.sides[side]
		}
	}
	return key
}

func (s *session) newNode(r *request, from [2]*occurrence, c *component) *node {
	n := &node{key: keyOf(r, from), first: *r, component: c}
	n.first.rows = nil
	n.outputs = [2]variable{{node: n, side: subject}, {node: n, side: object}}
	c.nodes = append(c.nodes, n)
	s.miner.held += nodeWeight + termsWeight(r.terms)
	return n
}

// root reuses a node that the client has not looped over, or that is a probe, since
// clients count their remaining patterns again for each binding.
func (s *session) root(r *request) *node {
	if r.isEntry() {
		s.entries++
		s.crowded = s.burst != nil && (s.burst.crowded || len(s.burst.roots) == 1 && s.burst.roots[0].first.isEntry())
		s.burst = nil
	}
	if s.burst == nil {
		s.burst = &burst{crowded: s.crowded}
	}
	s.burst.planned = s.burst.planned || len(r.rows) == 0
	var n *node
	if same := s.roots[r.pattern]; len(same) > 0 && same[len(same)-1].entries == s.entries {
		n = same[len(same)-1]
	}
	if n == nil || n.isConsumed() && !n.refined {
		c := &component{}
		c.element = s.components.PushBack(c)
		n = s.newNode(r, [2]*occurrence{}, c)
		s.roots[r.pattern] = appendRecent(s.roots[r.pattern], n)
	} else if !n.isConsumed() {
		r.rows = nil
	}
	if len(s.burst.roots) < maxNodes {
		s.burst.roots = append(s.burst.roots, n)
	}
	n.asked++
	n.burst, n.places = s.burst, appendRecent(n.places, s.explained)
	return n
}

// newInner returns nil if the BGP would grow too large.
func (s *session) newInner(r *request, from [2]*occurrence) *node {
	c := outerLoop(from).component
	if o := from[object]; o != nil && o.variable.node.component != c {
		other := o.variable.node.component
		if len(c.nodes)+len(other.nodes) >= maxNodes {
			return nil
		}
		s.merge(c, other)
	}
	if len(c.nodes) >= maxNodes {
		return nil
	}
	n := s.newNode(r, from, c)
	s.inner[n.key] = n
	s.markProbes(n, from)
	return n
}

func (s *session) merge(into, other *component) {
	for _, n := range other.nodes {
		n.component = into
	}
	into.nodes = append(into.nodes, other.nodes...)
	s.components.Remove(other.element)
}

// markProbes finds the roots that are n with its variables left open. The
// client asked for those to count them, and then chose to loop instead.
func (s *session) markProbes(n *node, from [2]*occurrence) {
	root := n.component.nodes[0]
	root.burst.planned, root.looped = true, cmp.Or(root.looped, s.explained)
	probe := pattern{n.key.predicate, [2]value{n.key.inputs[subject].constant, n.key.inputs[object].constant}}
	beside := 0
	for _, candidate := range s.roots[probe] {
		if candidate == outerLoop(from) {
			continue
		}
		near := candidate.beside(root)
		candidate.refined = candidate.refined || near > 0 || candidate.entries >= root.entries
		if !candidate.isConsumed() {
			beside += near
		}
	}
	if probe.sides == [2]value{} && beside > 1 {
		if root.probes == nil {
			root.probes = map[value]int{}
		}
		root.probes[probe.predicate] = beside
	}
}

// maxUnfinished bounds the patterns whose next page is awaited.
const maxUnfinished = 4096

func (s *session) record(n *node, r *request) {
	n.entries = s.entries
	n.component.latest, n.component.entries = r.time, s.entries
	s.components.MoveToBack(n.component.element)
	for _, row := range r.rows {
		for _, side := range sides() {
			if row[side] != 0 {
				s.miner.held += s.origins.add(&n.outputs[side], row[side], r.pattern)
			}
		}
	}
	if !r.more {
		delete(s.unfinished, r.pattern)
		return
	}
	if len(s.unfinished) >= maxUnfinished {
		s.forgetUnfinished()
	}
	s.unfinished[r.pattern] = n
}

// forgetUnfinished keeps the outer loops, which are the ones that wait long for their next page.
func (s *session) forgetUnfinished() {
	for p, n := range s.unfinished {
		if n.component == nil || !n.isRoot() || !n.isConsumed() {
			delete(s.unfinished, p)
		}
	}
	if len(s.unfinished) > maxUnfinished/2 {
		clear(s.unfinished)
	}
}

// close reports a component and forgets it.
func (s *session) close(c *component) {
	s.components.Remove(c.element)
	runs, report := c.runs(), s.miner.found
	if s.miner.opts.Inferred != nil && runs == 1 {
		if s.inferJoins(c); c.inferred != nil {
			report = s.miner.opts.Inferred
		}
	}
	for range runs {
		report(c.bgp())
	}
	for _, n := range c.nodes {
		s.forget(n)
	}
}

func (s *session) forget(n *node) {
	for _, side := range sides() {
		for _, o := range n.outputs[side].values {
			s.origins.remove(o)
		}
		s.miner.held -= len(n.outputs[side].values)
		n.outputs[side].values = nil
	}
	s.miner.held -= nodeWeight + termsWeight(n.first.terms)
	n.component = nil
	delete(s.inner, n.key)
	if rest := slices.DeleteFunc(s.roots[n.first.pattern], func(root *node) bool { return root == n }); len(rest) > 0 {
		s.roots[n.first.pattern] = rest
	} else {
		delete(s.roots, n.first.pattern)
	}
}

// shed frees some memory, and reports false if it holds nothing.
func (s *session) shed() bool {
	switch {
	case s.components.Len() > 0:
		s.close(s.oldest())
	case len(s.queue) > 0:
		s.step()
	default:
		return false
	}
	return true
}

func (s *session) finish() {
	for len(s.queue) > 0 {
		s.step()
	}
	for s.shed() {
	}
}
