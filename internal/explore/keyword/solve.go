package keyword

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// possible puts small questions to the backends, since one "no" spares all the readings that a tree could grow into.
func (s *search) possible(ctx context.Context, t *tree) (bool, error) {
	if n := len(t.edges); n > 0 && len(s.without) > 0 && s.allOf(s.Lacking(t.edges[n-1].patterns, false)) {
		return false, nil
	}
	if t.finished() && len(t.edges) == 1 {
		return true, nil
	}
	for _, probe := range s.probes(t) {
		query := probe.limited(1)
		text := query.String()
		if _, known := s.probed[text]; !known {
			rows, err := s.solve(ctx, query, nil)
			if err != nil {
				return false, err
			}
			s.probed[text] = len(rows) > 0
		}
		if !s.probed[text] {
			return false, nil
		}
	}
	return true, nil
}

// probes asks what the inverted lists would tell of a frequent pattern: whether a named entity has the
// newest link at all. Of a tree that has just connected two names and will grow on, it asks for one solution.
func (s *search) probes(t *tree) (all []*statement) {
	if len(t.edges) == 0 {
		return nil
	}
	e := t.edges[len(t.edges)-1]
	infrequent := slices.ContainsFunc(e.patterns, func(pattern int32) bool { return !s.IsFrequent(pattern) })
	named := 0
	for i, n := range t.nodes {
		if n.entities == nil {
			continue
		}
		if named++; infrequent && (i == e.subject || i == e.object) {
			all = append(all, s.probe(n.entities, e.predicate, i == e.subject))
		}
	}
	if named > 1 && t.tip == nowhere && !t.finished() {
		all = append(all, s.statement(t))
	}
	return all
}

// solve runs a query. It goes on without a backend that fails, as long as another is left.
func (s *search) solve(ctx context.Context, query *sparql.Query, needless []string) ([][]rdf.Term, error) {
	s.queries++
	for {
		if s.allOf(needless) {
			return nil, nil
		}
		rows, err := s.rows(ctx, query, slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.without, needless)))))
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

// needless names the backends whose Bloom codes show that they have no triple of a reading.
func (s *search) needless(t *tree) []string {
	var patterns []int32
	for _, e := range t.edges {
		patterns = append(patterns, e.patterns...)
	}
	if patterns == nil {
		return nil
	}
	return s.Lacking(patterns, slices.ContainsFunc(t.keywords, func(k *keyword) bool { return k.Sort == index.OfClass }))
}

// allOf reports whether names has every backend that may still be asked.
func (s *search) allOf(names []string) bool {
	return len(slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(s.without, name) })) >= s.usable
}

func (s *search) rows(ctx context.Context, query *sparql.Query, without []string) ([][]rdf.Term, error) {
	prepared, err := s.federation.Prepare(ctx, federation.Request{Text: query.String(), Without: without})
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
