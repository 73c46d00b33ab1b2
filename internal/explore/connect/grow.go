package connect

import (
	"cmp"
	"context"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Stop is the budget that ended a search, named by its configuration key.
type Stop string

// The budgets. ByShape is no setting: it is data that cannot be looked up, such as a long list.
const (
	ByNodes    Stop = "connect.max_nodes"
	ByRequests Stop = "connect.max_requests"
	ByTime     Stop = "connect.timeout"
	ByShape    Stop = "data"
)

// grow builds the candidate graph. Most nodes in it are dead ends, so a node is
// profiled only when it may be expanded next, or at last if it may lie on a path.
func (s *search) grow(ctx context.Context) (Stop, error) {
	stop, err := s.spread(ctx)
	if err == nil && s.graph.bridges() > 0 {
		err = s.profile(ctx, those(s.graph.nodes, func(n *node) bool { return len(n.edges) > 1 }))
	}
	return stop, err
}

// spread expands the nodes that are nearest to either end, in waves, until the
// two sides are well connected, or one is known to be cut off, or a budget runs out.
func (s *search) spread(ctx context.Context) (Stop, error) {
	g := s.graph
	enoughBridges := max(40, 4*s.request.Budget)
	for s.weigh(); ; s.weigh() {
		bridges := g.bridges()
		switch {
		case ctx.Err() != nil:
			return "", ctx.Err()
		case bridges >= enoughBridges || bridges == 0 && (g.isClosed(0) || g.isClosed(1)):
			return "", nil
		case g.room() == 0 && g.ends()[0].progress != pending:
			return ByNodes, nil
		}
		promising := slices.Concat(s.promising(0), s.promising(1))
		if err := s.profile(ctx, promising); err != nil {
			return "", err
		}
		s.weigh()
		wave := slices.Concat(s.nextOn(0, bridges > 0), s.nextOn(1, bridges > 0))
		if len(wave)+len(promising) == 0 {
			return s.obstacle(), nil
		}
		if err := s.expand(ctx, wave); err != nil {
			return "", err
		}
		if err := s.pairHubs(ctx); err != nil {
			return "", err
		}
	}
}

// obstacle says what is left when no node can be expanded.
func (s *search) obstacle() Stop {
	unseen := those(s.graph.nodes, func(n *node) bool { return !n.isComplete() })
	switch {
	case len(unseen) == 0:
		return ""
	case s.graph.overflowed || slices.ContainsFunc(unseen, s.isHub):
		return ByNodes
	}
	return ByShape
}

func (s *search) isHub(n *node) bool {
	return n.holdings != nil && n.degree() > s.Limits.HubDegree
}

// expansion is a node to expand, and the most links to read.
type expansion struct {
	*node
	quota int
}

// territory returns a side's nodes, nearest first, and how many links its next wave should read: about enough to double it.
func (s *search) territory(side int) (own []*node, wanted int) {
	const smallestWave = 100
	own = those(s.graph.nodes, func(n *node) bool { return n.side == side && n.isReached() })
	slices.SortStableFunc(own, func(a, b *node) int { return cmp.Compare(a.distance, b.distance) })
	return own, max(smallestWave, min(len(own), s.graph.room()/2))
}

// promising returns the nodes of a side that need a profile before its next wave is picked.
func (s *search) promising(side int) (nodes []*node) {
	const usualDegree = 4
	own, wanted := s.territory(side)
	for _, n := range own {
		switch {
		case n.progress != pending || wanted <= 0:
		case n.holdings == nil:
			nodes, wanted = append(nodes, n), wanted-usualDegree
		default:
			wanted -= n.degree()
		}
	}
	return nodes
}

// nextOn picks a side's next wave. A hub gets a second, larger turn only if nothing else is left to connect by.
func (s *search) nextOn(side int, connected bool) (wave []expansion) {
	own, wanted := s.territory(side)
	for _, n := range own {
		if n.progress == pending && n.holdings != nil && wanted > 0 {
			quota := min(n.degree(), s.Limits.HubDegree)
			wave, wanted = append(wave, expansion{n, quota}), wanted-quota
		}
	}
	if connected || slices.ContainsFunc(own, func(n *node) bool { return n.progress == pending }) {
		return wave
	}
	if i := slices.IndexFunc(own, func(n *node) bool { return n.progress == sampled }); i >= 0 {
		return []expansion{{own[i], min(own[i].degree(), len(own[i].edges)+s.graph.room())}}
	}
	return nil
}

// profile reads the degrees and classes of the nodes that lack them.
func (s *search) profile(ctx context.Context, nodes []*node) error {
	const classesPerNode = 50
	nodes = those(nodes, func(n *node) bool { return n.term.IsIRI() && n.holdings == nil })
	for _, n := range nodes {
		if !iri.IsWritable(n.term.Value()) {
			n.progress, n.cut = expanded, true
		}
	}
	if nodes = those(nodes, func(n *node) bool { return iri.IsWritable(n.term.Value()) }); len(nodes) == 0 {
		return nil
	}
	for _, n := range nodes {
		n.holdings = make([]holding, len(s.Members))
	}
	r := s.newRound(ctx)
	r.lookUp(s.Federation, build.Limit(classesQuery(termsOf(nodes)), classesPerNode*len(nodes)), func(rows [][]rdf.Term) {
		for _, row := range rows {
			if n := s.graph.byTerm[row[0]]; n != nil {
				s.classify(n, row[1].Value())
			}
		}
	})
	for member := range s.Members {
		for _, d := range directions() {
			s.countLinks(r, member, nodes, d)
		}
	}
	if err := r.finish(); err != nil {
		return err
	}
	for _, n := range nodes {
		// A node whose only links are those that led to it needs no look-up.
		if n.counted.blank == 0 && n.counted.named == len(n.edges) {
			n.progress = expanded
		}
	}
	return nil
}

// countLinks asks a member about the nodes that pass its Bloom filters.
func (s *search) countLinks(r *round, member int, nodes []*node, d direction) {
	near, far := s.positions(s.Members[member], d)
	held := those(nodes, func(n *node) bool { return near.MayHold(catalog.KeyOf(n.term)) })
	for batch := range slices.Chunk(held, batchNodes) {
		r.start(func() (func(), error) { return s.countBatch(r, member, batch, d, false) })
		if far.MayHoldBlanks() {
			r.start(func() (func(), error) { return s.countBatch(r, member, batch, d, true) })
		}
	}
}

func (s *search) countBatch(r *round, member int, nodes []*node, d direction, blank bool) (func(), error) {
	rows, err := r.ask(s.Members[member], s.degreesQuery(termsOf(nodes), d, blank))
	if err != nil {
		return nil, err
	}
	counts := make(map[rdf.Term]int, len(rows))
	for _, row := range rows {
		// Some stores answer with one empty group if nothing matches.
		if counts[row[0]], err = countOf(row[1]); err != nil && !row[0].IsZero() {
			return nil, &backend.Error{Backend: s.Members[member].Name(), Failure: backend.Broken, Err: err}
		}
	}
	return func() {
		for _, n := range nodes {
			n.holdings[member].add(counts[n.term], blank)
			n.counted.add(counts[n.term], blank)
		}
	}, nil
}

// expand reads the links of a wave. A node counts as expanded only once all its look-ups have succeeded.
func (s *search) expand(ctx context.Context, wave []expansion) error {
	r := s.newRound(ctx)
	var whole []*node
	for _, e := range wave {
		if e.quota >= e.degree() || !s.isHub(e.node) {
			whole = append(whole, e.node)
		} else {
			s.sample(r, e)
		}
	}
	s.readLinks(r, those(whole, func(n *node) bool { return n.counted.named > 0 }))
	for i := range s.Members {
		for batch := range slices.Chunk(those(whole, func(n *node) bool { return n.holdings[i].blank > 0 }), batchNodes) {
			s.readBlanks(r, i, batch, 0)
		}
	}
	if err := r.finish(); err != nil {
		return err
	}
	for _, n := range whole {
		n.progress = expanded
	}
	for _, e := range wave {
		switch e.progress {
		case pending:
			e.progress = sampled
		case sampled:
			e.progress, e.cut = expanded, true
		}
	}
	return nil
}

func (s *search) readLinks(r *round, nodes []*node) {
	if len(nodes) == 0 {
		return
	}
	// The data may have grown since it was counted.
	most, terms := s.Limits.HubDegree, termsOf(nodes)
	for _, n := range nodes {
		most += n.counted.named
	}
	for _, d := range directions() {
		r.lookUp(s.Federation, build.Limit(build.Select(s.namedLinksOf(terms, d), varNode, varPredicate, varOther), most), func(rows [][]rdf.Term) {
			s.addRows(d, rows)
			if len(rows) == most {
				s.graph.markCut(terms...)
			}
		})
	}
}

func (s *search) addRows(d direction, rows [][]rdf.Term) {
	for _, row := range rows {
		s.graph.add(d.triple(row))
	}
}
