package engine

import (
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/plan"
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
type snapshot map[*remote]*keptRows

// mayUseBlanks reports whether the blank nodes in a response can be used as
// they are. If not, it makes sure that the snapshot has their rows.
func (g *gather) mayUseBlanks(q *request) (bool, error) {
	source, r := g.Sources[q.source], g.scope.run
	if !source.Blanks {
		return true, nil // The data is newer than the catalog. Losing the row would be worse.
	}
	if r.snapshots[source.Backend] != nil {
		return false, nil
	}
	readers := slices.DeleteFunc(slices.Clone(r.program.blankReaders[source.Backend]), func(reader *remote) bool {
		return r.stateOf(reader).done
	})
	if q.sole && len(readers) == 1 {
		return true, nil
	}
	queries := make([]*sparql.Query, len(readers))
	for i, reader := range readers {
		if reader == g.remote && q.sole {
			queries[i] = q.query(q.keys)
		} else {
			queries[i] = reader.Query(source.Backend, nil)
		}
	}
	taken, err := r.takeSnapshot(g.Remote, source.Backend, readers, queries)
	r.snapshots[source.Backend] = taken
	return false, err
}

func (r *run) takeSnapshot(cause plan.Node, backend int, readers []*remote, queries []*sparql.Query) (snapshot, error) {
	taken, slotOf := snapshot{}, map[sparql.Var]int{}
	vars := plan.VarSet{}
	for i, reader := range readers {
		taken[reader] = &keptRows{}
		vars.Add(plan.SetOf(reader.Vars...))
		for j, v := range reader.Vars {
			slotOf[v] = reader.slots[j]
		}
		queries[i] = &sparql.Query{Pattern: withBlanks(queries[i].Pattern, reader.Vars, r.program.tag, i)}
	}
	union := queries[0].Pattern
	for _, query := range queries[1:] {
		union = &sparql.Union{Left: union, Right: query.Pattern}
	}
	columns := append(vars.Sorted(), r.program.tag)
	slots := make([]int, len(columns))
	slotOf[r.program.tag] = r.program.tagSlot
	for i, v := range columns {
		slots[i] = slotOf[v]
	}
	query := &sparql.Query{Pattern: &sparql.Project{Input: union, Vars: columns}}
	ask := &request{member: r.Members[backend], query: func(*sparql.Values) *sparql.Query { return query }}
	err := r.startFetch(cause, slots, []*request{ask}).each(func(arrivals []arrival) error {
		for _, a := range arrivals {
			i, err := strconv.Atoi(a.row[r.program.tagSlot].Value())
			if err != nil || i < 0 || i >= len(readers) {
				return brokenAnswer(ask.member, "a row does not say which part of the subquery it answers")
			}
			a.row[r.program.tagSlot] = rdf.Term{}
			taken[readers[i]].rows = append(taken[readers[i]].rows, a.row)
			if err := r.lasting.hold(a.row.size()); err != nil {
				return err
			}
		}
		return nil
	})
	return taken, err
}

// withBlanks keeps the solutions that have a blank node in one of vars, and tags them with a number.
func withBlanks(pattern sparql.Pattern, vars []sparql.Var, tag sparql.Var, number int) sparql.Pattern {
	var condition sparql.Expr
	for _, v := range vars {
		isBlank := &sparql.Call{Func: "ISBLANK", Args: []sparql.Expr{v}}
		if condition == nil {
			condition = isBlank
		} else {
			condition = &sparql.Call{Func: "||", Args: []sparql.Expr{condition, isBlank}}
		}
	}
	return &sparql.Extend{Input: &sparql.Filter{Input: pattern, Condition: condition}, Var: tag,
		Expr: sparql.Constant{Term: rdf.Typed(strconv.Itoa(number), rdf.XSDInteger)}}
}

// serveSnapshots emits the wanted rows that have blank nodes.
func (g *gather) serveSnapshots(emit emitter) error {
	if len(g.scope.snapshots) == 0 {
		return nil
	}
	for _, source := range g.Sources {
		if kept := g.scope.snapshots[source.Backend][g.remote]; kept != nil {
			if err := kept.serve(g.hint, emit); err != nil {
				return err
			}
		}
	}
	return nil
}
