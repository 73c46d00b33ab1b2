package engine

import (
	"slices"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The choice between a bind join and fetching everything, in units of one fetched row.
const (
	keyCost = 2
	// leastRequestCost holds for a backend that is near. One that is measured to be slower to ask costs more.
	leastRequestCost = 100
	// keptRowsCap is the largest answer worth holding in memory to save requests.
	keptRowsCap = 250_000
	// freeDuplicateChecks is how many rows are remembered before asking whether it is needed.
	freeDuplicateChecks = 10_000
)

type remote struct {
	*plan.Remote
	slots []int
}

// remoteState is what a run knows of a remote. Its slices go by source.
type remoteState struct {
	// kept holds whole answers, less the rows with blank nodes.
	kept []*keptRows
	// spent is the cost of the bind joins so far.
	spent []float64
	// done is set once the remote has given its last row of the run.
	done bool
}

func (c *compiler) remote(n *plan.Remote) opener {
	r := &remote{Remote: n, slots: c.slotsOf(n.Vars)}
	for _, source := range n.Sources {
		if len(source.Blanks) > 0 {
			c.blankReaders[source.Backend] = append(c.blankReaders[source.Backend], r)
		}
	}
	return func(s *scope, h hint) operator {
		g := &gather{remote: r, scope: s, hint: h, state: s.stateOf(r), memory: s.account()}
		g.fetch = s.startFetch(n, r.slots, g.route())
		return s.inScope(s.generate(g.produce, g))
	}
}

func (r *remote) varAt(slot int) sparql.Var { return r.Vars[slices.Index(r.slots, slot)] }

func (r *run) stateOf(of *remote) *remoteState {
	state := r.remotes[of]
	if state == nil {
		state = &remoteState{kept: make([]*keptRows, len(of.Sources)), spent: make([]float64, len(of.Sources))}
		r.remotes[of] = state
	}
	return state
}

// gather is one opening of a remote.
type gather struct {
	*remote
	scope *scope
	hint  hint
	state *remoteState
	fetch *fetch
	// steps is nil unless some requests have a limit.
	steps *stepper
	// fromMemory lists the sources that need no request, and keeping has the rows of those to be kept.
	fromMemory []int
	keeping    map[int]*keptRows
	seen       *deduper
	memory     account
}

// route decides for each source whether to ask it, and with which keys.
func (g *gather) route() []*request {
	slots := g.hint.boundSlots()
	router := newRouter(g.remote, g.hint, slots)
	var requests []*request
	for i, source := range g.Sources {
		if g.state.kept[i] != nil {
			g.fromMemory = append(g.fromMemory, i)
			continue
		}
		keys := router.keysFor(source)
		if len(keys) == 0 {
			continue
		}
		whole := request{member: g.scope.Members[source.Backend], source: i, sole: !g.hint.again,
			query: func(keys *sparql.Values) *sparql.Query { return g.Query(source.Backend, keys) }}
		parts, keyed := []*request{&whole}, false
		if len(slots) > 0 && g.worthBinding(i, len(keys)) {
			parts, keyed = restricted(whole, keys, slots, g.varAt, func(test sparql.Expr) *sparql.Query { return g.Where(test).Query(source.Backend, nil) })
			keyed = keyed || g.narrowByValue(parts[0], source, keys, slots)
		}
		if !keyed && g.hint.again {
			if g.keeping == nil {
				g.keeping = map[int]*keptRows{}
			}
			g.keeping[i] = g.scope.top.keep()
		}
		requests = append(requests, parts...)
	}
	g.startSmall(requests)
	return requests
}

// worthBinding compares the bind joins so far, and this one, with fetching everything once.
func (g *gather) worthBinding(i, keys int) bool {
	source := g.Sources[i]
	requestCost := g.scope.Members[source.Backend].pace.requestCost()
	cost := g.state.spent[i] + keyCost*float64(keys)
	if source.Paged {
		cost += requestCost * float64(keys-1)
	}
	g.state.spent[i] = cost + requestCost
	unknown := !source.Counted || slices.Contains(g.scope.misjudged, plan.Node(g.Remote))
	return unknown || cost < max(source.Rows, leastRequestCost) || g.hint.again && source.Rows > keptRowsCap
}

func (g *gather) produce(emit emitter) error {
	if g.Overlap {
		g.seen = g.scope.newDeduper(g.slots)
	}
	for _, i := range g.fromMemory {
		err := g.state.kept[i].serve(g.hint, func(batch []row) (err error) {
			fresh := batch[:0]
			for _, r := range batch {
				if fresh, err = g.appendNew(fresh, r, i); err != nil {
					return err
				}
			}
			return emit(fresh)
		})
		if err != nil {
			return err
		}
	}
	if err := g.readSteps(emit); err != nil {
		return err
	}
	for i, rows := range g.keeping {
		g.state.kept[i] = rows
	}
	if g.seen != nil {
		if err := g.seen.emitRest(false, emit); err != nil {
			return err
		}
	}
	if err := g.serveSnapshots(emit); err != nil {
		return err
	}
	g.Close()
	return nil
}

func (g *gather) receive(arrivals []arrival, emit emitter) (err error) {
	var clones slab
	batch := make([]row, 0, len(arrivals))
	for _, a := range arrivals {
		if a.row.hasBlank(g.slots) {
			if usable, err := g.mayUseBlanks(a.request, !a.row.isBlankIn(g.slots)); err != nil {
				return err
			} else if !usable {
				continue
			}
		}
		if kept := g.keeping[a.request.source]; kept != nil {
			if err := kept.add(clones.clone(a.row)); err != nil {
				return err
			}
		}
		if batch, err = g.appendNew(batch, a.row, a.request.source); err != nil {
			return err
		}
	}
	return emit(batch)
}

func (g *gather) contested(r row, source int) bool {
	keys := make([]catalog.Key, 0, 4)
	for _, slot := range g.slots {
		keys = append(keys, catalog.KeyOf(r[slot]))
	}
	for i, other := range g.Sources {
		if i != source && g.mayGive(other, keys) {
			return true
		}
	}
	return false
}

func (g *gather) Close() {
	g.fetch.close()
	g.memory.release()
	g.seen.close()
	g.state.done = g.state.done || !g.hint.again
}

// router finds the keys of a hint that a source may have rows for.
type router struct {
	keys    []row
	columns []int
	// hashed holds a catalog key for each of columns, key after key.
	hashed []catalog.Key
}

func newRouter(r *remote, h hint, slots []int) router {
	router := router{keys: keysOf(h, slots)}
	for _, slot := range slots {
		router.columns = append(router.columns, slices.Index(r.slots, slot))
	}
	for _, key := range router.keys {
		for _, slot := range slots {
			router.hashed = append(router.hashed, catalog.KeyOf(key[slot]))
		}
	}
	return router
}

func (r router) keysFor(source plan.Source) []row {
	var routed []row
	for i, key := range r.keys {
		if passes(source, r.columns, r.hashed[i*len(r.columns):]) {
			routed = append(routed, key)
		}
	}
	return routed
}

func passes(source plan.Source, columns []int, keys []catalog.Key) bool {
	for i, column := range columns {
		if !source.Sieves[column].MayHold(keys[i]) {
			return false
		}
	}
	return true
}

func (r *remote) mayGive(source plan.Source, keys []catalog.Key) bool {
	for i, sieve := range source.Sieves {
		if !sieve.MayHold(keys[i]) {
			return false
		}
	}
	return true
}

// appendNew leaves out a row that another source gave before. In a large
// answer, only the rows that the filters of another source let through are remembered.
func (g *gather) appendNew(batch []row, r row, source int) (_ []row, err error) {
	isNew := g.seen == nil || (len(g.seen.seen.seen) >= freeDuplicateChecks || g.seen.seen.digests != nil) && !g.contested(r, source)
	if !isNew {
		isNew, err = g.seen.add(r)
	}
	if isNew {
		batch = append(batch, r)
	} else {
		g.scope.budget.bill.Charge(backend.Cost{Backend: g.scope.Members[g.Sources[source].Backend].Backend.Name(), Duplicates: 1})
	}
	return batch, err
}
