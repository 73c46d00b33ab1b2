package quirks

import (
	"regexp"
	"strings"
)

// Gist returns the server's own message: that of an exception, or else the page up to a quoted query.
func Gist(page string) string {
	const longest = 600
	if _, message, ok := strings.Cut(page, `"exception":`); ok { // QLever
		page, _, _ = strings.Cut(message, `"query":`)
	} else if _, trace, ok := strings.Cut(page, "\njava."); ok && strings.HasPrefix(page, "SPARQL-QUERY:") { // Blazegraph
		page = "java." + trace
	}
	page, _, _ = strings.Cut(page, "SPARQL query:") // Virtuoso
	return strings.TrimSpace(page[:min(len(page), longest)])
}

// SaysTimeout reports whether a lower-case Gist tells of a query that ran out of time.
func SaysTimeout(message string) bool { return timeoutWords.MatchString(message) }

// BlamesQuery reports whether the lower-case Gist of a status 500 tells of a fault of the query, and not of the server.
func BlamesQuery(message string) bool {
	if state, ok := strings.CutPrefix(message, "virtuoso "); ok {
		return !strings.HasPrefix(state, "40001") && !strings.HasPrefix(state, "08") // a deadlock, a lost connection
	}
	return refusalWords.MatchString(message)
}

var (
	timeoutWords = regexp.MustCompile(`timed out|timeout|s1t00|s1tat|took too long|time ?limit ?exceeded|deadline exceeded|exceeds the limit of \d+ \(sec`)
	refusalWords = regexp.MustCompile(`compil|syntax|pars(e|ing)|malformed|stack ?overflow|too (many|large|long|complex)|(un|not )supported`)
)

// RefusesGraphs reports whether an error page says that the store has no named graphs.
func RefusesGraphs(page string) bool {
	return strings.Contains(page, "QuadsOperationInTriplesModeException")
}
