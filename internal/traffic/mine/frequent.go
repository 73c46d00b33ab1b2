package mine

import (
	"context"
	"strconv"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Frequent returns up to limit BGPs of several triples from a capture folder, the
// most frequent first. It reads the newest files for as long as the budget allows.
// The BGPs keep their predicates and classes; any other constant becomes a variable.
func Frequent(ctx context.Context, dir string, limit int, budget time.Duration) ([][]sparql.Triple, error) {
	m := New(Options{Top: heavyTallySize})
	if _, err := m.ReadRecent(ctx, dir, budget); err != nil {
		return nil, err
	}
	return m.frequent(limit), nil
}

// FrequentIn is Frequent for records from elsewhere. It makes do with those that can be read.
func FrequentIn(ctx context.Context, records capture.Records, limit int) ([][]sparql.Triple, error) {
	m := New(Options{Top: heavyTallySize})
	if err := m.Read(ctx, "", "", records); err != nil {
		return nil, err
	}
	return m.frequent(limit), nil
}

func (m *Miner) frequent(limit int) [][]sparql.Triple {
	m.lift.Flush()
	merged := newTally[[]sparql.Triple](heavyTallySize)
	for _, bgp := range m.bgps() {
		if len(bgp.Triples) > 1 {
			triples := generalised(unspelled(bgp.Triples))
			e := merged.add(bgpKey(triples, isClass))
			e.count, e.value = e.count-1+bgp.Count, triples
		}
	}
	var frequent [][]sparql.Triple
	for _, e := range first(merged.sorted(byCount), limit) {
		frequent = append(frequent, e.value)
	}
	return frequent
}

// generalised also numbers the variables. A constant that occurs twice becomes one variable.
func generalised(triples []sparql.Triple) []sparql.Triple {
	numbered := map[sparql.Node]sparql.Node{}
	variable := func(n sparql.Node) sparql.Node {
		if _, known := numbered[n]; !known {
			numbered[n] = sparql.Node{Var: sparql.Var("v" + strconv.Itoa(len(numbered)+1))}
		}
		return numbered[n]
	}
	for i, t := range triples {
		triples[i].S = variable(t.S)
		if !t.P.Term.IsIRI() {
			triples[i].P = variable(t.P)
		}
		if t.P.Term != rdf.IRI(rdf.Type) || !t.O.Term.IsIRI() {
			triples[i].O = variable(t.O)
		}
	}
	return triples
}
