package mine

import "time"

// ReportVersion is the format of a Report as JSON.
const ReportVersion = 1

// Report is what the logs say. Its lists are sorted, the largest first, and are never nil.
type Report struct {
	Version int `json:"version"`
	// BGPs holds the basic graph patterns of SPARQL queries, and those that LIFT recovered.
	BGPs []BGP `json:"bgps"`

	// From and To are the times of the first and the last request.
	From     time.Time `json:"from,omitzero"`
	To       time.Time `json:"to,omitzero"`
	Totals   Totals    `json:"totals"`
	Latency  *Latency  `json:"latency"`
	Timeline Timeline  `json:"timeline"`

	// Shapes is sorted by count, CostlyShapes by CostMeasure, and SlowShapes by the 95th percentile of time.
	Shapes       []Shape `json:"shapes"`
	CostlyShapes []Shape `json:"costly_shapes"`
	SlowShapes   []Shape `json:"slow_shapes"`
	// CostMeasure is "backend time", or "time" for logs without costs, or "bytes" for logs without timings, or "" for logs with neither.
	CostMeasure string `json:"cost_measure"`

	// These count the requests in which something occurs.
	Predicates []Count      `json:"predicates"`
	Classes    []Count      `json:"classes"`
	Joins      []Count      `json:"joins"`
	Features   []Count      `json:"features"`
	Errors     []Count      `json:"errors"`
	Clients    []Count      `json:"clients"`
	UserAgents []Count      `json:"user_agents"`
	Cache      []Count      `json:"cache"`
	Backends   []BackendUse `json:"backends"`

	Sources []Source `json:"sources"`
	// Notes says what could not be found out, and which counts are approximate.
	Notes  []string `json:"notes"`
	Advice []Advice `json:"advice"`
}

// Totals counts the requests within the time filter, by operation.
type Totals struct {
	Requests  int64 `json:"requests"`
	Queries   int64 `json:"queries"`
	Updates   int64 `json:"updates"`
	Fragments int64 `json:"fragments"`
	Other     int64 `json:"other"`
	Errors    int64 `json:"errors"`
	// Unparsed counts the queries that are grouped by their text, since they are not SPARQL 1.1.
	Unparsed int64 `json:"unparsed"`
	// Filtered and Unreadable are not among Requests.
	Filtered   int64 `json:"filtered"`
	Unreadable int64 `json:"unreadable"`
}

// Latency summarises durations in milliseconds. Percentiles are within 7%.
type Latency struct {
	Total float64 `json:"total_ms"`
	Mean  float64 `json:"mean_ms"`
	P50   float64 `json:"p50_ms"`
	P95   float64 `json:"p95_ms"`
	Max   float64 `json:"max_ms"`
}

// Timeline has a point for every step from the first request to the last.
type Timeline struct {
	StepSeconds int64   `json:"step_seconds"`
	Points      []Point `json:"points"`
	// Unread counts the first Points, of which nothing is known. Only a Ledger has any.
	Unread int `json:"-"`
}

// Point covers one step, from Time on.
type Point struct {
	Time     time.Time `json:"time"`
	Requests int64     `json:"requests"`
	Errors   int64     `json:"errors"`
	Latency  *Latency  `json:"latency"`
}

// Shape is a group of queries that differ only in variable names, triple order and constants.
type Shape struct {
	Shape   string   `json:"shape"`
	Count   int64    `json:"count"`
	Errors  int64    `json:"errors"`
	Bytes   int64    `json:"bytes"`
	Latency *Latency `json:"latency"`
	// Example is the slowest query of the group, or else the first.
	Example string `json:"example"`
	// Cut is set if the example is only the start of that query.
	Cut bool `json:"cut,omitempty"`
	// Parsed is false for a group of queries that are not SPARQL 1.1.
	Parsed bool `json:"parsed"`
	Cost   Cost `json:"cost"`
	// Held is the most bytes that one query held in the gateway, and Spilled what all wrote to disk.
	Held    int64 `json:"held"`
	Spilled int64 `json:"spilled"`
	// Clients has the most frequent first. The counts may be too high if there are eight.
	Clients []Count `json:"clients"`
}

// The values of BGP.Source.
const (
	FromQueries = "sparql"
	FromLIFT    = "lift"
)

// BGP is a basic graph pattern, with terms as in N-Triples and variables as "?name".
type BGP struct {
	Count   int64       `json:"count"`
	Triples [][3]string `json:"triples"`
	Source  string      `json:"source"`
	// Inferred is set if a join rests only on the timing of requests and on shared values.
	Inferred bool `json:"inferred,omitempty"`
}

// Count is how often something occurs.
type Count struct {
	Name  string `json:"name"`
	Count int64  `json:"count"`
}

// BackendUse counts the requests for which a backend was asked, and was pruned.
type BackendUse struct {
	Name   string `json:"name"`
	Asked  int64  `json:"asked"`
	Pruned int64  `json:"pruned"`
	// Spared counts the requests that its pattern index has saved.
	Spared int64 `json:"spared"`
	Cost   Cost  `json:"cost"`
}

// Source is one log.
type Source struct {
	Name       string `json:"name"`
	Format     string `json:"format"`
	Records    int64  `json:"records"`
	Unreadable int64  `json:"unreadable"`
	// Problems names the first unreadable records, by place and cause.
	Problems []string `json:"problems"`
	// Error is why the log could not be read to its end.
	Error string `json:"error,omitempty"`
}
