package expr

import (
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// A few nested calls can double a value's size again and again, so sizes are capped.
const (
	maxStringBytes = 16 << 20
	maxDigits      = 10_000
	// maxBuiltBytes bounds all the strings that one evaluation builds, which may be alive together.
	maxBuiltBytes = 64 << 20
	longValue     = 256
)

// blankCount numbers fresh blank nodes, which must differ between all queries of the process.
var blankCount atomic.Uint64

// Account is what a query may use. An error from it ends the query.
type Account interface {
	// Spend counts work, in units of about one byte read.
	Spend(work int) error
	// Hold takes bytes until the query ends.
	Hold(bytes int64) error
}

// Context is the state of one run of a query. One goroutine uses it at a time.
type Context struct {
	// Account is nil if there are no limits.
	Account Account

	base     string
	now      value
	blanks   map[string]rdf.Term
	patterns map[patternKey]*pattern
	// patternBytes is the size of patterns, and held the most that it has been.
	patternBytes, held int64
	err                error
	// built counts the bytes of the strings that the last evaluation has built.
	built int
}

// NewContext fixes the value of NOW. IRI resolves against base, which may be empty.
func NewContext(base string) *Context {
	now := time.Now()
	const attosPerMilli = attosPerSecond / 1000
	return &Context{base: base, now: value{kind: kindDateTime, n: now.Unix(), attos: now.UnixMilli() % 1000 * attosPerMilli}}
}

// NextSolution ends the scope in which BNODE gives one node for one string.
func (c *Context) NextSolution() {
	if len(c.blanks) > 0 {
		clear(c.blanks)
	}
}

// Err returns the first failure that is not an expression error. Once there is
// one, results are unreliable and the query must fail.
func (c *Context) Err() error { return c.err }

func (c *Context) fail(err error) value {
	if c.err == nil {
		c.err = err
	}
	return value{}
}

func (c *Context) spend(work int) {
	if c.Account != nil && c.err == nil {
		c.err = c.Account.Spend(work)
	}
}

func (c *Context) holdAtLeast(bytes int64) {
	if c.Account != nil && c.err == nil && bytes > c.held {
		c.err, c.held = c.Account.Hold(bytes-c.held), bytes
	}
}

func (c *Context) stringTooLong() value {
	return c.fail(&backend.LimitError{
		Limit:  "fixed limit on strings",
		Detail: fmt.Sprintf("an expression builds a string of more than %d MiB, or %d MiB in all", maxStringBytes>>20, maxBuiltBytes>>20),
	})
}

func (c *Context) numberTooLong() value {
	return c.fail(&backend.LimitError{
		Limit:  "fixed limit on numbers",
		Detail: fmt.Sprintf("an expression needs a number of more than %d digits", maxDigits),
	})
}

// load is parse within the cap on numbers. A long value is paid for at each use, and gives nothing once the query has failed.
func (c *Context) load(t rdf.Term) value {
	if len(t.Value()) > longValue {
		if c.spend(len(t.Value())); c.err != nil {
			return value{}
		}
	}
	if isOversizeNumber(t) {
		return c.numberTooLong()
	}
	return parse(t)
}

func isOversizeNumber(t rdf.Term) bool {
	return len(t.Value()) > maxDigits && kindOf(t.Datatype()).isExact()
}

func (c *Context) checkNumber(v value) value {
	if v.big != nil && (v.big.NumDigits() > maxDigits || -v.big.Exponent > maxDigits) {
		return c.numberTooLong()
	}
	return v
}

func (c *Context) checkString(v value) value {
	c.spend(len(v.text()))
	if c.built += len(v.text()); len(v.text()) > maxStringBytes || c.built > maxBuiltBytes {
		return c.stringTooLong()
	}
	return v
}

func (c *Context) blankFor(name string) rdf.Term {
	node, ok := c.blanks[name]
	if !ok {
		if c.blanks == nil {
			c.blanks = map[string]rdf.Term{}
		}
		node = freshBlank()
		c.blanks[name] = node
	}
	return node
}

func freshBlank() rdf.Term { return rdf.Blank("e" + strconv.FormatUint(blankCount.Add(1), 10)) }

// Now returns the value of NOW() for a query that begins now.
func Now() rdf.Term {
	return rdf.Typed(time.Now().UTC().Format("2006-01-02T15:04:05.999Z"), rdf.XSDDateTime)
}
