package planner

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestSweepFindsWhatComparingAllPairsFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const backends = 4
	draw := func() (all []held) {
		for range random.IntN(7) {
			all = append(all, held{strconv.FormatUint(1+random.Uint64N(15), 2)[1:], holder(random.IntN(backends))})
		}
		slices.SortFunc(all, func(a, b held) int { return strings.Compare(a.prefix, b.prefix) })
		return all
	}
	for range 5000 {
		own, others := draw(), draw()
		got, want := slices.Repeat([]holder{nobody}, backends), slices.Repeat([]holder{nobody}, backends)
		for _, a := range own {
			for _, b := range others {
				if strings.HasPrefix(a.prefix, b.prefix) || strings.HasPrefix(b.prefix, a.prefix) {
					want[a.holder] = want[a.holder].and(b.holder)
				}
			}
		}
		if sweep(own, others, got); !slices.Equal(got, want) {
			t.Fatalf("%v against %v: got %v, want %v", own, others, got, want)
		}
	}
}
