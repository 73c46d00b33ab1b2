package remote

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Dialect is a server product whose departures from the standard are known.
type Dialect string

// The dialects. Blazegraph, Fuseki and GraphDB need nothing that Standard does not do.
const (
	Standard   Dialect = "standard"
	Virtuoso   Dialect = "virtuoso"
	QLever     Dialect = "qlever"
	Blazegraph Dialect = "blazegraph"
	Fuseki     Dialect = "fuseki"
	GraphDB    Dialect = "graphdb"
)

// Dialects returns the values that Options.Dialect accepts, besides the empty one.
func Dialects() []Dialect { return []Dialect{Standard, Virtuoso, QLever, Blazegraph, Fuseki, GraphDB} }

func (d Dialect) check() error {
	if d != "" && !slices.Contains(Dialects(), d) {
		return fmt.Errorf("dialect %q is not one of %v", d, Dialects())
	}
	return nil
}

// Dialect is empty until the server has been heard from.
func (c *Client) Dialect() Dialect {
	if dialect := c.dialect.Load(); dialect != nil {
		return *dialect
	}
	return ""
}

// isDetecting stays true for Standard, as a server behind a proxy may show itself only later.
func (c *Client) isDetecting() bool {
	known := c.Dialect()
	return c.options.Dialect == "" && (known == "" || known == Standard)
}

func (c *Client) detect(dialect Dialect) {
	if c.isDetecting() && c.Dialect() != dialect {
		found := dialect // Only this branch allocates.
		if dialect == Standard {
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
	if last := c.lastServer.Load(); last != nil && *last == string(server) {
		return
	}
	name := string(server)
	c.lastServer.Store(&name)
	for _, dialect := range Dialects() {
		if strings.Contains(strings.ToLower(name), string(dialect)) {
			c.detect(dialect)
		}
	}
}

// detectFromPage looks at the start of a body, where no user's text can be.
func (c *Client) detectFromPage(page string) {
	page = strings.TrimSpace(page)
	switch {
	case strings.HasPrefix(page, "Virtuoso "), strings.HasPrefix(page, `{ "head": { "link": [], "vars": [`):
		c.detect(Virtuoso)
	case strings.HasPrefix(strings.TrimLeft(page, "{ \n"), `"exception":`) && strings.Contains(page, `"resultsize":`):
		c.detect(QLever)
	}
}

func (c *Client) rowCap() int {
	if c.options.RowCap > 0 {
		return c.options.RowCap
	}
	return int(c.learnedCap.Load())
}

func (c *Client) store() quirks.Dialect {
	if c.Dialect() == Virtuoso {
		return quirks.Virtuoso
	}
	return quirks.Standard
}

// Verbatim reports whether the query's text, sent unchanged, gets the standard
// answer. The response must still be checked with Incomplete. While the dialect
// is unknown, it is true only if it would be for all of them.
func (c *Client) Verbatim(query *sparql.Query) bool {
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
	switch c.Dialect() {
	case "":
		return suitsVirtuoso(query) && !quirks.Standard.Needs(query)
	case Virtuoso:
		return suitsVirtuoso(query)
	}
	return !quirks.Standard.Needs(query)
}

// suitsVirtuoso is false for ASK, which it answers as a table, and for graphs, which it cuts without a header.
func suitsVirtuoso(query *sparql.Query) bool {
	return query.Form == sparql.Select && !quirks.Virtuoso.Needs(query) && !quirks.virtuosoMishandles(query.Pattern)
}

// Doubts returns a test for the patterns that the server may evaluate wrongly, or nil if it has no known faults.
func (c *Client) Doubts() func(sparql.Pattern) bool {
	if dialect := c.Dialect(); dialect == "" || dialect == Virtuoso {
		return quirks.virtuosoMishandles
	}
	return nil
}
