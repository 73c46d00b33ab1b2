package remote

import (
	"cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Dialect is empty until the server has been heard from.
func (c *Client) Dialect() quirks.Dialect {
	if dialect := c.dialect.Load(); dialect != nil {
		return *dialect
	}
	return ""
}

// isDetecting stays true for Standard, as a server behind a proxy may show itself only later.
func (c *Client) isDetecting() bool {
	known := c.Dialect()
	return c.options.Dialect == "" && (known == "" || known == quirks.Standard)
}

func (c *Client) detect(dialect quirks.Dialect) {
	if dialect != "" && c.isDetecting() && c.Dialect() != dialect {
		found := dialect // Only this branch allocates.
		if dialect == quirks.Standard {
			c.dialect.CompareAndSwap(nil, &found)
		} else {
			c.dialect.Store(&found)
		}
	}
}

func (c *Client) detectFromHeader(r *Response) {
	if !c.isDetecting() {
		return
	}
	server := r.exchange.Header.Server()
	if last := c.lastServer.Load(); last == nil || *last != string(server) {
		name := string(server)
		c.lastServer.Store(&name)
		c.detect(quirks.OfServer(name))
	}
}

func (c *Client) rowCap() int { return cmp.Or(c.options.RowCap, int(c.learnedCap.Load())) }

// Capabilities implements backend.Backend.
func (c *Client) Capabilities() backend.Capabilities {
	capabilities := c.Dialect().Capabilities()
	capabilities.Verbatim = c.verbatim
	return capabilities
}

// takesVerbatim does not spare the response from being checked with Incomplete.
func (c *Client) takesVerbatim(query *sparql.Query) bool {
	switch limit := limitOf(query); {
	case query.Dataset != nil && c.dataset != "":
		return false
	case query.Form == sparql.Construct || query.Form == sparql.Describe:
		if c.rowCap() > 0 { // No header shows that a graph was cut.
			return false
		}
	case query.Form == sparql.Select && c.options.RowCap > 0 && (limit == sparql.NoLimit || limit > int64(c.options.RowCap)):
		return false
	}
	return c.Dialect().Suits(query)
}
