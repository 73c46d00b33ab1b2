package lift_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/lift"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/logs"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// joinSet holds unordered pairs of (predicate, position) that share a variable.
type joinSet map[[2]string]bool

func joinsOf(bgps []lift.BGP) joinSet {
	joins := joinSet{}
	for _, bgp := range bgps {
		for i, a := range bgp {
			for _, b := range bgp[:i] {
				for x := range 3 {
					for y := range 3 {
						if strings.HasPrefix(a[x], "?") && a[x] == b[y] {
							one, other := fmt.Sprint(a[1], x), fmt.Sprint(b[1], y)
							joins[[2]string{min(one, other), max(one, other)}] = true
						}
					}
				}
			}
		}
	}
	return joins
}

// score is 1 where there is nothing to get wrong.
func score(found, truth joinSet) (precision, recall float64) {
	right := 0
	for join := range found {
		if truth[join] {
			right++
		}
	}
	share := func(of int) float64 {
		if of == 0 {
			return 1
		}
		return float64(right) / float64(of)
	}
	return share(len(found)), share(len(truth))
}

// branches returns one BGP for each way through the pattern's unions.
func branches(p sparql.Pattern) []lift.BGP {
	all := []lift.BGP{nil}
	switch p := p.(type) {
	case *sparql.Union:
		return append(branches(p.Left), branches(p.Right)...)
	case *sparql.BGP:
		for _, t := range p.Triples {
			all[0] = append(all[0], [3]string{strings.Replace(t.S.String(), "_:", "?_", 1), t.P.String(), strings.Replace(t.O.String(), "_:", "?_", 1)})
		}
	}
	sparql.Walk(p, func(child sparql.Pattern) bool {
		if child == p {
			return true
		}
		var product []lift.BGP
		for _, right := range branches(child) {
			for _, left := range all {
				product = append(product, slices.Concat(left, right))
			}
		}
		all = product
		return false
	})
	return all
}

type trace struct {
	name     string
	requests []lift.Request
	query    []lift.BGP
}

func loadTraces(t *testing.T) []trace {
	dir := testenv.Shared(t, "lift")
	paths, err := filepath.Glob(filepath.Join(dir, "traces", "*.har"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no traces: %v", err)
	}
	var traces []trace
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".har")
		text, err := os.ReadFile(filepath.Join(dir, "queries", name+".rq"))
		if err != nil {
			t.Fatal(err)
		}
		q, err := sparql.ParseQuery(string(text), sparql.ParseOptions{})
		if err != nil {
			t.Fatal(err)
		}
		traces = append(traces, trace{name, readHAR(t, path), branches(q.Pattern)})
	}
	return traces
}

func readHAR(t *testing.T, path string) []lift.Request {
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	_, records, err := logs.Read(path, file)
	if err != nil {
		t.Fatal(err)
	}
	var requests []lift.Request
	for r, err := range records {
		if err != nil || r.Fragment == nil {
			t.Fatalf("%s: an entry is no fragment: %v", path, err)
		}
		// One client and one dataset for all, which is the hardest case.
		requests = append(requests, lift.Request{Time: r.Time, Fragment: *r.Fragment})
	}
	return requests
}

func TestRealTraces(t *testing.T) {
	traces := loadTraces(t)
	t.Run("alone", func(t *testing.T) {
		var precisions, recalls float64
		for _, trace := range traces {
			found := run(lift.Options{}, trace.requests)
			precision, recall := score(joinsOf(found), joinsOf(trace.query))
			t.Logf("%-8s precision %.2f recall %.2f, %d of %d patterns", trace.name, precision, recall, len(slices.Concat(found...)), len(slices.Concat(trace.query...)))
			if len(found) != len(trace.query) || len(slices.Concat(found...)) > len(slices.Concat(trace.query...)) {
				t.Errorf("%s: found %v, want %v", trace.name, found, trace.query)
			}
			precisions, recalls = precisions+precision, recalls+recall
		}
		checkMeans(t, precisions, recalls, len(traces))
	})
	for _, mode := range []struct {
		name  string
		start func(*rand.Rand) time.Duration
	}{
		{"fours started together", func(*rand.Rand) time.Duration { return 0 }},
		{"fours staggered", func(random *rand.Rand) time.Duration { return time.Duration(random.Int64N(int64(5 * time.Second))) }},
	} {
		t.Run(mode.name, func(t *testing.T) {
			const rounds = 20
			random := rand.New(rand.NewPCG(1, 2))
			var precisions, recalls float64
			sets := 0
			for round := range rounds {
				random.Shuffle(len(traces), func(i, j int) { traces[i], traces[j] = traces[j], traces[i] })
				for set := range slices.Chunk(traces, 4) {
					names, requests, truth := interleave(set, func() time.Duration { return mode.start(random) })
					precision, recall := score(joinsOf(run(lift.Options{}, requests)), truth)
					if round == 0 || precision < 1 || recall < 1 {
						t.Logf("%v precision %.2f recall %.2f", names, precision, recall)
					}
					precisions, recalls, sets = precisions+precision, recalls+recall, sets+1
				}
			}
			checkMeans(t, precisions, recalls, sets)
		})
	}
}

// interleave stretches each trace over ten seconds, so that short ones overlap long ones throughout.
func interleave(set []trace, start func() time.Duration) (names []string, requests []lift.Request, truth joinSet) {
	truth = joinSet{}
	for _, trace := range set {
		names = append(names, trace.name)
		maps.Copy(truth, joinsOf(trace.query))
		begin := time.Unix(0, 0).Add(start())
		for i, r := range trace.requests {
			r.Time = begin.Add(10 * time.Second * time.Duration(i) / time.Duration(len(trace.requests)))
			requests = append(requests, r)
		}
	}
	slices.SortStableFunc(requests, func(a, b lift.Request) int { return a.Time.Compare(b.Time) })
	return names, requests, truth
}

func checkMeans(t *testing.T, precisions, recalls float64, count int) {
	precision, recall := precisions/float64(count), recalls/float64(count)
	t.Logf("mean of %d: precision %.3f recall %.3f", count, precision, recall)
	if precision < 0.90 || recall < 0.97 {
		t.Error("want a precision of 0.90 and a recall of 0.97")
	}
}
