package w3c

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// isomorphic decides whether a bijection of blank nodes maps one multiset of
// rows onto the other. Each row has a blank node. Components are matched one by
// one, so that many alike, such as the rows of a result, cost no search.
func isomorphic(left, right [][]rdf.Term) bool {
	candidates := map[uint64][]*component{}
	for _, c := range components(right) {
		candidates[c.signature] = append(candidates[c.signature], c)
	}
	for _, c := range components(left) {
		alike := candidates[c.signature]
		i := slices.IndexFunc(alike, func(other *component) bool { return c.matches(other, c.colors, other.colors) })
		if i < 0 {
			return false
		}
		alike[i] = alike[0]
		candidates[c.signature] = alike[1:]
	}
	return len(left) == len(right)
}

// component is a set of rows that blank nodes connect.
type component struct {
	rows []blankRow
	// colors hash the surroundings of each node. A node maps only to one of its color.
	colors    []uint64
	signature uint64
}

type blankRow struct {
	outline string
	nodes   []int
}

func components(rows [][]rdf.Term) []*component {
	rowsOf := map[rdf.Term][]int{}
	for i, row := range rows {
		for _, term := range row {
			if term.IsBlank() {
				rowsOf[term] = append(rowsOf[term], i)
			}
		}
	}
	var all []*component
	taken := make([]bool, len(rows))
	for start := range rows {
		if !taken[start] {
			all = append(all, gather(rows, start, rowsOf, taken))
		}
	}
	return all
}

func gather(rows [][]rdf.Term, start int, rowsOf map[rdf.Term][]int, taken []bool) *component {
	c, numbers := &component{}, map[rdf.Term]int{}
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		if taken[queue[0]] {
			continue
		}
		taken[queue[0]] = true
		row := blankRow{outline: outline(rows[queue[0]])}
		for _, term := range rows[queue[0]] {
			if !term.IsBlank() {
				continue
			}
			if _, known := numbers[term]; !known {
				numbers[term] = len(numbers)
				queue = append(queue, rowsOf[term]...)
			}
			row.nodes = append(row.nodes, numbers[term])
		}
		c.rows = append(c.rows, row)
	}
	c.colors = c.refine(make([]uint64, len(numbers)))
	for _, color := range c.colors {
		c.signature += color
	}
	return c
}

// refine mixes each node's rows into its color until no class splits any more.
func (c *component) refine(colors []uint64) []uint64 {
	for {
		next := make([]uint64, len(colors))
		for _, row := range c.rows {
			hash := xxhash.Sum64String(row.outline)
			for _, node := range row.nodes {
				hash = mix(hash, colors[node])
			}
			for position, node := range row.nodes {
				next[node] += mix(hash, uint64(position))
			}
		}
		if len(census(next)) <= len(census(colors)) {
			return next
		}
		colors = next
	}
}

func mix(a, b uint64) uint64 {
	var pair [16]byte
	binary.LittleEndian.PutUint64(pair[:], a)
	binary.LittleEndian.PutUint64(pair[8:], b)
	return xxhash.Sum64(pair[:])
}

func census(colors []uint64) map[uint64]int {
	counts := map[uint64]int{}
	for _, color := range colors {
		counts[color]++
	}
	return counts
}

// matches pins one node of an ambiguous color to each possible partner in turn.
func (c *component) matches(other *component, colors, otherColors []uint64) bool {
	counts := census(colors)
	if !maps.Equal(counts, census(otherColors)) {
		return false
	}
	if maps.Equal(c.renamed(colors), other.renamed(otherColors)) {
		return true
	}
	node := slices.IndexFunc(colors, func(color uint64) bool { return counts[color] > 1 })
	if node < 0 {
		return false
	}
	pinned := c.pin(colors, node)
	for partner, color := range otherColors {
		if color == colors[node] && c.matches(other, pinned, other.pin(otherColors, partner)) {
			return true
		}
	}
	return false
}

func (c *component) pin(colors []uint64, node int) []uint64 {
	colors = slices.Clone(colors)
	colors[node] = mix(colors[node], 1)
	return c.refine(colors)
}

// renamed counts the rows with each node named by its color and its rank in that
// color. Equal counts prove an isomorphism, whatever the hashes did.
func (c *component) renamed(colors []uint64) map[string]int {
	ranks, seen := make([]uint64, len(colors)), map[uint64]uint64{}
	for node, color := range colors {
		ranks[node] = seen[color]
		seen[color]++
	}
	counts := map[string]int{}
	for _, row := range c.rows {
		key := []byte(row.outline)
		for _, node := range row.nodes {
			key = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(key, colors[node]), ranks[node])
		}
		counts[string(key)]++
	}
	return counts
}
