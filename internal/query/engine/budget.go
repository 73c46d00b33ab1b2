package engine

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
)

// Limits bound one run. Zero is no limit.
type Limits struct {
	// Requests bounds the subqueries sent to backends.
	Requests int64
	// Memory bounds the bytes of rows held for joins, sorts, groups and duplicate removal.
	Memory int64
	// JoinRows bounds the rows that one join produces.
	JoinRows int64
	// ChunkRows bounds the left rows that a join looks up at a time, below the engine's own bound.
	ChunkRows int
	// Pool, if not nil, bounds the memory of all runs that share it.
	Pool *Pool
	// Disk, if not nil, takes what does not fit in memory.
	Disk *spill.Disk
}

// budget is what one query has used. The runs of embedded backends on its behalf share it.
type budget struct {
	Limits
	// ctx ends a wait for memory. Without one the budget never waits.
	ctx    context.Context
	bill   *backend.Bill
	memory atomic.Int64
	// rank, unless it is zero, is the query's place among those that have needed much.
	rank atomic.Int64
}

type budgetKey struct{}

func (b *budget) halfSpent() bool { return b.Memory > 0 && b.memory.Load() > b.Memory/2 }

func (b *budget) checkJoin(rows float64) error {
	if b.JoinRows > 0 && rows > float64(b.JoinRows) {
		return &backend.LimitError{Limit: "limits.join_rows", Detail: fmt.Sprintf("a join or cross product has more than %d rows", b.JoinRows)}
	}
	return nil
}

// account is the memory that one owner holds of a budget.
type account struct {
	budget *budget
	bytes  int64
}

// Account is memory that is held outside any run, within the same limits as that of a run.
type Account struct{ account }

// NewAccount returns an empty Account, whose waits end with ctx.
func (l Limits) NewAccount(ctx context.Context) *Account {
	return &Account{account{budget: &budget{Limits: l, ctx: ctx, bill: backend.MeterOf(ctx).Bill()}}}
}

// Hold takes bytes from the limits. They count until Release, even if it fails.
func (a *Account) Hold(bytes int) error { return a.hold(int64(bytes)) }

// Release gives all bytes back.
func (a *Account) Release() { a.release() }

// Take implements backend.Memory. It does not wait, so it may be called with a response open.
func (b *budget) Take(bytes int64) error {
	used := b.memory.Add(bytes)
	b.bill.Hold(used)
	if b.Pool != nil {
		if err := b.Pool.take(b, used, bytes); err != nil {
			return err
		}
	}
	if b.Memory > 0 && used > b.Memory && bytes > 0 {
		return &backend.LimitError{Limit: "limits.query_memory", Detail: fmt.Sprintf("the query needs more than %d bytes of memory", b.Memory)}
	}
	return nil
}

// hold takes bytes from the budget, after a wait if others have too many. They count until release, even if it fails.
func (a *account) hold(bytes int64) error {
	if b := a.budget; b.Pool != nil && b.ctx != nil && b.memory.Load()+bytes > lightBytes {
		b.Pool.await(b, bytes)
	}
	return a.take(bytes)
}

// take is hold without the wait.
func (a *account) take(bytes int64) error {
	a.bytes += bytes
	return a.budget.Take(bytes)
}

func (a *account) release() {
	if a.bytes != 0 {
		_ = a.take(-a.bytes) // Giving back cannot fail.
	}
}

// smallestSpill is the least that is worth a run on disk.
const smallestSpill = 2 << 20

// pressed reports whether the owner should move what it holds to disk.
func (a *account) pressed() bool { return a.holdsAbove(2) }

// crowds reports whether the owner should stop growing, which leaves room for sorting what it puts off.
func (a *account) crowds() bool { return a.holdsAbove(4) }

// holdsAbove is true for an owner of some size, in a query that has more than one part in so many of its limit.
func (a *account) holdsAbove(parts int64) bool {
	b := a.budget
	if b.Disk == nil || b.Memory == 0 || a.bytes < min(smallestSpill, b.Memory/16) {
		return false
	}
	return b.memory.Load() > b.Memory/parts || b.Pool != nil && b.Pool.isTight()
}

// collect reads all rows of an operator into memory.
func (a *account) collect(input operator) ([]row, error) {
	var rows []row
	err := each(input, func(batch []row) error {
		rows = append(rows, batch...)
		return a.hold(sizeOf(batch))
	})
	return rows, err
}
