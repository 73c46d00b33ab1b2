package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

func expensiveQueries() []string {
	long := func(size int) string { return strconv.Quote(strings.Repeat("a", size)) }
	return []string{
		all + " ORDER BY DESC(UCASE(?" + marker + ")) ?s",
		"SELECT DISTINCT ?s (UCASE(?" + marker + ") AS ?u)" + everyLabel,
		"SELECT * {" + everyLabel + " { " + all + " LIMIT 100000000 } }",
		"SELECT ?u (COUNT(*) AS ?n) {" + everyLabel + " BIND(CONCAT(STR(?s), STR(RAND())) AS ?u) } GROUP BY ?u",
		"SELECT * { { " + all + " LIMIT 2000 } BIND(REPLACE(" + long(1000) + ", 'a', CONCAT(STR(?s), " + long(1000) + ")) AS ?wide) } ORDER BY ?wide LIMIT 1000",
		"SELECT (GROUP_CONCAT(?" + marker + "; SEPARATOR=" + long(3000) + ") AS ?joined) { " + all + " LIMIT 100000000 }",
	}
}

// crowd has 64 clients send expensive queries, and times a small one beside them.
func crowd(w *workshop) error {
	const clients, duration = 64, 5 * time.Minute
	const small = "SELECT ?l { VALUES ?s { <http://north.example/item1> <http://south.example/item2> } ?s <http://example.org/label> ?l }"
	urls, stop, err := startPair(150_000)
	if err != nil {
		return err
	}
	defer stop()
	gateway, err := w.startGateway("", urls)
	if err != nil {
		return err
	}
	defer gateway.stop()
	ctx, cancel := context.WithTimeout(context.Background(), duration)
	defer cancel()
	var running sync.WaitGroup
	var mutex sync.Mutex
	outcomes, queries := map[string]int{}, expensiveQueries()
	for client := range clients {
		running.Go(func() {
			for i := client; ; i++ {
				outcome := ask(ctx, gateway, queries[i%len(queries)])
				if ctx.Err() != nil {
					return
				}
				mutex.Lock()
				outcomes[outcome]++
				mutex.Unlock()
			}
		})
	}
	var times []time.Duration
	failed := 0
	for ctx.Err() == nil {
		began := time.Now()
		if ask(context.Background(), gateway, small) != "200" {
			failed++
		}
		times = append(times, time.Since(began))
		time.Sleep(50 * time.Millisecond)
	}
	running.Wait()
	slices.Sort(times)
	peak, err := gateway.peakMegabytes()
	printHeader("Expensive queries by outcome", "Small queries", "Failed", "Median", "p99", "Peak memory")
	var counts []string
	for _, outcome := range slices.Sorted(maps.Keys(outcomes)) {
		counts = append(counts, fmt.Sprintf("%s: %d", outcome, outcomes[outcome]))
	}
	fmt.Printf("| %s | %d | %d | %d ms | %d ms | %.0f MB |\n", strings.Join(counts, ", "), len(times), failed, times[len(times)/2].Milliseconds(), times[len(times)*99/100].Milliseconds(), peak)
	return err
}

// ask returns the status of a whole response, or else "cut".
func ask(ctx context.Context, gateway *server, query string) string {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, gateway.url+"/sparql?query="+url.QueryEscape(query), nil)
	if err != nil {
		return err.Error()
	}
	request.Header.Set("Accept-Encoding", "identity")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "cut"
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return "cut"
	}
	return strconv.Itoa(response.StatusCode)
}
