package remote

import (
	"cmp"
	"context"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Profile returns what is known of the backend. Its Dialect is empty until that has been examined or configured.
func (c *Client) Profile() quirks.Profile { return *c.profile.Load() }

// Assume starts from the outcome of an earlier exam.
func (c *Client) Assume(p quirks.Profile) {
	c.learn(func(known *quirks.Profile) { *known = p })
	c.examined.Store(true)
}

func (c *Client) learn(change func(*quirks.Profile)) {
	for {
		old := c.profile.Load()
		changed := *old
		change(&changed)
		if changed.Dialect = cmp.Or(c.options.Dialect, changed.Dialect); changed == *old || c.profile.CompareAndSwap(old, &changed) {
			return
		}
	}
}

// Dialect falls back on what a header or an error page has shown. It is empty if nothing is known.
func (c *Client) Dialect() quirks.Dialect {
	if shown := c.shown.Load(); shown != nil && c.profile.Load().Dialect == "" {
		return *shown
	}
	return c.profile.Load().Dialect
}

func (c *Client) noteDialect(dialect quirks.Dialect) {
	if dialect != "" {
		c.shown.Store(new(dialect))
	}
}

func (c *Client) noteServer(server []byte) {
	if last := c.lastServer.Load(); last == nil || *last != string(server) {
		c.lastServer.Store(new(string(server)))
		c.noteDialect(quirks.OfServer(string(server)))
	}
}

func (c *Client) rowCap() int { return cmp.Or(c.options.RowCap, c.profile.Load().RowCap) }

// Capabilities implements backend.Backend.
func (c *Client) Capabilities() backend.Capabilities {
	capabilities := c.profile.Load().Capabilities()
	if c.profile.Load().Dialect.Traits().PredefinesPrefixes {
		capabilities.Namespace = c.namespace
	}
	if capabilities.Verbatim = c.verbatim; !c.examined.Load() {
		capabilities.Examine = func(ctx context.Context) error { return c.report(ctx, c.examineOnce(ctx)) }
	}
	return capabilities
}

// takesVerbatim does not spare the response from being checked with Incomplete and CheckRows.
func (c *Client) takesVerbatim(query *sparql.Query) bool {
	switch limit, rowCap := limitOf(query), c.rowCap(); {
	case query.Dataset != nil && c.dataset != "":
		return false
	case query.Form == sparql.Construct || query.Form == sparql.Describe:
		if rowCap > 0 { // No header shows that a graph was cut.
			return false
		}
	case query.Form == sparql.Select && rowCap > 0 && (limit == sparql.NoLimit || limit > int64(rowCap)):
		return false
	}
	return c.profile.Load().Suits(query)
}
