package paging

import (
	"errors"
	"io"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Pages gives the rows of a query past a row cap: unsorted while that can be proved whole, and else sorted.
type Pages struct {
	server   Server
	plan     *plan
	first    [][]rdf.Term
	unsorted *unsorted
	sorted   *sorter
}

// Start begins with the rows of a response to a SELECT query that was cut, which may be nil if they were too many to hold.
func Start(server Server, query *sparql.Query, cut [][]rdf.Term) (*Pages, error) {
	p := &Pages{server: server, plan: newPlan(query)}
	p.plan.holdsTriples = server.HoldsTriples
	if p.plan.isVolatile() {
		return nil, &Error{"the query has random values, so its pages would not fit together"}
	}
	if u := newUnsorted(server, p.plan); u != nil && len(cut) > 0 && u.accept(cut) == nil {
		// The second page shows whether the server can be paged at all, before any row has left.
		u.offset = u.rows
		second, err := u.next()
		if err == nil {
			p.unsorted, p.first = u, append(cut, second...)
			return p, nil
		}
		if !errors.Is(err, errUnproved) {
			return nil, err
		}
	}
	// Blank nodes are worth a sort, which may bring them all in one response.
	if server.Divisible && !slices.ContainsFunc(cut, func(row []rdf.Term) bool { return slices.ContainsFunc(row, rdf.Term.HasBlank) }) {
		return nil, &Error{"each page would take a sort"}
	}
	var err error
	p.sorted, err = startSorted(server, p.plan)
	return p, err
}

// Next returns the next page, which is not empty, or io.EOF.
func (p *Pages) Next() (page [][]rdf.Term, err error) {
	page, p.first = p.first, nil
	for len(page) == 0 && err == nil {
		if p.sorted == nil {
			if page, err = p.unsorted.next(); errors.Is(err, errUnproved) {
				page = nil
				p.sorted, err = startSorted(p.server, p.plan)
			}
		} else if page, err = p.sorted.next(); p.unsorted != nil {
			if page = p.unsorted.skipGiven(page); errors.Is(err, io.EOF) && p.sorted.end == p.sorted.counted && p.unsorted.rows != p.sorted.end {
				return nil, &Error{"the data changed while it was read"}
			}
		}
	}
	return page, err
}

// Remembers reports whether a digest is kept of each row that Next gives.
func (p *Pages) Remembers() bool { return p.sorted == nil }
