package circuit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// randomNetwork is connected: a tree, and some more links.
func randomNetwork(random *rand.Rand, size int) *Network {
	n, linked := &Network{Nodes: size}, map[[2]int]bool{}
	for i := 1; i < 2*size; i++ {
		b := 1 + (i-1)%(size-1)
		if a := random.IntN(b); !linked[[2]int{a, b}] && (i < size || random.IntN(2) == 0) {
			linked[[2]int{a, b}] = true
			n.Links = append(n.Links, Link{A: a, B: b, Conductance: math.Pow(10, -3*random.Float64())})
		}
	}
	// The tree links the ends directly, which would make every other path a detour.
	if !slices.ContainsFunc(n.Links, func(l Link) bool { return l.A == Source && l.B == size-1 }) {
		n.Links[0].B = size - 1
	}
	return n
}

func TestVoltagesAgreeWithADenseSolver(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		n := randomNetwork(random, 3+random.IntN(60))
		system, known := mat.NewDense(n.Nodes, n.Nodes, nil), mat.NewVecDense(n.Nodes, nil)
		arcs := n.arcs()
		for node := range arcs {
			if node <= Sink {
				system.Set(node, node, 1)
				continue
			}
			for _, a := range arcs[node] {
				system.Set(node, a.other, -n.Links[a.link].Conductance)
				system.Set(node, node, system.At(node, node)+n.Links[a.link].Conductance)
			}
		}
		known.SetVec(Source, 1)
		var want mat.VecDense
		if err := want.SolveVec(system, known); err != nil {
			t.Fatal(err)
		}
		order, _ := breadthFirst(arcs)
		for node, got := range n.voltages(arcs, order) {
			if math.Abs(got-want.AtVec(node)) > 1e-9 {
				t.Fatalf("node %d has %v volts, want %v", node, got, want.AtVec(node))
			}
		}
	}
}

// bestRatio tries every downhill path.
func bestRatio(p *picker, node int, delivered float64, added, budget int) (best float64) {
	if node == Sink && added > 0 && added <= budget {
		return delivered / float64(added)
	}
	for _, s := range p.streams {
		if s.from == node && p.shown[s.to] {
			best = max(best, bestRatio(p, s.to, delivered*s.share*stepDiscount, added, budget))
		} else if s.from == node {
			best = max(best, bestRatio(p, s.to, delivered*s.share*stepDiscount, added+1, budget))
		}
	}
	return best
}

func TestTheBestPathIsTheBestOfAll(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for trial := range 300 {
		n, budget := randomNetwork(random, 3+random.IntN(14)), random.IntN(6)
		p := &picker{flow: n.solve(), links: n.Links, told: make([]float64, len(n.Links)), shown: make([]bool, n.Nodes), fronts: make([][2][]step, n.Nodes)}
		for node := range p.shown {
			p.shown[node] = node <= Sink || random.IntN(3) == 0
		}
		p.everShown = p.shown
		got, delivered, added := 0.0, 1.0, 0.0
		for _, s := range p.bestPath(budget) {
			if delivered *= s.share * stepDiscount; !p.shown[s.to] {
				added++
			}
			got = delivered / max(1, added)
		}
		if want := bestRatio(p, Source, 1, 0, budget); math.Abs(got-want) > 1e-9*want {
			t.Fatalf("trial %d: got %v for each new node, want %v", trial, got, want)
		}
	}
}

func TestADisplayPrefersAnotherKindOfFact(t *testing.T) {
	n := &Network{Nodes: 5, Links: []Link{{Source, 2, 1, 1}, {2, Sink, 1, 1}, {Source, 3, 0.9, 1}, {3, Sink, 0.9, 1}, {Source, 4, 0.8, 4}, {4, Sink, 0.8, 4}}}
	if got := slices.Sorted(slices.Values(n.Displays(2, 1)[0].Nodes)); !slices.Equal(got, []int{Source, Sink, 2, 4}) {
		t.Errorf("got %v", got)
	}
}

func TestADisplayConservesCurrent(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 100 {
		n := randomNetwork(random, 3+random.IntN(30))
		for _, display := range n.Displays(4, 3) {
			touching := map[int]float64{}
			for _, current := range display.Currents {
				touching[n.Links[current.Link].A] += current.Share
				touching[n.Links[current.Link].B] += current.Share
			}
			if len(display.Nodes) > 6 || len(touching) != len(display.Nodes) || display.Share > 1+1e-9 ||
				math.Abs(touching[Source]-display.Share)+math.Abs(touching[Sink]-display.Share) > 1e-9 {
				t.Fatalf("got %+v", display)
			}
		}
	}
}
