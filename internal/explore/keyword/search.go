package keyword

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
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
	// maxRows bounds the solutions of one reading that are ranked.
	maxRows = 5 * MaxLimit
	// maxQueries bounds the queries of one search.
	maxQueries = 400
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
	// Unknown lists the keywords that no name holds or resembles. They are left out.
	Unknown []Unknown `json:"unknown,omitempty"`
	// Read says how the first result takes the words.
	Read []Meaning `json:"read,omitempty"`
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
	// best is the first reading with a solution.
	best *tree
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
	if len(w.content) == 0 {
		return answer, nil
	}
	run := &search{
		findings:   findings{typeGraph: typeGraph{state.index}, seen: map[string]*finding{}},
		federation: s.options.Federation, without: slices.Clone(s.options.Private), usable: len(s.options.Backends),
		answer: answer, probed: map[string]bool{},
	}
	limited, cancel := context.WithTimeout(ctx, s.options.Timeout)
	defer cancel()
	if err := run.run(limited, newReadings(state.index, interpret(state.index, w)), request); err != nil {
		if ctx.Err() != nil || limited.Err() == nil {
			return nil, err
		}
		answer.lacks(fmt.Sprintf("search.timeout (%v) ran out before every reading of the keywords was tried", s.options.Timeout))
	}
	if run.fill(answer, request.Limit); run.best != nil {
		answer.explain(run.best, w.content)
	}
	return answer, nil
}

// run tries readings from the cheapest on, until they are clearly worse than the first that has solutions.
func (s *search) run(ctx context.Context, all *readings, request Request) error {
	ceiling, width := math.Inf(1), margin
	if request.More {
		width = widerMargin
	}
	for t := all.next(ceiling); t != nil && ctx.Err() == nil; t = all.next(ceiling) {
		if s.queries >= maxQueries {
			s.answer.lacks(fmt.Sprintf("the search stopped after %d queries, before it had tried every reading of the keywords", maxQueries))
			return nil
		}
		possible, err := s.possible(ctx, t)
		if possible && t.finished() {
			err = s.try(ctx, t)
		} else if possible {
			all.expand(t)
		}
		if err != nil {
			return err
		}
		if !t.finished() {
			continue
		}
		if len(s.all) > 0 {
			ceiling = min(ceiling, t.cost+width)
		}
		if len(s.all) > request.Limit {
			ceiling = min(ceiling, t.cost+0.001)
		}
	}
	switch {
	case ctx.Err() != nil:
	case all.dropped:
		s.answer.lacks("the keywords can be connected in too many ways to try them all")
	case len(s.all) == 0 && s.answer.Complete:
		s.answer.Notes = append(s.answer.Notes, fmt.Sprintf("every keyword is known, but no paths of up to %d links connect them", maxPath))
	}
	return ctx.Err()
}

func (s *search) try(ctx context.Context, t *tree) error {
	statement := s.statement(t)
	rows, err := s.solve(ctx, statement.limited(maxRows+1), s.needless(t))
	if err == nil && len(rows) == 0 && len(t.keywords) == 1 && t.keywords[0].Sort == index.Instance {
		statement = s.mentions(t)
		rows, err = s.solve(ctx, statement.limited(maxRows+1), nil)
	}
	if s.best == nil && len(rows) > 0 {
		s.best = t
	}
	if len(rows) > maxRows {
		s.answer.Truncated = true
	}
	s.add(t, statement, rows)
	for _, k := range t.keywords {
		if k.Cut {
			s.answer.lacks(fmt.Sprintf("%q matches more than %d names, and only the best were tried", k.text, index.MaxTargets))
		}
	}
	return err
}
