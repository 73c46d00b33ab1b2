package engine

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// snapshot holds, from one response of one backend, the rows with blank nodes
// of all remotes that may still want some.
//
// A blank node's label means something only within a response. So all blank
// nodes that a run uses from a backend come from the same one: either the only
// response that can still hold any, or the snapshot. The snapshot is fetched
// when a response first shows a blank node, and from then on such rows are
// dropped from all other responses. Data without blank nodes pays nothing.
type snapshot struct {
	rows map[*remote]*keptRows
	// nested is set if it has the rows whose only blank nodes are within triple terms.
	nested bool
}

// mayHaveBlank returns the test for the rows of a snapshot. It uses nothing of SPARQL 1.2, so any triple term passes.
func (s *snapshot) mayHaveBlank(vars ...sparql.Var) sparql.Expr {
	tests := []sparql.Expr{build.AnyBlank(vars...)}
	for _, v := range vars {
		if s.nested {
			tests = append(tests, build.MayBeTriple(v))
		}
	}
	return build.Any(tests...)
}

// mayUseBlanks reports whether the blank nodes in a response can be used as
// they are. If not, it makes sure that the snapshot has their rows.
func (g *gather) mayUseBlanks(q *request, nested bool) (bool, error) {
	source, r := g.Sources[q.source], g.scope.run
	if len(source.Blanks) == 0 {
		return true, nil // The data is newer than the catalog. Losing the row would be worse.
	}
	if taken := r.snapshots[source.Backend]; taken != nil && nested && !taken.nested {
		return false, &backend.Error{Backend: q.member.Backend.Name(), Failure: backend.Broken, Learnt: true,
			Err: errors.New("it has blank nodes within triple terms, which was not known when the query began. From now on they are fetched with the others")}
	} else if taken != nil {
		return false, nil
	}
	readers := slices.DeleteFunc(slices.Clone(r.program.blankReaders[source.Backend]), func(reader *remote) bool {
		return r.stateOf(reader).done
	})
	if q.sole && len(readers) == 1 {
		return true, nil
	}
	taken := &snapshot{rows: map[*remote]*keptRows{}, nested: nested || q.member.Backend.Capabilities().HoldsTriples}
	r.snapshots[source.Backend] = taken
	return false, g.takeSnapshot(taken, q, readers)
}

func (g *gather) takeSnapshot(taken *snapshot, cause *request, readers []*remote) error {
	r := g.scope.run
	slotOf := map[sparql.Var]int{r.program.tag: r.program.tagSlot}
	var branches []sparql.Pattern
	for i, reader := range readers {
		taken.rows[reader] = r.top.keep()
		for j, v := range reader.Vars {
			slotOf[v] = reader.slots[j]
		}
		tag := sparql.Constant{Term: rdf.Typed(strconv.Itoa(i), rdf.XSDInteger)}
		for _, rows := range g.blankRowsOf(taken, reader.Remote, cause) {
			branches = append(branches, &sparql.Extend{Input: rows, Var: r.program.tag, Expr: tag})
		}
	}
	if len(branches) == 0 {
		return nil
	}
	columns := slices.Sorted(maps.Keys(slotOf))
	slots := make([]int, len(columns))
	for i, v := range columns {
		slots[i] = slotOf[v]
	}
	query := &sparql.Query{Pattern: &sparql.Project{Input: build.Union(branches...), Vars: columns}}
	ask := &request{member: cause.member, query: func(*sparql.Values) *sparql.Query { return query }}
	return r.startFetch(g.Remote, slots, []*request{ask}).each(func(arrivals []arrival) error {
		for _, a := range arrivals {
			i, err := strconv.Atoi(a.row[r.program.tagSlot].Value())
			if err != nil || i < 0 || i >= len(readers) {
				return brokenAnswer(ask.member, "a row does not say which part of the subquery it answers")
			}
			if a.row[r.program.tagSlot] = (rdf.Term{}); !a.row.hasBlank(readers[i].slots) {
				continue
			}
			if err := taken.rows[readers[i]].add(a.row); err != nil {
				return err
			}
		}
		return nil
	})
}

// blankRowsOf returns patterns that together give each row of a remote that has
// a blank node and may matter. A blank node in a variable that has a feeder
// matters only if the feeder gives it, on the same backend.
func (g *gather) blankRowsOf(taken *snapshot, reader *plan.Remote, cause *request) []sparql.Pattern {
	backend := g.Sources[cause.source].Backend
	rowsOf := func(of *plan.Remote) sparql.Pattern {
		if of == g.Remote && cause.sole {
			return cause.query(cause.keys).Pattern
		}
		return of.Query(backend, nil).Pattern
	}
	blanks := reader.SourceAt(backend).Blanks
	if reader.Limit > 0 {
		narrowed := reader.Where(taken.mayHaveBlank(blanks...))
		if taken.nested { // Triple terms without a blank node might use up the limit.
			narrowed.Limit, narrowed.Order = 0, nil
		}
		return []sparql.Pattern{narrowed.Query(backend, nil).Pattern}
	}
	fed := slices.IndexFunc(blanks, func(v sparql.Var) bool { return reader.SemiJoins[v] != nil })
	if fed < 0 || reader == g.Remote && cause.sole {
		return []sparql.Pattern{&sparql.Filter{Input: rowsOf(reader), Condition: taken.mayHaveBlank(reader.Vars...)}}
	}
	v := blanks[fed]
	var parts []sparql.Pattern
	// A feeder was written for its own sources. Another may not understand it.
	if feeder := reader.SemiJoins[v]; feeder.SourceAt(backend) != nil {
		given := &sparql.Filter{Input: rowsOf(feeder), Condition: build.AnyBlank(v)}
		parts = append(parts, reader.QueryAmong(backend, v, &sparql.Distinct{Input: &sparql.Project{Input: given, Vars: []sparql.Var{v}}}).Pattern)
	}
	if len(blanks) > 1 || taken.nested {
		elsewhere := &sparql.Call{Func: "&&", Args: []sparql.Expr{&sparql.Call{Func: "!", Args: []sparql.Expr{build.AnyBlank(v)}}, taken.mayHaveBlank(reader.Vars...)}}
		parts = append(parts, &sparql.Filter{Input: rowsOf(reader), Condition: elsewhere})
	}
	return parts
}

// serveSnapshots emits the wanted rows that have blank nodes.
func (g *gather) serveSnapshots(emit emitter) error {
	if len(g.scope.snapshots) == 0 {
		return nil
	}
	for _, source := range g.Sources {
		if taken := g.scope.snapshots[source.Backend]; taken != nil && taken.rows[g.remote] != nil {
			if err := taken.rows[g.remote].serve(g.hint, emit); err != nil {
				return err
			}
		}
	}
	return nil
}
