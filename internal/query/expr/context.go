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
)

// blankCount numbers fresh blank nodes, which must differ between all queries of the process.
var blankCount atomic.Uint64

// Context is the state of one run of a query. One goroutine uses it at a time.
type Context struct {
	base     string
	now      value
	blanks   map[string]rdf.Term
	patterns map[patternKey]*pattern
	err      error
	// built counts the bytes of the strings that the last evaluation has built, and unchecked those since IsCostly.
	built, unchecked int
}

// NewContext fixes the value of NOW. IRI resolves against base, which may be empty.
func NewContext(base string) *Context {
	now := time.Now()
	const attosPerMilli = attosPerSecond / 1000
	return &Context{base: base, now: value{kind: kindDateTime, n: now.Unix(), attos: now.UnixMilli() % 1000 * attosPerMilli}}
}

// Fork returns a Context for another goroutine of the same run, with the same base and NOW.
func (c *Context) Fork() *Context { return &Context{base: c.base, now: c.now} }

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

// load is parse within the cap on numbers.
func (c *Context) load(t rdf.Term) value {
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
	if c.built, c.unchecked = c.built+len(v.text()), c.unchecked+len(v.text()); len(v.text()) > maxStringBytes || c.built > maxBuiltBytes {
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

// IsCostly reports whether evaluations have built so much since it was last true that others should get a turn.
func (c *Context) IsCostly() bool {
	const much = 256 << 10
	if c.unchecked < much {
		return false
	}
	c.unchecked = 0
	return true
}
