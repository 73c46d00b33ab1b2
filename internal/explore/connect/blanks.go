package connect

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// maxBlankDepth is the longest chain of blank nodes that is followed.
const maxBlankDepth = 8

// blankDepths are the depths to try in turn. Most clusters are a single node, so the costlier queries wait until they are needed.
func blankDepths(member backend.Backend) []int {
	return []int{1, 3, cmp.Or(member.Capabilities().LongestChain, maxBlankDepth)}
}

// cluster is a group of blank nodes that are linked to each other, with all their triples.
//
// A blank node cannot be named in a second query, so a cluster is read in one.
type cluster struct {
	triples []rdf.Triple
	// open is set if it goes on beyond what was read.
	open bool
}

// follows is the condition of isLink, for triples that were read without it.
func (s *search) follows(t rdf.Triple) bool {
	ends := s.graph.ends()
	common := t.P.Value() == rdf.Type || t.O == rdf.IRI(rdf.Nil)
	return (!common || t.O == ends[0].term || t.O == ends[1].term) && !slices.Contains(s.Ignore, t.P.Value())
}

// readBlanks reads the clusters next to some nodes on one member: all, or as many as starts.
func (s *search) readBlanks(r *round, member int, nodes []*node, starts int) {
	const rowsPerNode = 8
	terms, most := termsOf(nodes), rowsPerNode*s.Limits.Nodes
	r.start(func() (func(), error) {
		var clusters []*cluster
		truncated := false
		for _, depth := range blankDepths(s.Members[member]) {
			rows, err := r.ask(s.Members[member], build.Limit(s.blanksQuery(terms, depth, starts), most))
			if failure, ok := errors.AsType[*backend.Error](err); ok && failure.Failure == backend.Refused && depth > 1 {
				break
			} else if err != nil {
				return nil, err
			}
			clusters, truncated = s.clustersOf(rows), len(rows) == most
			if truncated || starts > 0 || !slices.ContainsFunc(clusters, func(c *cluster) bool { return c.open }) {
				break
			}
		}
		return func() {
			if truncated {
				s.graph.overflowed = true
				s.graph.markCut(terms...)
			}
			for _, c := range clusters {
				s.addCluster(c, truncated)
			}
		}, nil
	})
}

// clustersOf groups the rows of a blanksQuery. Their order does not depend on the blank nodes' labels.
func (s *search) clustersOf(rows [][]rdf.Term) (clusters []*cluster) {
	around := map[rdf.Term][]rdf.Triple{}
	for _, row := range rows {
		t := rdf.Triple{S: row[0], P: row[1], O: row[2]}
		if t.O.IsZero() {
			t.S, t.O = row[3], row[0]
		}
		if s.follows(t) || t.P.Value() == rdf.Type && t.O.IsIRI() {
			around[row[0]] = append(around[row[0]], t)
		}
	}
	seen := map[rdf.Term]bool{}
	for _, row := range rows {
		if !seen[row[0]] {
			clusters = append(clusters, collect(row[0], around, seen))
		}
	}
	slices.SortFunc(clusters, func(a, b *cluster) int { return slices.CompareFunc(a.triples, b.triples, compareMasked) })
	return clusters
}

func collect(first rdf.Term, around map[rdf.Term][]rdf.Triple, seen map[rdf.Term]bool) *cluster {
	c := &cluster{}
	seen[first] = true
	for waiting := []rdf.Term{first}; len(waiting) > 0; waiting = waiting[1:] {
		for _, t := range around[waiting[0]] {
			c.triples = append(c.triples, t)
			for _, term := range []rdf.Term{t.S, t.O} {
				if term.IsBlank() && around[term] == nil {
					c.open = true
				} else if term.IsBlank() && !seen[term] {
					seen[term], waiting = true, append(waiting, term)
				}
			}
		}
	}
	slices.SortFunc(c.triples, compareMasked)
	return c
}

func masked(term rdf.Term) string {
	if term.IsBlank() {
		return ""
	}
	return term.Value()
}

func compareMasked(a, b rdf.Triple) int {
	return cmp.Or(cmp.Compare(masked(a.S), masked(b.S)), cmp.Compare(a.P.Value(), b.P.Value()), cmp.Compare(masked(a.O), masked(b.O)))
}

// signature is equal for two readings of one cluster. Two clusters that share
// it join the same IRIs by the same predicates, so one can stand for both.
func (c *cluster) signature() string {
	var text strings.Builder
	for _, t := range c.triples {
		text.WriteString(masked(t.S) + "\x00" + t.P.Value() + "\x00" + masked(t.O) + "\x00")
	}
	return text.String()
}

// addCluster adds a cluster whole or not at all, unless it is known or leads nowhere.
func (s *search) addCluster(c *cluster, truncated bool) {
	g := s.graph
	links := slices.DeleteFunc(slices.Clone(c.triples), func(t rdf.Triple) bool { return !s.follows(t) })
	named, fresh := map[rdf.Term]bool{}, map[rdf.Term]bool{}
	for _, t := range links {
		for _, term := range []rdf.Term{t.S, t.O} {
			if term.IsIRI() {
				named[term] = true
			}
			if term.IsBlank() || g.byTerm[term] == nil {
				fresh[term] = true
			}
		}
	}
	signature := c.signature()
	// A cluster that only an ignored predicate led to touches no known node.
	touches := slices.ContainsFunc(links, func(t rdf.Triple) bool { return t.S.IsIRI() && !fresh[t.S] || t.O.IsIRI() && !fresh[t.O] })
	wanted := touches && len(named) > 1 && !g.clusters[signature]
	fits := len(fresh) <= g.room()
	if wanted && fits {
		g.clusters[signature] = true
		s.addBlanks(c, links)
	}
	g.overflowed = g.overflowed || wanted && !fits
	if c.open || truncated || wanted && !fits {
		for term := range named {
			g.markCut(term)
		}
	}
}

// addBlanks gives a cluster's nodes labels of our own, since an embedded store repeats its labels.
func (s *search) addBlanks(c *cluster, links []rdf.Triple) {
	g, own := s.graph, map[rdf.Term]*node{}
	rename := func(term rdf.Term) rdf.Term {
		if !term.IsBlank() {
			return term
		}
		if own[term] == nil {
			own[term] = g.node(rdf.Blank("b" + strconv.Itoa(len(g.nodes))))
			own[term].progress = expanded
		}
		return own[term].term
	}
	for _, t := range links {
		g.add(rdf.Triple{S: rename(t.S), P: t.P, O: rename(t.O)})
	}
	for _, t := range c.triples {
		if n := own[t.S]; n != nil && t.P.Value() == rdf.Type && t.O.IsIRI() {
			s.classify(n, t.O.Value())
		}
	}
}
