package render

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

const markup = "</pre><script>alert(1)</script>\x1b[2J\u009b\u202e\x7f\r"

func markupReport(t *testing.T) *mine.Report {
	m := mine.New(mine.Options{})
	record := &capture.Record{
		Time: time.Unix(0, 0), Client: markup, UserAgent: markup, Error: markup, Cache: markup, Shape: markup, Asked: []string{markup},
		Query: `ASK { ?s <urn:p> """` + markup + `""" }`, Duration: time.Second,
	}
	if err := m.Read(t.Context(), markup, "capture", func(yield func(*capture.Record, error) bool) {
		yield(record, nil)
		yield(nil, &capture.UnreadableError{Place: "line 2", Err: errors.New(markup)})
	}); err != nil {
		t.Fatal(err)
	}
	return m.Report()
}

func rendered(t *testing.T, write func(io.Writer, *mine.Report) error, r *mine.Report) string {
	var text strings.Builder
	if err := write(&text, r); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestClientsTextStaysText(t *testing.T) {
	r := markupReport(t)
	for name, write := range map[string]func(io.Writer, *mine.Report) error{"table": Table, "JSON": JSON[*mine.Report], "HTML": HTML} {
		if text := rendered(t, write, r); strings.ContainsAny(text, "\x1b\u009b\u202e\x7f") || !strings.Contains(text, `alert(1)`) {
			t.Errorf("%s: %q", name, text)
		}
		if text := rendered(t, write, mine.New(mine.Options{}).Report()); text == "" || strings.Contains(text, "NaN") {
			t.Errorf("%s of nothing: %s", name, text)
		}
	}
	if active := regexp.MustCompile(`<script|src=|href=|url\(|@import`).FindString(rendered(t, HTML, r)); active != "" {
		t.Errorf("the page has %s", active)
	}
	var back mine.Report
	if err := json.Unmarshal([]byte(rendered(t, JSON, r)), &back); err != nil || !cmp.Equal(r, &back) {
		t.Errorf("JSON loses something: %v\n%s", err, cmp.Diff(r, &back))
	}
}

func TestVersion1Report(t *testing.T) {
	m := mine.New(mine.Options{})
	log, err := os.ReadFile("../../capture/testdata/v1.jsonl")
	if err == nil {
		err = m.ReadStream(t.Context(), "v1.jsonl", bytes.NewReader(log))
	}
	want, readErr := os.ReadFile("testdata/v1.json")
	if err := errors.Join(err, readErr); err != nil {
		t.Fatal(err)
	}
	// Later releases add fields, and change none.
	lines := strings.Split(strings.ReplaceAll(rendered(t, JSON, m.Report()), ",\n", "\n"), "\n")
	for line := range strings.Lines(string(want)) {
		i := slices.Index(lines, strings.TrimRight(line, ",\r\n"))
		if i < 0 {
			t.Fatalf("the report lacks %q", line)
		}
		lines = lines[i+1:]
	}
}

func TestChartsAreDrawnToScale(t *testing.T) {
	timeline := mine.Timeline{StepSeconds: 300, Points: []mine.Point{{Requests: 100, Errors: 25}, {}, {Requests: 50, Latency: &mine.Latency{P50: 0.2, P95: 0.9}}}}
	var chart struct {
		Label string `xml:"aria-label,attr"`
		Bars  []struct {
			Height float64 `xml:"height,attr"`
		} `xml:"g>rect"`
		Dots []string `xml:"circle>title"`
	}
	if err := xml.Unmarshal([]byte(RequestsChart(timeline)), &chart); err != nil || chart.Label != "Requests per 5 minutes" ||
		len(chart.Bars) != 3 || chart.Bars[0].Height != 4*chart.Bars[1].Height || chart.Bars[0].Height != 2*chart.Bars[2].Height {
		t.Errorf("%+v, %v", chart, err)
	}
	if err := xml.Unmarshal([]byte(LatencyChart(timeline)), &chart); err != nil || len(chart.Dots) != 2 || !strings.HasSuffix(chart.Dots[0], "p95 0.9 ms") {
		t.Errorf("%+v, %v", chart, err)
	}
}

func TestFigures(t *testing.T) {
	got := []string{number(1234567), number(-123), duration(0.0421), duration(99.96), duration(1500), duration(180e3), size(999), size(27_540)}
	if diff := cmp.Diff([]string{"1,234,567", "-123", "0.0421 ms", "100 ms", "1.5 s", "3 min", "999 B", "27.5 kB"}, got); diff != "" {
		t.Error(diff)
	}
}
