package engine

import (
	"fmt"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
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
}

// Pool is memory that runs share.
type Pool struct {
	// Limit is in bytes. Zero is no limit.
	Limit int64
	used  atomic.Int64
}

// Used returns the bytes now held.
func (p *Pool) Used() int64 { return p.used.Load() }

// budget is what one query has used. The runs of embedded backends on its behalf share it.
type budget struct {
	Limits
	memory atomic.Int64
}

type budgetKey struct{}

func (b *budget) take(bytes int64) error {
	used := b.memory.Add(bytes)
	if b.Pool != nil && b.Pool.used.Add(bytes) > b.Pool.Limit && b.Pool.Limit > 0 && bytes > 0 {
		return &backend.LimitError{Limit: "limits.total_memory", Shared: true,
			Detail: fmt.Sprintf("the running queries together need more than %d bytes of memory", b.Pool.Limit)}
	}
	if b.Memory > 0 && used > b.Memory && bytes > 0 {
		return &backend.LimitError{Limit: "limits.query_memory", Detail: fmt.Sprintf("the query needs more than %d bytes of memory", b.Memory)}
	}
	return nil
}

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

// hold takes bytes from the budget. They count until release, even if it fails.
func (a *account) hold(bytes int64) error {
	a.bytes += bytes
	return a.budget.take(bytes)
}

func (a *account) release() {
	_ = a.budget.take(-a.bytes) // Giving back cannot fail.
	a.bytes = 0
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

// Account is memory that is held outside any run, within the same limits as that of a run.
type Account struct{ account }

// NewAccount returns an empty Account.
func (l Limits) NewAccount() *Account { return &Account{account{budget: &budget{Limits: l}}} }

// Hold takes bytes from the limits. They count until Release, even if it fails.
func (a *Account) Hold(bytes int) error { return a.hold(int64(bytes)) }

// Release gives all bytes back.
func (a *Account) Release() { a.release() }
