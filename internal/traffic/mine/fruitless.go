package mine

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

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

// addFruitless notes a query's BGPs for each backend that gave it no row. A record without costs may have had any.
func (m *Miner) addFruitless(r *capture.Record, a *analysis) {
	for _, name := range r.Asked {
		if r.Cache == "hit" || failed(r) || slices.ContainsFunc(r.Cost, func(c backend.Cost) bool { return c.Backend == name && c.Rows > 0 }) {
			continue
		}
		for _, bgp := range a.bgps {
			if len(bgp.triples) > 1 {
				m.fruitless.add(name + " " + bgp.key).value = bgp.triples
			}
		}
	}
}

// Fruitless returns, for each backend, up to limit BGPs for which it was asked in vain, the most frequent first.
// They keep their predicates and classes; any other constant becomes a variable. It needs Options.Fruitless.
func (m *Miner) Fruitless(limit int) map[string][][]sparql.Triple {
	patterns := map[string][][]sparql.Triple{}
	for _, e := range m.fruitless.sorted(byCount) {
		if name, _, _ := strings.Cut(e.key, " "); len(patterns[name]) < limit {
			patterns[name] = append(patterns[name], generalised(unspelled(e.value)))
		}
	}
	return patterns
}
