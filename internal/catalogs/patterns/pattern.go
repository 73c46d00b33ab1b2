package patterns

import (
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/fingerprint"
)

// atom is one triple pattern: an edge, or the class of a node.
type atom struct {
	symbol   uint16 // a place in the vocabulary
	from, to uint8  // to is noNode for a class
}

const noNode = 255

func (a atom) isClass() bool { return a.to == noNode }

func (a atom) touches(b atom) bool {
	return a.from == b.from || a.from == b.to || a.to == b.from || a.to == b.to && !a.isClass()
}

// pattern is a set of at most 64 atoms. Its size is their number.
type pattern []atom

// numbering maps the nodes of one pattern to those of another.
type numbering [noNode + 1]uint8

var noNumbering = numbering(slices.Repeat([]uint8{noNode}, noNode+1))

// renumbered returns p with its nodes numbered from 0, and how many there are.
func (p pattern) renumbered() (pattern, int) {
	numbers, count := noNumbering, 0
	number := func(node uint8) uint8 {
		if node != noNode && numbers[node] == noNode {
			numbers[node] = uint8(count)
			count++
		}
		return numbers[node]
	}
	out := make(pattern, len(p))
	for i, a := range p {
		out[i] = atom{a.symbol, number(a.from), number(a.to)}
	}
	return out, count
}

// code names p up to isomorphism, in terms of its vocabulary. A pattern of at
// most maxSize atoms is far within the cap on work.
func (p pattern) code() (code fingerprint.Code, minimal bool) {
	p, nodes := p.renumbered()
	slices.SortFunc(p, func(a, b atom) int { return int(a.symbol) - int(b.symbol) })
	graph := fingerprint.Graph{Nodes: make([]string, nodes), Edges: make([]fingerprint.Edge, 0, len(p))}
	for _, a := range p {
		label := strconv.Itoa(int(a.symbol))
		if a.isClass() {
			graph.Nodes[a.from] += label + ";"
		} else {
			graph.Edges = append(graph.Edges, fingerprint.Edge{From: int(a.from), To: int(a.to), Label: label})
		}
	}
	return graph.Code(fingerprint.DefaultWork)
}

// key is the code of a pattern of at most maxSize atoms.
func (p pattern) key() fingerprint.Code {
	code, _ := p.code()
	return code
}

// span is how much of the vocabulary it takes to write p.
func (p pattern) span() int {
	span := 0
	for _, a := range p {
		span = max(span, int(a.symbol)+1)
	}
	return span
}

func (p pattern) without(i int) pattern { return slices.Concat(p[:i], p[i+1:]) }

// subset is a choice among the atoms of a pattern, one bit for each.
type subset uint64

func (s subset) has(i int) bool { return s>>i&1 == 1 }

func (p pattern) pick(s subset) pattern {
	picked := make(pattern, 0, maxSize)
	for i, a := range p {
		if s.has(i) {
			picked = append(picked, a)
		}
	}
	return picked
}

// component returns the atoms that are connected to the atom at i.
func (p pattern) component(i int, found subset) subset {
	found |= 1 << i
	for j, a := range p {
		if !found.has(j) && a.touches(p[i]) {
			found = p.component(j, found)
		}
	}
	return found
}

func (p pattern) connected() bool { return p.component(0, 0) == 1<<len(p)-1 }

// cycles counts the edges that a connected pattern has beyond a tree.
func (p pattern) cycles() int {
	_, nodes := p.renumbered()
	cycles := 1 - nodes
	for _, a := range p {
		if !a.isClass() {
			cycles++
		}
	}
	return cycles
}

// loosened returns the connected patterns in which one end of an edge of p has
// been moved to a node of its own. Each matches wherever p does.
func (p pattern) loosened() []pattern {
	p, nodes := p.renumbered()
	var all []pattern
	for i, a := range p {
		if a.isClass() {
			continue
		}
		for _, moved := range []atom{{a.symbol, uint8(nodes), a.to}, {a.symbol, a.from, uint8(nodes)}} {
			if loose := append(p.without(i), moved); loose.connected() && loose.cycles() < p.cycles() {
				all = append(all, loose)
			}
		}
	}
	return all
}
