package keyword

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The number of results.
const (
	DefaultLimit = 100
	MaxLimit     = 1000
)

const (
	// margin is how much more than the best a reading may cost and still count as equally good.
	margin = 0.1
	// widerMargin replaces it when more is asked for.
	widerMargin = 2.5
	// maxQueries bounds the queries of one search.
	maxQueries = 200
)

// Request is a search.
type Request struct {
	Keywords string
	// Limit bounds the results. Zero means DefaultLimit.
	Limit int
	// More also asks for the less likely readings of the keywords.
	More bool
}

// Result is one answer to the keywords.
type Result struct {
	Score float64 `json:"score"`
	// Entities lists the IRIs of the nodes, starting with those that were asked for.
	Entities []string `json:"entities"`
	// Triples holds terms as N-Triples writes them.
	Triples [][3]string `json:"triples"`
	// Query has this result, and others of the same reading, among its solutions.
	Query string `json:"query"`
}

// Answer is the outcome of a search.
type Answer struct {
	// Results are in the order of their scores, best first.
	Results []Result `json:"results"`
	// Labels names each IRI in the results.
	Labels map[string]string `json:"labels"`
	// Unknown lists the keywords that no name holds. If there is one, there are no results.
	Unknown []Unknown `json:"unknown,omitempty"`
	// Truncated is set if the limit cut the results.
	Truncated bool `json:"truncated"`
	// Complete is false if a backend was down or a budget ran out. The notes then say so.
	Complete bool     `json:"complete"`
	Notes    []string `json:"notes,omitempty"`
}

func (a *Answer) lacks(note string) {
	if a.Complete = false; !slices.Contains(a.Notes, note) {
		a.Notes = append(a.Notes, note)
	}
}

// InputError is a request that cannot be searched for.
type InputError struct{ Reason string }

func (e *InputError) Error() string { return e.Reason }

// search is the state of one search.
type search struct {
	findings
	federation *federation.Federation
	// without names the backends not to ask, and usable counts the others.
	without []string
	usable  int
	answer  *Answer
	queries int
	// probed holds the outcome of each probe.
	probed map[string]bool
}

// Search answers keywords from the current data.
func (s *Service) Search(ctx context.Context, request Request) (*Answer, error) {
	if request.Limit < 0 || request.Limit > MaxLimit {
		return nil, &InputError{fmt.Sprintf("the limit is %d, and must be from 1 to %d", request.Limit, MaxLimit)}
	}
	if request.Limit == 0 {
		request.Limit = DefaultLimit
	}
	state := s.state.Load()
	if state == nil {
		return nil, ErrNotReady
	}
	w, err := readWords(state.index, request.Keywords)
	if err != nil {
		return nil, err
	}
	answer := &Answer{Results: []Result{}, Labels: map[string]string{}, Unknown: w.unknown, Complete: true, Notes: w.notes}
	for _, gap := range state.gaps() {
		answer.lacks(gap)
	}
	if len(w.unknown) > 0 {
		return answer, nil
	}
	run := &search{
		findings:   findings{typeGraph: typeGraph{state.index}, seen: map[string]*finding{}},
		federation: s.options.Federation, without: slices.Clone(s.options.Private), usable: len(s.options.Backends),
		answer: answer, probed: map[string]bool{},
	}
	if err := run.run(ctx, newReadings(state.index, interpret(state.index, w)), request); err != nil {
		return nil, err
	}
	run.fill(answer, request.Limit)
	return answer, nil
}

// run tries readings from the cheapest on, until they are clearly worse than the first that has solutions.
func (s *search) run(ctx context.Context, all *readings, request Request) error {
	ceiling, width := math.Inf(1), margin
	if request.More {
		width = widerMargin
	}
	for t := all.next(ctx, ceiling); t != nil; t = all.next(ctx, ceiling) {
		if s.queries >= maxQueries {
			s.answer.lacks(fmt.Sprintf("the search stopped after %d queries, before it had tried every reading of the keywords", maxQueries))
			return nil
		}
		if err := s.try(ctx, t); err != nil {
			return err
		}
		if len(s.all) > 0 {
			ceiling = min(ceiling, t.cost+width)
		}
		if len(s.all) > request.Limit {
			ceiling = min(ceiling, t.cost+0.001)
		}
	}
	switch {
	case all.exhausted():
		s.answer.lacks("the keywords can be connected in too many ways to try them all")
	case len(s.all) == 0:
		s.answer.Notes = append(s.answer.Notes, fmt.Sprintf("every keyword is known, but nothing connects them within %d links of each other", maxPath))
	}
	return ctx.Err()
}

func (s *search) try(ctx context.Context, t *tree) error {
	if possible, err := s.possible(ctx, t); err != nil || !possible {
		return err
	}
	statement := s.statement(t)
	rows, err := s.solve(ctx, statement.limited(maxRows+1))
	if err == nil && len(rows) == 0 && len(t.keywords) == 1 && t.keywords[0].Sort == index.Instance {
		statement = s.mentions(t)
		rows, err = s.solve(ctx, statement.limited(maxRows+1))
	}
	if len(rows) > maxRows {
		s.answer.Truncated = true
	}
	s.add(t, statement, rows)
	for _, k := range t.keywords {
		if k.Cut {
			s.answer.lacks(fmt.Sprintf("%q names more than %d entities, and only the best connected were tried", k.text, index.MaxEntities))
		}
	}
	return err
}

// maxRows bounds the solutions of one reading that are ranked.
const maxRows = 5 * MaxLimit

// possible asks the backends what the inverted lists would tell of a frequent
// pattern: whether a named entity has such a link at all. One "no" spares many readings.
func (s *search) possible(ctx context.Context, t *tree) (bool, error) {
	for _, e := range t.edges {
		if len(t.edges) == 1 || !slices.ContainsFunc(e.patterns, func(pattern int32) bool { return !s.IsFrequent(pattern) }) {
			continue
		}
		for _, end := range []int{e.subject, e.object} {
			if entities := t.nodes[end].entities; entities != nil {
				if linked, err := s.linked(ctx, entities, e.predicate, end == e.subject); err != nil || !linked {
					return false, err
				}
			}
		}
	}
	return true, nil
}

func (s *search) linked(ctx context.Context, entities []int32, predicate int32, asSubject bool) (bool, error) {
	key := fmt.Sprint(entities, predicate, asSubject)
	if linked, known := s.probed[key]; known {
		return linked, nil
	}
	rows, err := s.solve(ctx, s.probe(entities, predicate, asSubject).limited(1))
	s.probed[key] = len(rows) > 0
	return len(rows) > 0, err
}

// solve runs a query. It goes on without a backend that fails, as long as another is left.
func (s *search) solve(ctx context.Context, query *sparql.Query) ([][]rdf.Term, error) {
	s.queries++
	for {
		rows, err := s.rows(ctx, query)
		var failed *backend.Error
		var limit *backend.LimitError
		switch {
		case err == nil || ctx.Err() != nil:
			return rows, err
		case errors.As(err, &limit) && !limit.Shared:
			s.answer.lacks("a reading of the keywords was skipped because it went past " + limit.Limit)
			return nil, nil
		case !errors.As(err, &failed) || s.usable == 1 || slices.Contains(s.without, failed.Backend):
			return nil, err
		}
		s.without, s.usable = append(s.without, failed.Backend), s.usable-1
		s.answer.lacks(fmt.Sprintf("backend %q failed, so results that need it are missing", failed.Backend))
	}
}

func (s *search) rows(ctx context.Context, query *sparql.Query) ([][]rdf.Term, error) {
	prepared, err := s.federation.Prepare(ctx, federation.Request{Text: query.String(), Without: s.without})
	if err != nil {
		return nil, err
	}
	result, err := prepared.Run(ctx)
	if err != nil {
		return nil, err
	}
	defer result.Close()
	var rows [][]rdf.Term
	for {
		row, err := result.Next()
		if err == io.EOF { //nolint:errorlint // A wrapped EOF is a response that was cut short.
			return rows, nil
		}
		if err != nil {
			return nil, err
		}
		rows = append(rows, slices.Clone(row))
	}
}
