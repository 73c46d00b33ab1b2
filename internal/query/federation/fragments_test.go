package federation

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/fragments"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/fragmenttest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func fragmentsMember(t *testing.T, name, url string) Member {
	client := must(remote.New(remote.Options{Name: name, URLs: []string{url}}))
	t.Cleanup(client.Close)
	return Member{Backend: must(fragments.New(client, url, false))}
}

// harvested reads catalogs from the members as from any endpoint.
func harvested(t *testing.T, members []Member) Catalogs {
	var options manager.Options
	for _, member := range members {
		options.Sources = append(options.Sources, manager.Source{Backend: member.Backend, Budget: harvest.Budget{Rate: 1e6, PatternSize: 1}})
	}
	catalogs := manager.New(options)
	catalogs.Start(t.Context())
	t.Cleanup(catalogs.Close)
	if err := catalogs.WaitReady(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, status := range catalogs.Status() {
		if status.State != manager.Active || status.Proved != status.Parts {
			t.Fatalf("the catalog is not whole: %+v", status)
		}
	}
	return catalogs
}

func TestFragmentsMembersEqualMerged(t *testing.T) {
	generators, texts := map[uint64]*generator{}, map[uint64][]string{}
	for seed := *firstSeed; seed < *firstSeed+max(*federations/5, 1); seed++ {
		generators[seed] = &generator{Rand: rand.New(rand.NewPCG(seed, 1)), members: 3}
		texts[seed] = generators[seed].data()
	}
	compare := func(t *testing.T, urlOf func(seed uint64, member int) string) {
		for seed, g := range generators {
			g.Rand = rand.New(rand.NewPCG(seed, 2))
			members, merged := wiredMembers(t, texts[seed]...), mergedQuads(t, texts[seed])
			for i := range 2 {
				members[i] = fragmentsMember(t, members[i].Backend.Name(), urlOf(seed, i))
			}
			systems := []*Federation{New(Options{Members: members}), New(Options{Members: members, Catalogs: harvested(t, members)})}
			for i := range 40 {
				text, system := g.query(), systems[i%2]
				got, err := answer(t.Context(), system, Request{Text: text})
				if diff := w3c.DiffRows(referenceRows(merged, parse(t, text)), got, isOrdered.MatchString(text)); diff != "" || err != nil || system.MemoryUsed() != 0 {
					t.Fatalf("seed %d, system %d: %v, %d bytes held\n%s\n%s\n%s", seed, i%2, err, system.MemoryUsed(), text, diff, strings.Join(texts[seed], "\n"))
				}
			}
		}
	}
	t.Run("small pages", func(t *testing.T) {
		compare(t, func(seed uint64, i int) string { return fragmenttest.Serve(t, quadsOf(t, texts[seed][i]), 2+3*i).URL })
	})
	t.Run("@ldf/server", func(t *testing.T) {
		datasets := map[string]string{}
		for seed, own := range texts {
			for i, text := range own[:2] {
				datasets[fmt.Sprintf("d%d-%d", seed, i)] = testPrefixes + text
			}
		}
		url := fragmenttest.StartReal(t, func(string) map[string]string { return datasets })
		compare(t, func(seed uint64, i int) string { return fmt.Sprintf("%sd%d-%d", url, seed, i) })
	})
}

func TestFragmentsAreReadToAProvedEnd(t *testing.T) {
	quads := quadsOf(t, ":a :p 1, 2, 3, 4, 5, 6, 7 .")
	for want, tamper := range map[string]func(*fragmenttest.Page){
		"ends at page 2": func(p *fragmenttest.Page) {
			if p.Number == 2 {
				p.Next = ""
			}
		},
		"overlap":            func(p *fragmenttest.Page) { p.Quads[0] = quads[0] },
		"circle":             func(p *fragmenttest.Page) { p.Next = strings.Replace(p.Next, "page=3", "page=2", 1) },
		"out of the dataset": func(p *fragmenttest.Page) { p.Next = "http://elsewhere.invalid/data?page=2" },
		"blank node":         func(p *fragmenttest.Page) { p.Quads[0].S = rdf.Blank("b") },
		"no count":           func(p *fragmenttest.Page) { p.Total = -1 },
	} {
		server := fragmenttest.Serve(t, quads, 2)
		server.Tamper = tamper
		f := New(Options{Members: []Member{fragmentsMember(t, "m", server.URL)}})
		if _, err := answer(t.Context(), f, Request{Text: "SELECT * { ?s ?p ?o }"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFragmentsAreLookedUpOrReadWhole(t *testing.T) {
	var text strings.Builder
	for i := range 400 {
		fmt.Fprintf(&text, ":s%d :name %[1]d ; :half :h%d ; :rare :r%d .\n", i, i%2, i/3)
	}
	server := fragmenttest.Serve(t, quadsOf(t, text.String()), 20)
	f := New(Options{Members: []Member{fragmentsMember(t, "m", server.URL)}})
	for _, c := range []struct {
		query          string
		rows, requests int
	}{
		{"SELECT * { ?s ?p ?o } LIMIT 5", 5, 2}, // One is for the search form.
		{"SELECT * { ?s :name ?n ; :rare :r7 }", 3, 2 + 3},
		{"SELECT * { ?s :name ?n ; :half :h0 }", 200, 10 + 20},
		{"SELECT * { ?s :name ?n ; :half :h0 } LIMIT 2", 2, 2 + 2},
	} {
		server.Requests.Store(0)
		rows, err := answer(t.Context(), f, Request{Text: testPrefixes + c.query})
		if sent := int(server.Requests.Load()); err != nil || len(rows) != c.rows || sent > c.requests {
			t.Errorf("%s: %d rows in %d requests, %v", c.query, len(rows), sent, err)
		}
	}
}
