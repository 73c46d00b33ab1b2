package harvest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Check tells a ledger whether the backend's counts have changed. At rest it takes two requests.
func Check(ctx context.Context, source backend.Backend, book *ledger.Ledger, budget Budget) (moved bool, err error) {
	r := newRun(source, book, Options{Budget: budget})
	if err := r.countScopes(ctx, book.Totals()[1] != data.Uncounted); err != nil {
		return false, err
	}
	if book.Counted(r.ticket, [2]int64{r.scopes[0].triples, r.scopes[1].triples}) {
		return false, nil
	}
	err = r.takeCensus(ctx)
	return r.Moved, err
}

// CheckVersion tells a ledger the answer to a SELECT query that changes whenever the data does.
func CheckVersion(ctx context.Context, source backend.Backend, book *ledger.Ledger, query *sparql.Query) (changed bool, err error) {
	ticket := book.Ticket()
	var digest, rows uint64
	err = backend.Each(ctx, source, query, func(row []rdf.Term) error {
		if slices.ContainsFunc(row, func(term rdf.Term) bool { return !term.IsZero() }) {
			digest, rows = digest+hashTerms(row...), rows+1
		}
		return nil
	})
	if err == nil && rows == 0 {
		err = errors.New("its answer is empty, so it would never show a change")
	}
	if err != nil {
		return false, fmt.Errorf("version_query: %w", err)
	}
	return !book.Versioned(ticket, strconv.FormatUint(digest, 36)), nil
}
