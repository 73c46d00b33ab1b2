package remote

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/paging"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// maxSeen bounds the rows that are remembered to drop their repeats.
const maxSeen = 1 << 20

var errRowsClosed = errors.New("the rows are closed")

type rowDigest [16]byte

// rows is the answer to a Select: the held rows, and then those of the table or of the pager.
type rows struct {
	client *Client
	ctx    context.Context
	*quirks.Adapted
	blankPrefix string
	// replica gave the first response, and gives all pages.
	replica *replica

	held  [][]rdf.Term
	table *table
	pager *paging.Pages
	// rowCap is 0 if no cap can have cut the answer. count is the number of rows read from the table.
	rowCap, count int
	pagedBytes    int64
	// page accounts for the held rows, and digests for what is remembered of the others.
	page, digests backend.Holding
	// seen is set for a DISTINCT that the store may have applied to two spellings of one string.
	seen map[rowDigest]struct{}
	text []byte
	err  error
}

// Next implements backend.Rows.
func (r *rows) Next() ([]rdf.Term, error) {
	for r.err == nil {
		row, err := r.read()
		if err != nil {
			if !isEnd(err) {
				err = r.client.report(r.ctx, err)
			}
			r.Close()
			r.err = err
			break
		}
		if row = r.Restore(row); r.seen == nil || r.isNew(row) {
			return row, nil
		}
	}
	return nil, r.err
}

func (r *rows) read() (row []rdf.Term, err error) {
	if len(r.held) == 0 && r.pager != nil {
		if err := r.nextPage(); err != nil {
			return nil, err
		}
	}
	if len(r.held) > 0 {
		row, r.held = r.held[0], r.held[1:]
		return row, r.ctx.Err()
	}
	if row, err = r.table.next(); err == nil {
		r.count++
	} else if isEnd(err) && r.rowCap > 0 && r.count == r.rowCap {
		return nil, r.capped(&paging.Error{Reason: "the response was too large to hold back"})
	} else if isEnd(err) {
		return nil, cmp.Or(r.client.checkRows(r.ctx, r.Query, r.count), err)
	}
	return row, err
}

func (r *rows) isNew(row []rdf.Term) bool {
	if !slices.ContainsFunc(row, func(term rdf.Term) bool { return term == rdf.String(term.Value()) }) {
		return true
	}
	r.text = r.text[:0]
	for _, term := range row {
		r.text = append(term.Append(r.text), '\n')
	}
	sum := sha256.Sum256(r.text)
	digest := rowDigest(sum[:len(rowDigest{})])
	_, repeated := r.seen[digest]
	if len(r.seen) < maxSeen {
		r.seen[digest] = struct{}{}
	}
	return !repeated
}

// Close implements backend.Rows.
func (r *rows) Close() {
	if r.table != nil {
		r.table.response.Close()
	}
	r.page.Release(r.ctx)
	r.digests.Release(r.ctx)
	if r.err == nil {
		r.err = errRowsClosed
	}
	r.table, r.pager, r.held, r.seen = nil, nil, nil, nil
}

// startPaging also reads the first page, so that Select itself reports a query that cannot be paged.
func (r *rows) startPaging() (err error) {
	server := paging.Server{Fetch: r.fetchPage, RowCap: r.rowCap, Traits: r.client.Dialect().Traits(), HoldsTriples: r.client.Capabilities().HoldsTriples}
	server.Divisible = backend.IsDivisible(r.ctx)
	if r.pager, err = paging.Start(server, r.Query, r.held); err != nil {
		return r.capped(err)
	}
	if err := r.nextPage(); !isEnd(err) {
		return err
	}
	return r.capped(&paging.Error{Reason: "the server counts no rows"})
}

func (r *rows) nextPage() (err error) {
	const digestBytes = 48
	r.page.Release(r.ctx)
	if r.held, err = r.pager.Next(); err == nil && r.pager.Remembers() {
		err = r.digests.Take(r.ctx, digestBytes*int64(len(r.held)))
	}
	return r.capped(err)
}

func (r *rows) capped(err error) error {
	if why, ok := errors.AsType[*paging.Error](err); ok {
		return failf(backend.Capped, "the result is cut at %d rows and cannot be paged: %w", r.rowCap, why)
	}
	return err
}

// fetchPage holds no slot once it returns, and retries a response that breaks off.
func (r *rows) fetchPage(query *sparql.Query, most int) (page [][]rdf.Term, err error) {
	err = r.client.openTable(r.ctx, r.client.requestFor(query, r.client.Profile()), []*replica{r.replica}, optionsFor(query, r.blankPrefix), func(t *table) error {
		defer t.response.Close()
		if err := t.checkColumns(); err != nil {
			return err
		}
		for page = nil; len(page) < most; {
			row, err := t.next()
			if isEnd(err) {
				break
			}
			if err == nil {
				err = r.page.TakeRow(r.ctx, row)
			}
			if err != nil {
				return err
			}
			page = append(page, slices.Clone(row))
		}
		if r.pagedBytes += t.response.decoded; r.pagedBytes > r.client.options.MaxResponseBytes {
			return r.client.tooLarge()
		}
		return nil
	})
	if err != nil {
		return nil, r.client.report(r.ctx, err)
	}
	return page, nil
}
