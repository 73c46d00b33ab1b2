package main

import (
	"bufio"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	everyLabel = " { ?s <http://example.org/label> ?" + marker + " }"
	all        = "SELECT ?s ?" + marker + everyLabel
)

func spilling(w *workshop) error {
	printHeader("Work", "Rows", "Size", "Time", "Peak memory")
	for _, c := range [][2]string{
		{"Sort", all + " ORDER BY DESC(UCASE(?" + marker + ")) ?s"},
		{"DISTINCT", "SELECT DISTINCT ?s (UCASE(?" + marker + ") AS ?u)" + everyLabel},
		{"Join", "SELECT * {" + everyLabel + " { " + all + " LIMIT 100000000 } }"},
	} {
		for _, rowsEach := range []int{500_000, 5_000_000} {
			fmt.Printf("| %s | ", c[0])
			if err := w.stream(c[1], "[limits]\nquery_memory = \"64MiB\"\nquery_timeout = \"10m\"\njoin_rows = 20000000", rowsEach, 2); err != nil {
				return err
			}
		}
	}
	return nil
}

func streamingMemory(w *workshop) error {
	printHeader("Answer", "Rows", "Size", "Time", "Peak memory")
	for _, c := range []struct {
		title, query, settings string
		rowsEach, backends     int
	}{
		{"Passed through", strings.Replace(oneBackendStart, "ITEM", "7", 1) + " }", "", 8_400_000, 1},
		{"Union of two backends", all, "", 2_500_000, 2},
		{"The same without catalogs, so removing duplicates", all, "[catalog]\nlevel = \"none\"", 2_500_000, 2},
	} {
		fmt.Printf("| %s | ", c.title)
		if err := w.stream(c.query, c.settings, c.rowsEach, c.backends); err != nil {
			return err
		}
	}
	return nil
}

func (w *workshop) stream(query, settings string, rowsEach, backends int) error {
	urls, stop, err := startPair(rowsEach)
	if err != nil {
		return err
	}
	defer stop()
	gateway, err := w.startGateway(settings, urls)
	if err != nil {
		return err
	}
	defer gateway.stop()
	began := time.Now()
	rows, size, err := countRows(gateway.url + "/sparql?query=" + url.QueryEscape(query))
	if err != nil {
		return err
	}
	if rows != rowsEach*backends {
		return fmt.Errorf("got %d rows, want %d", rows, rowsEach*backends)
	}
	peak, err := gateway.peakMegabytes()
	fmt.Printf("%d | %.0f MB | %.1f s | %.0f MB |\n", rows, float64(size)/1e6, time.Since(began).Seconds(), peak)
	return err
}

// countRows reads JSON results that have a line for each row.
func countRows(address string) (rows, size int, err error) {
	client := http.Client{Transport: &http.Transport{DisableCompression: true, DisableKeepAlives: true}}
	response, err := client.Get(address)
	if err != nil {
		return 0, 0, err
	}
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		rows, size = rows+strings.Count(lines.Text(), ".example/item"), size+len(lines.Bytes())+1
	}
	return rows, size, lines.Err()
}
