// Package engine runs plans, over an embedded store or over backends.
//
// Operators are pulled for batches of rows by one goroutine; only requests to
// backends run beside it. A join reads a chunk of its left side and opens its
// right side with that chunk as a hint. Whether the hint becomes an index
// look-up, a VALUES block or nothing at all is up to the leaves.
package engine

import (
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
)

// batchSize and batchBytes bound the rows that operators aim to pass at a time.
const batchSize, batchBytes = 512, 128 << 10

// operator is a stream of rows.
type operator interface {
	// Next returns at least one row, or io.EOF. The caller owns the rows.
	Next() ([]row, error)
	// Close stops the work and releases its memory. Calling it again does nothing.
	Close()
}

// step is a compiled plan node.
type step struct {
	// narrow holds the variables by which a hint can save the step work.
	narrow plan.VarSet
	open   func(s *scope, h hint) operator
}

// hint tells an operator which of its rows are wanted: those that agree, on
// slots, with one of rows. It must give exactly those, and may add rows that
// agree with none, which the join above drops. Without slots all are wanted.
type hint struct {
	rows  []row
	slots []int
	// again is set if the step may be opened again in this run.
	again bool
	// demand, if positive, guesses how few rows will be read.
	demand int
}

// blocking returns the hint for the input of an operator that reads all of it.
func (h hint) blocking() hint {
	h.demand = 0
	return h
}

// boundSlots returns the hint's slots that each of its rows binds.
func (h hint) boundSlots() []int {
	return slices.DeleteFunc(slices.Clone(h.slots), func(slot int) bool {
		return slices.ContainsFunc(h.rows, func(r row) bool { return r[slot].IsZero() })
	})
}

// isEnd reports a stream's proper end. A wrapped EOF is a failure.
func isEnd(err error) bool { return err == io.EOF } //nolint:errorlint // See above.

// each visits all batches of an operator, and closes it.
func each(input operator, visit func([]row) error) error {
	defer input.Close()
	for {
		batch, err := input.Next()
		if isEnd(err) {
			return nil
		}
		if err == nil {
			err = visit(batch)
		}
		if err != nil {
			return err
		}
	}
}

// errEnough unwinds a producer whose consumer wants no more.
var errEnough = errors.New("no more rows are wanted")

// unlessEnough drops errEnough.
func unlessEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// emitter hands a batch to the consumer, and returns when it wants another.
type emitter func([]row) error

type closer interface{ Close() }

// generated is an operator written as a loop, which runs as a coroutine.
type generated struct {
	next   func() ([]row, bool)
	stop   func()
	inputs []closer
	err    error
}

// generate returns the operator for a producing loop, which starts on the
// first Next. Closing it closes inputs, whether the loop ran or not.
func (s *scope) generate(produce func(emit emitter) error, inputs ...closer) operator {
	g := &generated{inputs: inputs}
	g.next, g.stop = iter.Pull(func(yield func([]row) bool) {
		g.err = produce(func(batch []row) error {
			if err := s.check(); err != nil {
				return err
			}
			if len(batch) > 0 && !yield(batch) {
				return errEnough
			}
			return nil
		})
	})
	return g
}

func (g *generated) Next() ([]row, error) {
	if batch, ok := g.next(); ok {
		return batch, nil
	}
	if g.err != nil {
		return nil, g.err
	}
	return nil, io.EOF
}

func (g *generated) Close() {
	g.stop()
	for _, input := range g.inputs {
		input.Close()
	}
}

// mapped is an operator that transforms each batch of its input.
type mapped struct {
	operator
	apply func([]row) ([]row, error)
}

func (m mapped) Next() ([]row, error) {
	for {
		batch, err := m.operator.Next()
		if err == nil {
			batch, err = m.apply(batch)
		}
		if err != nil || len(batch) > 0 {
			return batch, err
		}
	}
}

// collector gathers single rows into batches.
type collector struct {
	emit  emitter
	batch []row
	bytes int64
}

func (c *collector) add(r row) error {
	if c.batch, c.bytes = append(c.batch, r), c.bytes+r.size(); len(c.batch) >= batchSize || c.bytes >= batchBytes {
		return c.flush()
	}
	return nil
}

func (c *collector) flush() error {
	batch := c.batch
	c.batch, c.bytes = nil, 0
	return c.emit(batch)
}

// emitAll emits rows in batches.
func emitAll(rows []row, emit emitter) error {
	for batch := range slices.Chunk(rows, batchSize) {
		if err := emit(batch); err != nil {
			return err
		}
	}
	return nil
}
