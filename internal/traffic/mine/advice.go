package mine

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Advice is a change that the traffic speaks for.
type Advice struct {
	// Kind is "cache", "row-cap", "disjoint", "client" or "nowhere".
	Kind string `json:"kind"`
	// Subject is the shape, backends, client or predicate that it is about.
	Subject  string `json:"subject"`
	Change   string `json:"change"`
	Evidence string `json:"evidence"`
	// Saving estimates what the same traffic would have cost less.
	Saving Cost `json:"saving"`
	// Lines go into the configuration, unless their comment says otherwise.
	Lines string `json:"lines"`
}

const (
	// fewestCases keeps chance from giving advice, and leastShare a trifle.
	fewestCases = 5
	leastShare  = 0.05
	mostAdvice  = 10
)

// advice puts the largest saving of the backends' time first.
func (m *Miner) advice() []Advice {
	e := m.evidence
	all := slices.Concat(m.cacheAdvice(), e.rowCapAdvice(), e.disjointAdvice(), e.clientAdvice())
	all = slices.DeleteFunc(all, func(a Advice) bool {
		return a.Saving.Milliseconds <= leastShare*e.total.Milliseconds && float64(a.Saving.Requests) <= leastShare*float64(e.total.Requests) &&
			float64(a.Saving.Bytes) <= leastShare*float64(e.total.Bytes)
	})
	all = append(all, m.nowhereAdvice()...) // It mends a wrong query, whatever that costs.
	slices.SortStableFunc(all, func(a, b Advice) int { return cmp.Compare(b.Saving.Milliseconds, a.Saving.Milliseconds) })
	return append([]Advice{}, first(all, mostAdvice)...)
}

func (m *Miner) cacheAdvice() (all []Advice) {
	for _, shape := range m.shapes.sorted(byCount) {
		s := &shape.value
		// The shortest time that gives most of what the longest would.
		i := slices.IndexFunc(s.repeats[:], func(r repeats) bool { return 5*r.count >= 4*s.repeats[len(lifetimes)-1].count })
		if r, minutes := s.repeats[i], int(lifetimes[i].Minutes()); r.count >= fewestCases && s.changed == 0 {
			all = append(all, Advice{
				Kind: "cache", Subject: shape.key, Change: fmt.Sprintf("Cache shape %s for %d min", shape.key, minutes), Saving: r.cost.times(1),
				Evidence: fmt.Sprintf("%d of its %d queries missed the cache although the same text had been answered within that time, and no answer changed its size.", r.count, shape.count),
				Lines:    fmt.Sprintf("[[rule]]\nshape = %q\ncache_ttl = \"%dm\"", shape.key, minutes),
			})
		}
	}
	return all
}

func (e *evidence) rowCapAdvice() (all []Advice) {
	for _, b := range e.capped.sorted(byCount) {
		if c := b.value; b.count >= fewestCases && c.Requests > b.count {
			saving := c.times(1 - float64(b.count)/float64(c.Requests))
			saving.Rows, saving.Bytes = 0, 0
			wanted := int64(math.Pow(10, math.Ceil(math.Log10(float64(max(c.mostRows, c.rowCap)+1)))))
			all = append(all, Advice{
				Kind: "row-cap", Subject: b.key, Change: fmt.Sprintf("Raise the row cap of backend %q to %d", b.key, wanted), Saving: saving,
				Evidence: fmt.Sprintf("%d queries reached its cap of %d rows, and took %d requests. The largest read %d rows.", b.count, c.rowCap, c.Requests, c.mostRows),
				Lines:    fmt.Sprintf("# On the backend, as in virtuoso.ini. Change row_cap here too, if it is set.\n[SPARQL]\nResultSetMaxRows = %d", wanted),
			})
		}
	}
	return all
}

func (e *evidence) disjointAdvice() (all []Advice) {
	for _, set := range e.overlapping.sorted(byCount) {
		names := strings.Fields(set.key)
		if set.count < fewestCases || slices.ContainsFunc(names, func(name string) bool { return e.sharing[name] }) {
			continue
		}
		saving := set.value.times(1)
		saving.Requests, saving.Milliseconds = 0, set.value.times(0.5).Milliseconds // Counting takes time too.
		all = append(all, Advice{
			Kind: "disjoint", Subject: set.key, Change: fmt.Sprintf("Declare %s disjoint, if you know that they share no triple", strings.Join(names, " and ")), Saving: saving,
			Evidence: fmt.Sprintf("%d queries fetched %d rows to count them without duplicates, and none of these backends ever gave one.", set.count, set.value.Rows),
			Lines:    fmt.Sprintf("# In the [[backend]] table of each of %q:\ndisjoint = true", names),
		})
	}
	return all
}

// clientAdvice suggests a rate that no other client has come near.
func (e *evidence) clientAdvice() []Advice {
	const fewestClients, fewestQueries = 3, 100
	clients := e.clients.sorted(func(c *entry[load]) float64 { return float64(c.value.Requests) })
	if len(clients) < fewestClients || clients[0].count < fewestQueries || 2*clients[0].value.Requests <= e.total.Requests {
		return nil
	}
	heavy, rate := clients[0], int64(1)
	for _, other := range clients[1:] {
		rate = max(rate, 2*other.value.peak)
	}
	allowed := rate * (heavy.value.seconds + 2) // The burst is twice the rate.
	if allowed >= heavy.count {
		return nil
	}
	return []Advice{{
		Kind: "client", Subject: heavy.key, Change: fmt.Sprintf("Slow down client %s", heavy.key), Saving: heavy.value.times(1 - float64(allowed)/float64(heavy.count)),
		Evidence: fmt.Sprintf("It caused %d of all %d backend requests, with up to %d queries a second. No other client sent more than %d.", heavy.value.Requests, e.total.Requests, heavy.value.peak, rate/2),
		Lines:    fmt.Sprintf("[limits]\nclient_rate = %d", rate),
	}}
}

func (m *Miner) nowhereAdvice() (all []Advice) {
	for _, use := range m.evidence.nowhere.sorted(byCount) {
		if use.count < fewestCases {
			break
		}
		a := Advice{
			Kind: "nowhere", Subject: use.key, Change: fmt.Sprintf("Load the data for %v, or have the queries corrected", rdf.IRI(use.key)),
			Evidence: fmt.Sprintf("%d queries asked for this predicate, and every catalog proves that it is not there.", use.count),
			Lines:    "# The queries have other answers too, so no rule can stand in for that.",
		}
		if shape := m.shapes.entries[use.value.shape]; shape != nil && shape.value.answered == 0 {
			message, _ := json.Marshal("no backend has the predicate " + use.key) // A JSON string is one of TOML too.
			a.Saving, a.Lines = shape.value.cost.times(1), fmt.Sprintf("# Until then, this tells the clients why they get nothing.\n[[rule]]\nshape = %q\ndeny = %s", shape.key, message)
		}
		all = append(all, a)
	}
	return all
}
