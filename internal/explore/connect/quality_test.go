package connect

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// The setting of the paper's evaluation.
const maxHops, displayNodes, evaluatedPairs = 9, 100, 30

// rankedPath is a path of the full graph with its score under the rarity rank.
type rankedPath struct {
	nodes []int
	kind  string
	score int
}

func (w *world) hopsFrom(start int) []int {
	hops := slices.Repeat([]int{maxHops + 1}, len(w.links))
	hops[start] = 0
	for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
		for _, link := range w.links[queue[0]] {
			if hops[link.other] > hops[queue[0]]+1 {
				hops[link.other], queue = hops[queue[0]]+1, append(queue, link.other)
			}
		}
	}
	return hops
}

// rankedPaths lists all simple paths of up to maxHops, rarest type first, and of those the shortest.
// A path's type is its sequence of properties and classes. Equally rare paths share a rank.
func (w *world) rankedPaths(from, to int) (paths []rankedPath) {
	hops, sharing := w.hopsFrom(to), map[string]int{}
	var walk func(nodes []int, kind []byte)
	walk = func(nodes []int, kind []byte) {
		at := nodes[len(nodes)-1]
		if at == to {
			paths = append(paths, rankedPath{nodes: slices.Clone(nodes), kind: string(kind)})
			sharing[string(kind)]++
			return
		}
		for _, link := range w.links[at] {
			if len(nodes)+hops[link.other] <= maxHops && !slices.Contains(nodes, link.other) {
				walk(append(nodes, link.other), append(kind, byte(link.kind), byte(w.classOf[link.other])))
			}
		}
	}
	walk([]int{from}, nil)
	slices.SortStableFunc(paths, func(a, b rankedPath) int {
		return (sharing[a.kind]-sharing[b.kind])*(maxHops+1) + len(a.nodes) - len(b.nodes)
	})
	for i := range paths {
		if paths[i].score = len(paths) - i; i > 0 && sharing[paths[i].kind] == sharing[paths[i-1].kind] {
			paths[i].score = paths[i-1].score
		}
	}
	return paths
}

// scoreWithin sums the scores of the paths that lie wholly within a set of edges.
func scoreWithin(paths []rankedPath, edges map[[2]string]bool) (sum float64) {
	for _, path := range paths {
		within := true
		for i := 1; within && i < len(path.nodes); i++ {
			a, b := nodeIRI(path.nodes[i-1]), nodeIRI(path.nodes[i])
			within = edges[[2]string{a, b}] || edges[[2]string{b, a}]
		}
		if within {
			sum += float64(path.score)
		}
	}
	return sum
}

// quality is equation 10 of the paper. The pseudo-display takes the best paths
// that fit. It is credited, as the display is, with every path that its edges form.
func quality(paths []rankedPath, display Display) float64 {
	shown, pseudo, nodes := map[[2]string]bool{}, map[[2]string]bool{}, map[int]bool{}
	for _, e := range display.Edges {
		shown[[2]string{e.S, e.O}] = true
	}
	for _, path := range paths {
		if added := slices.DeleteFunc(slices.Clone(path.nodes), func(n int) bool { return nodes[n] }); len(nodes)+len(added) > displayNodes {
			continue
		}
		for i, n := range path.nodes {
			if nodes[n] = true; i > 0 {
				pseudo[[2]string{nodeIRI(path.nodes[i-1]), nodeIRI(n)}] = true
			}
		}
	}
	return scoreWithin(paths, shown) / scoreWithin(paths, pseudo)
}

// question is a random pair of nodes that some path of up to maxHops connects.
type question struct {
	request Request
	paths   []rankedPath
}

func (w *world) questions(seed uint64, count int) (questions []question) {
	for random := rand.New(rand.NewPCG(seed, 1)); len(questions) < count; {
		from, to := random.IntN(len(w.links)), random.IntN(len(w.links))
		if paths := w.rankedPaths(from, to); from != to && len(paths) > 0 {
			request := NewRequest(nodeIRI(from), nodeIRI(to))
			request.Budget = displayNodes - 2
			questions = append(questions, question{request, paths})
		}
	}
	return questions
}

// BenchmarkGenerated asks 30 questions of a graph behind three endpoints on loopback.
// A display can beat the pseudo-display, so each quality is capped at 1 before the mean is taken.
func BenchmarkGenerated(b *testing.B) {
	for seed := uint64(1); seed <= 3; seed++ {
		b.Run(fmt.Sprint("seed=", seed), func(b *testing.B) {
			w := generate(seed, 30_000, 45_000)
			stores := w.stores()
			clients, _ := serve(b, stores)
			finder, questions := New(optionsFor(b, clients, stores)), w.questions(seed, evaluatedPairs)
			var times []time.Duration
			var sum, requests float64
			for b.Loop() {
				for _, q := range questions {
					began := time.Now()
					result, err := finder.Find(b.Context(), q.request)
					if times = append(times, time.Since(began)); err != nil {
						b.Fatal(err)
					}
					b.StopTimer()
					sum, requests = sum+min(1, quality(q.paths, result.Display)), requests+float64(result.Searched.Requests)
					b.StartTimer()
				}
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(sum/float64(len(times)), "quality")
			b.ReportMetric(requests/float64(len(times)), "requests")
		})
	}
}
