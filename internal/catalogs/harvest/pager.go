package harvest

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// visitor gets a row's keys, and its counts. A row of a table without counts has the one count 1.
type visitor func(keys []rdf.Term, counts []int64) error

var (
	errOverlap     = errors.New("pages of the answer overlap")
	errBlankInPage = errors.New("blank nodes cannot be told apart across pages")
	errMiscounted  = errors.New("the rows do not match the backend's count")
)

// pager reads a table in pages, and proves that it has read it all: rows that
// stand for as many triples as the backend counted, none of them on two pages.
// This holds whatever the order of rows, and whether or not a cut is announced.
type pager struct {
	table
	expected int64
	visit    visitor

	offset, triples int64
	// earlier has the hashes of the rows of finished pages.
	earlier   data.HashSet
	distinct  int
	pages     int
	hasBlanks bool
}

// readAll visits every row of a table that stands for so many triples.
func (r *run) readAll(ctx context.Context, t table, triples int64, visit visitor) error {
	// A harvest reads a fragments server several times over, in pages of about a hundred.
	const pagedCost = 10
	if all := r.scopes[0].triples + r.scopes[1].triples; r.paged && all > r.Budget.Triples/pagedCost {
		return fmt.Errorf("a fragments server of %d triples needs max_triples of %d", all, all*pagedCost)
	}
	p := &pager{table: t, expected: triples, visit: visit}
	for triples > 0 {
		if err := r.wait(ctx); err != nil {
			return err
		}
		if t.beforePage != nil {
			if err := t.beforePage(p.pages); err != nil {
				return err
			}
		}
		limit := r.pageRows
		rows, err := p.readPage(ctx, r.source, limit)
		if err != nil {
			if ctx.Err() == nil && r.shrinkPages(err) {
				continue
			}
			return err
		}
		if limit == sparql.NoLimit || rows == 0 || rows < limit && p.triples == triples {
			break
		}
	}
	return p.check()
}

// shrinkPages reports whether smaller pages are worth a try.
func (r *run) shrinkPages(err error) bool {
	failure, ok := failureOf(err)
	switch {
	case ok && failure == backend.Capped && r.pageRows > 1:
	case ok && failure == backend.TimedOut && r.pageRows > r.Budget.PageRows/2:
	default:
		return false
	}
	r.pageRows = max(r.pageRows/4, 1)
	return true
}

func (p *pager) readPage(ctx context.Context, source backend.Backend, limit int64) (rows int64, err error) {
	var page data.HashSet
	counts := []int64{1}
	err = backend.Each(ctx, source, p.query(p.offset, limit), func(row []rdf.Term) (err error) {
		keys := row[:len(p.keys)]
		if slices.ContainsFunc(keys, rdf.Term.IsZero) {
			return errors.New("a row lacks a term")
		}
		if len(p.counts) > 0 {
			if counts, err = parseCounts(counts[:0], row[len(keys):]); err != nil {
				return err
			}
		}
		if p.triples += counts[0]; p.triples > p.expected && !p.changing || counts[0] == 0 {
			return errMiscounted
		}
		if rows++; limit != sparql.NoLimit {
			page.Add(hashTerms(keys...))
			p.hasBlanks = p.hasBlanks || slices.ContainsFunc(keys, rdf.Term.HasBlank)
		}
		return p.visit(keys, counts)
	})
	for _, hash := range page.Members() {
		p.earlier.Add(hash)
		p.distinct++
	}
	if p.offset += rows; rows > 0 {
		p.pages++
	}
	return rows, err
}

func (p *pager) check() error {
	switch {
	case p.triples != p.expected:
		return fmt.Errorf("%w: read %d of %d", errMiscounted, p.triples, p.expected)
	case len(p.earlier.Members()) != p.distinct:
		return errOverlap
	case p.pages > 1 && p.hasBlanks:
		return errBlankInPage
	}
	return nil
}

func parseCounts(counts []int64, terms []rdf.Term) ([]int64, error) {
	for _, term := range terms {
		// Some stores give a sum as a decimal.
		n, err := strconv.ParseFloat(term.Value(), 64)
		if err != nil || !term.IsLiteral() || n < 0 || n > 1<<53 || n != float64(int64(n)) {
			return nil, fmt.Errorf("expected a count, found %.60q", term.String())
		}
		counts = append(counts, int64(n))
	}
	return counts, nil
}

func hashTerms(terms ...rdf.Term) (hash uint64) {
	for _, term := range terms {
		for _, part := range [...]string{term.Value(), term.Datatype(), term.Language() + term.Direction()} {
			hash = (bits.RotateLeft64(hash, 27) ^ xxhash.Sum64String(part)) * 0x9e3779b185ebca87
		}
	}
	return hash
}
