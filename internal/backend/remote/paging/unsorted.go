package paging

import (
	"errors"
	"hash/maphash"
	"io"
	"math"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// mostUnsorted bounds the rows that are remembered, at about 40 bytes each.
const mostUnsorted = 1 << 21

// errUnproved ends the reading of unsorted pages.
var errUnproved = errors.New("unsorted pages cannot be shown to make up the answer")

// unsorted reads pages in the order that the server happens to have, which spares it a sort for each.
// If no row comes on two pages, and there are as many as it counts, they are the whole answer whatever that order is.
type unsorted struct {
	server Server
	plan   *plan
	// given counts the copies of each row that has been handed out, and rows all of them.
	given map[digest]int32
	rows  int64
	// offset is where the next page begins, and last the row before it.
	offset int64
	last   digest
	// counted is the number of rows when the second page was asked for, or negative.
	counted int64
	ended   bool

	seeds [2]maphash.Seed
	text  []byte
}

type digest [2]uint64

// newUnsorted returns nil for a query whose rows have an order.
func newUnsorted(server Server, p *plan) *unsorted {
	if len(p.order) > 0 || p.offset > 0 || p.reduced || len(p.vars) == 0 {
		return nil
	}
	return &unsorted{server: server, plan: p, given: map[digest]int32{}, counted: -1, seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}}
}

func (u *unsorted) digestOf(row []rdf.Term) digest {
	u.text = u.text[:0]
	for _, term := range row {
		u.text = append(term.Append(u.text), '\n')
	}
	return digest{maphash.Bytes(u.seeds[0], u.text), maphash.Bytes(u.seeds[1], u.text)}
}

// accept takes in a page, unless it has a row that may be a repeat.
func (u *unsorted) accept(page [][]rdf.Term) error {
	digests := make([]digest, len(page))
	for i, row := range page {
		if digests[i] = u.digestOf(row); u.given[digests[i]] > 0 || !u.server.StableBlanks && slices.ContainsFunc(row, rdf.Term.HasBlank) {
			return errUnproved
		}
	}
	for _, u.last = range digests {
		u.given[u.last]++
	}
	u.rows += int64(len(page))
	return nil
}

// next returns a page that may be empty, or io.EOF, or errUnproved.
func (u *unsorted) next() ([][]rdf.Term, error) {
	left := int64(math.MaxInt32)
	if u.plan.limit != sparql.NoLimit {
		left = u.plan.limit - u.rows
	}
	switch {
	case left <= 0:
		return nil, io.EOF
	case u.ended:
		return nil, u.checkCount()
	case u.counted < 0 && u.rows+left > mostUnsorted:
		var err error
		if u.counted, err = count(u.server, u.plan); err != nil {
			return nil, err
		}
		if u.counted > mostUnsorted {
			return nil, errUnproved
		}
	}
	// Each page begins a little early, to find the last row again after writes have moved it.
	slack := min(int64(min(u.server.RowCap, mostRows)/100+1), u.offset)
	size := min(int64(u.server.RowCap), mostRows, left+2*slack)
	page, err := u.server.Fetch(u.plan.with(&sparql.Slice{Input: u.plan.selecting(u.plan.where), Offset: u.offset - slack, Limit: size}), int(size)+1)
	if refusal(err) != nil {
		return nil, errUnproved
	} else if err != nil {
		return nil, err
	}
	// Among equal rows, only the place that is expected tells them apart.
	at := int(slack) - 1
	if at >= len(page) || u.digestOf(page[at]) != u.last {
		at = slices.IndexFunc(page, func(row []rdf.Term) bool { return u.digestOf(row) == u.last })
	}
	u.offset, u.ended = u.offset-slack+int64(len(page)), int64(len(page)) < size
	if at < 0 || int64(len(page)) > size || at+1 == len(page) && !u.ended || u.rows > mostUnsorted {
		return nil, errUnproved
	}
	page = page[at+1:]
	page = page[:min(int64(len(page)), left)]
	return page, u.accept(page)
}

// checkCount allows for as many rows as writes have moved the count by. Pages that line up have each row that was there throughout, and some of the others.
func (u *unsorted) checkCount() error {
	if u.rows == u.counted {
		return io.EOF
	}
	now, err := count(u.server, u.plan)
	switch {
	case err != nil:
		return err
	case u.rows == now, u.counted >= 0 && max(u.rows-u.counted, u.counted-u.rows) <= max(now-u.counted, u.counted-now):
		return io.EOF
	}
	return errUnproved
}

// skipGiven drops from a sorted page what has been handed out, and what exceeds the LIMIT.
func (u *unsorted) skipGiven(page [][]rdf.Term) [][]rdf.Term {
	return slices.DeleteFunc(page, func(row []rdf.Term) bool {
		if d := u.digestOf(row); u.given[d] > 0 {
			u.given[d]--
			return true
		}
		u.rows++
		return u.plan.limit != sparql.NoLimit && u.rows > u.plan.limit
	})
}
