// Package capture writes one JSON line for each request, and reads such lines back.
package capture

import (
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Version is the format of the records that this package writes.
const Version = 2

// UnknownRows is the Rows of a response that was passed on without being parsed.
const UnknownRows = -1

// Operation is what a request asked for.
type Operation string

// The operations. Other is a request without a query, such as for a service description.
const (
	Query          Operation = "query"
	Update         Operation = "update"
	FragmentLookup Operation = "fragment"
	Other          Operation = "other"
)

// Record describes one request and its outcome. It has no place for
// credentials: of the headers it keeps only the user agent.
type Record struct {
	// ID is unique among all gateways. Writer.Append assigns it.
	ID string
	// Time is when the request arrived.
	Time      time.Time
	RequestID string
	// Route is the URL's path, without the query string.
	Route  string
	Method string
	// Client comes from Pseudonyms.
	Client    string
	UserAgent string

	// Operation may be left empty for Query.
	Operation Operation
	// Query is the text of the query or update.
	Query string
	// Truncated says that Query was cut at Options.MaxQueryBytes. Writer.Append sets it.
	Truncated bool
	// Shape comes from the function Shape. It is empty if the query was not parsed.
	Shape string

	// Asked and Pruned hold the names of backends.
	Asked, Pruned []string
	// Missing names the backends whose data the answer lacks.
	Missing []string
	Status  int
	// Error is the cause of a failure, also of one after the status was sent.
	Error string
	// Rows is the number of solutions or triples, or UnknownRows.
	Rows int64
	// Bytes is the size of the response's body.
	Bytes int64
	// Duration runs to the last byte. The other timings are zero where they were not taken.
	Duration, Planning, FirstByte time.Duration
	// Cache is "hit", "miss" or "bypass", and empty where no cache was involved.
	Cache string

	// Cost has an entry for each backend that did any work. Records of version 1 have none, nor any field after it but Fragment.
	Cost []backend.Cost
	// Held is the most bytes of rows that the gateway held at once, and Spilled all that it wrote to disk.
	Held, Spilled int64
	// Overlap, Nowhere and Spared are those of federation.Findings.
	Overlap         bool
	Nowhere, Spared []string
	// Fragment is set for a FragmentLookup.
	Fragment *Fragment
}

// Fragment is one page of a Triple Pattern Fragment. Terms are written as in N-Triples.
type Fragment struct {
	// Pattern is subject, predicate and object, with "" for a variable.
	Pattern [3]string `json:"pattern"`
	// Page counts from 1.
	Page int `json:"page"`
	// More says that the page links to a next one.
	More bool `json:"more"`
	// Triples holds the page's data, without metadata and controls. It is nil if the response was not read.
	Triples [][3]string `json:"triples"`
}
