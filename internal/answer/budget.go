package answer

import (
	"fmt"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Budget bounds the memory of buffered answers. It is safe for concurrent use.
type Budget struct {
	PerQuery, Total int64
	// Elsewhere returns what running queries hold of Total.
	Elsewhere func() int64

	used atomic.Int64
}

// Used returns the bytes that buffered answers hold.
func (b *Budget) Used() int64 { return b.used.Load() }

// account is one answer's part of a Budget.
type account struct {
	budget *Budget
	held   int64
}

func (a *account) charge(bytes int) error {
	a.held += int64(bytes)
	total := a.budget.used.Add(int64(bytes))
	switch {
	case a.held > a.budget.PerQuery:
		detail := fmt.Sprintf("a partial or lean answer is held in memory, and this one needs more than %d bytes", a.budget.PerQuery)
		return &backend.LimitError{Limit: "limits.query_memory", Detail: detail}
	case total+a.budget.Elsewhere() > a.budget.Total:
		return &backend.LimitError{Limit: "limits.total_memory", Detail: "the running queries hold all the memory that they may", Shared: true}
	}
	return nil
}

func (a *account) release() {
	a.budget.used.Add(-a.held)
	a.held = 0
}
