package main

import (
	"bufio"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

func streamingMemory(w *workshop) error {
	const all = "SELECT ?s ?" + marker + " { ?s <http://example.org/label> ?" + marker + " }"
	printHeader("Answer", "Rows", "Size", "Time", "Peak memory")
	for _, c := range []struct {
		title, query, settings string
		rowsEach, backends     int
	}{
		{"Passed through", oneBackendQuery + "100000000", "", 8_400_000, 1},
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
