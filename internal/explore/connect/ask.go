package connect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	// batchNodes is the most nodes in a look-up that goes straight to a member.
	batchNodes = 500
	// parallelLookups bounds the look-ups of one search that run at once.
	parallelLookups = 8
)

var errRequestsSpent = errors.New("the budget of requests is spent")

// tally counts look-ups, since an embedded store reports no requests, and notes who was asked.
type tally struct {
	mu      sync.Mutex
	lookups int64
	asked   map[string]bool
}

func (t *tally) add(lookups int64, asked ...string) (total int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.asked == nil {
		t.asked = map[string]bool{}
	}
	for _, name := range asked {
		t.asked[name] = true
	}
	t.lookups += lookups
	return t.lookups
}

func (t *tally) names() []string { return slices.Sorted(maps.Keys(t.asked)) }

func (s *search) spent() int64 {
	requests, _ := s.meter.Totals()
	return max(requests, s.tally.add(0))
}

// ask runs a query, whatever is left of the budget.
func (s *search) ask(ctx context.Context, source backend.Backend, query *sparql.Query) ([][]rdf.Term, error) {
	if source == s.Federation {
		s.tally.add(1)
	} else {
		s.tally.add(1, source.Name())
	}
	return backend.All(ctx, source, query)
}

// round is a set of look-ups that run side by side. Their answers are applied
// afterwards, in a fixed order, so that timing never changes a result.
type round struct {
	search *search
	ctx    context.Context
	group  *errgroup.Group
	// effects has a place for each look-up, which stays nil if that fails.
	effects []*func()
}

func (s *search) newRound(ctx context.Context) *round {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelLookups)
	return &round{search: s, ctx: ctx, group: group}
}

// start runs work, which must leave all changes to the function that it returns.
func (r *round) start(work func() (apply func(), err error)) {
	effect := new(func())
	r.effects = append(r.effects, effect)
	r.group.Go(func() (err error) {
		*effect, err = work()
		return err
	})
}

// ask runs a query within the budget, and sorts its rows.
func (r *round) ask(source backend.Backend, query *sparql.Query) ([][]rdf.Term, error) {
	if r.search.spent() >= r.search.Limits.Requests {
		return nil, errRequestsSpent
	}
	rows, err := r.search.ask(backend.Roughly(r.ctx), source, query)
	sortRows(rows)
	return rows, err
}

// lookUp starts a single query.
func (r *round) lookUp(source backend.Backend, query *sparql.Query, apply func(rows [][]rdf.Term)) {
	r.start(func() (func(), error) {
		rows, err := r.ask(source, query)
		if err != nil {
			return nil, err
		}
		return func() { apply(rows) }, nil
	})
}

// finish applies the answers that arrived, also if others failed.
func (r *round) finish() error {
	err := r.group.Wait()
	for _, effect := range r.effects {
		if *effect != nil {
			(*effect)()
		}
	}
	return err
}

func sortRows(rows [][]rdf.Term) {
	slices.SortFunc(rows, func(a, b []rdf.Term) int {
		return slices.CompareFunc(a, b, func(x, y rdf.Term) int { return cmp.Compare(x.Value(), y.Value()) })
	})
}

// positions returns what a member's catalog knows of the near and the far end of its triples.
func (s *search) positions(member backend.Backend, d direction) (near, far *catalog.Terms) {
	if isMerged(member) {
		return nil, nil
	}
	known, anyPredicate := s.Catalogs.Catalog(member.Name()), build.Var(varPredicate)
	subjects, objects := known.Terms(anyPredicate, catalog.Subject, catalog.DefaultGraph), known.Terms(anyPredicate, catalog.Object, catalog.DefaultGraph)
	if d == inward {
		return objects, subjects
	}
	return subjects, objects
}

func countOf(term rdf.Term) (int, error) {
	count, err := strconv.ParseUint(term.Value(), 10, 40)
	if err != nil {
		return 0, fmt.Errorf("expected a count, found %s", term)
	}
	return int(count), nil
}
