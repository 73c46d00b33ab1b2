package paging

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// mostRows bounds a page, which is held in memory.
const mostRows = 100_000

// Server is one replica of a backend.
type Server struct {
	// Fetch returns the rows of one response. It may stop reading after most rows.
	Fetch  func(query *sparql.Query, most int) ([][]rdf.Term, error)
	RowCap int
	// HoldsTriples is set if rows may have triple terms.
	HoldsTriples bool
	// Divisible is set if the caller would rather divide the query than have it sorted.
	Divisible bool
	quirks.Traits
}

// Error says why the pages cannot be trusted to make up the answer.
type Error struct{ Reason string }

func (e *Error) Error() string { return e.Reason }

// sorter gives the rows of a query in a total order. It counts them first, and
// starts each page with the last row of the one before, to see that they line up.
type sorter struct {
	server Server
	plan   *plan
	form   form
	// position is the offset of the next row to fetch, and end that of the row after the last.
	position, end int64
	// counted is the number of rows before OFFSET and LIMIT.
	counted int64
	last    []rdf.Term
	// wasFull is set if the last page may have had more rows behind it.
	wasFull bool
	// sawBlank is set once an earlier page had a blank node.
	sawBlank bool
}

func startSorted(server Server, query *plan) (*sorter, error) {
	p := &sorter{server: server, plan: query}
	if server.SortsInSubquery {
		p.form = nested
	}

	var err error
	if p.counted, err = count(server, query); err != nil {
		return nil, err
	}
	p.position, p.end = p.plan.offset, p.counted
	if limit := p.plan.limit; limit != sparql.NoLimit && limit < p.end-p.position {
		p.end = p.position + limit
	}
	if p.left() < int64(server.RowCap) && !p.plan.reduced {
		return nil, &Error{"the server counts fewer rows than it has sent"}
	}
	return p, nil
}

func (p *sorter) left() int64 { return max(p.end-p.position, 0) }

func count(server Server, query *plan) (int64, error) {
	rows, err := server.Fetch(query.count(), 2)
	if err != nil {
		return 0, unlessRefused(err, "to count the rows")
	}
	if len(rows) == 1 {
		if count, err := strconv.ParseInt(rows[0][0].Value(), 10, 64); err == nil {
			return count, nil
		}
	}
	return 0, &Error{"the server gave no count of the rows"}
}

func refusal(err error) *backend.Error {
	if failure, ok := errors.AsType[*backend.Error](err); ok && failure.Failure == backend.Refused {
		return failure
	}
	return nil
}

func unlessRefused(err error, what string) error {
	if failure := refusal(err); failure != nil {
		return &Error{fmt.Sprintf("the server refused %s: %v", what, failure.Err)}
	}
	return err
}

// next returns a page that is not empty, or io.EOF.
func (p *sorter) next() ([][]rdf.Term, error) {
	if p.left() == 0 && (p.end < p.counted || !p.wasFull) {
		return nil, io.EOF
	}
	overlap := 0
	if p.last != nil {
		overlap = 1
	}
	rows, err := p.fetch(overlap)
	if err != nil {
		return nil, err
	}
	if len(rows) <= overlap && (len(rows) == 0 || p.left() > 0) {
		return nil, &Error{fmt.Sprintf("the pages end after %d of the %d rows that were counted", p.position, p.counted)}
	}
	if overlap > 0 && !slices.EqualFunc(rows[0], p.last, p.sameTerm) {
		return nil, &Error{fmt.Sprintf("the pages do not line up at row %d: the data changed, or the server ignores OFFSET or ORDER BY", p.position)}
	}
	if rows = rows[overlap:]; len(rows) == 0 {
		return nil, io.EOF
	}
	p.position, p.last = p.position+int64(len(rows)), slices.Clone(rows[len(rows)-1])
	if p.position > p.end {
		return nil, &Error{"there are more rows than were counted: the data changed, or the server ignores OFFSET or LIMIT"}
	}
	return rows, p.checkBlanks(rows)
}

func (p *sorter) fetch(overlap int) ([][]rdf.Term, error) {
	wanted := p.left() + int64(overlap)
	if p.end == p.counted {
		wanted++ // A row after the counted ones shows a change.
	}
	size := min(wanted, int64(p.server.RowCap), mostRows)
	if size <= int64(overlap) {
		return nil, &Error{"pages of one row cannot overlap"}
	}
	for {
		rows, err := p.server.Fetch(p.plan.page(p.form, !p.server.StableBlanks, p.position-int64(overlap), size), int(size)+1)
		// The hashed form has another order, so it cannot take over halfway.
		if refusal(err) == nil || p.form == hashed || p.form == nested && overlap > 0 {
			p.wasFull = int64(len(rows)) == size
			return rows, unlessRefused(err, "to sort the rows")
		}
		p.form++
	}
}

func (p *sorter) sameTerm(a, b rdf.Term) bool {
	return a == b || !p.server.StableBlanks && a.HasBlank() && b.HasBlank()
}

func (p *sorter) checkBlanks(rows [][]rdf.Term) error {
	if p.server.StableBlanks || !slices.ContainsFunc(rows, func(row []rdf.Term) bool { return slices.ContainsFunc(row, rdf.Term.HasBlank) }) {
		return nil
	}
	if p.sawBlank {
		return &Error{"its blank nodes do not fit in one page, and their labels do not hold from one response to the next"}
	}
	p.sawBlank = true
	return nil
}
