package logs

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

func TestAccessLines(t *testing.T) {
	const stamp, ask = "[01/Mar/2026:15:00:00 +0100]", "/sparql?format=json&query=ASK+%7B%7D"
	base := capture.Record{
		Time: time.Date(2026, 3, 1, 14, 0, 0, 0, time.UTC), Client: "192.0.2.1", Method: "GET", Route: "/sparql",
		Operation: capture.Query, Query: "ASK {}", Status: 200, Bytes: 12, Rows: capture.UnknownRows,
	}
	for line, adjust := range map[string]func(*capture.Record){
		`192.0.2.1 - - STAMP "GET ASK HTTP/1.1" 200 12`:                                    func(*capture.Record) {},
		`example.org:443 192.0.2.1 - ann STAMP "GET ASK HTTP/2.0" 200 12 "-" "-" 1234`:     func(*capture.Record) {},
		`192.0.2.1, 10.0.0.1 - - [2026-03-01T14:00:00+00:00] "GET ASK HTTP/1.1" 200 12`:    func(*capture.Record) {},
		`192.0.2.1 - - [01/Mar/2026 08:00:00 -0600] "GET ASK HTTP/1.1" 200 12 "-" "R" "-"`: func(r *capture.Record) { r.UserAgent = "R" },
		`192.0.2.1 - - STAMP "GET ASK HTTP/1.1" 200 12 "-" "a \"b\" \x22" rt=0.250`: func(r *capture.Record) {
			r.UserAgent, r.Duration = `a "b" "`, 250*time.Millisecond
		},
		`192.0.2.1 STAMP "R" "ASK"`:                                   func(r *capture.Record) { r.UserAgent, r.Method, r.Status, r.Bytes = "R", "", 0, 0 },
		`192.0.2.1 - - STAMP "GET ASK #"100%" ; %E9 HTTP/1.1" 200 12`: func(r *capture.Record) { r.Query += " #\"100%\" ; \uFFFD" },
		`192.0.2.1 - - STAMP "GET /sparql?update=LOAD+<http://a:b@c/> HTTP/1.1" 200 12`: func(r *capture.Record) {
			r.Operation, r.Query = capture.Update, "LOAD <http://REDACTED@c/>"
		},
		`192.0.2.1 - - STAMP "GET /sparql?predicate=urn:p HTTP/1.1" 200 12`: func(r *capture.Record) {
			r.Operation, r.Query, r.Fragment = capture.FragmentLookup, "", &capture.Fragment{Pattern: [3]string{"", "<urn:p>", ""}, Page: 1}
		},
		`192.0.2.1 - - STAMP "" 400 - "-" "-"`: func(r *capture.Record) {
			r.Method, r.Route, r.Operation, r.Query, r.Status, r.Bytes = "", "", capture.Other, "", 400, 0
		},
	} {
		want := base
		adjust(&want)
		got, err := parseAccessLine([]byte(strings.NewReplacer("STAMP", stamp, "ASK", ask).Replace(line)))
		if diff := cmp.Diff(&want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", line, err, diff)
		}
	}
}

// outline gives the format, then a line for each record or error.
func outline(content []byte) []string {
	format, records, err := Read("name", bytes.NewReader(content))
	if err != nil {
		return []string{err.Error()}
	}
	lines := []string{string(format)}
	for r, err := range records {
		if _, skipped := errors.AsType[*capture.UnreadableError](err); skipped {
			lines = append(lines, "skipped "+err.Error())
		} else if err != nil {
			lines = append(lines, "stopped at "+err.Error())
		} else if r.Fragment != nil {
			lines = append(lines, fmt.Sprint(r.Operation, " ", r.Fragment.Triples))
		} else {
			lines = append(lines, fmt.Sprint(r.Operation, " ", r.Query))
		}
	}
	return lines
}

func sample(t testing.TB, name string) []byte {
	content, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func gzipped(content []byte) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(content)
	_ = writer.Close()
	return packed.Bytes()
}

func TestFormatsAreRecognisedHoweverSaved(t *testing.T) {
	for name, want := range map[string][]string{
		"testdata/access.log": {
			"access log", "skipped line 1: expected a client and a time in square brackets",
			`query SELECT * { ?film <urn:title> "Amélie" }`, "other ", "skipped line 4: a quote is not closed", "query ASK {}",
		},
		"testdata/browser.har": {
			"HAR", "query ASK {}", "query ASK { ?s ?p 'é' }", "other ", `fragment [[<urn:a> <urn:p> "é"]]`, "fragment []",
			`skipped entry 6: expected a startedDateTime such as 2025-10-10T13:55:36Z, found "today"`,
		},
	} {
		plain := sample(t, name)
		wide := []byte{0xff, 0xfe}
		for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(string(plain), "\n", "\r\n"))) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		for form, content := range map[string][]byte{"plain": plain, "gzip": gzipped(plain), "UTF-16": wide} {
			if diff := cmp.Diff(want, outline(content)); diff != "" {
				t.Errorf("%s as %s:\n%s", name, form, diff)
			}
		}
	}
}

func TestOtherContent(t *testing.T) {
	har, log := sample(t, "testdata/browser.har"), gzipped(bytes.Repeat(sample(t, "testdata/access.log"), 1000))
	for want, content := range map[string][]byte{
		"empty":                   []byte("\n"),
		ErrUnknownFormat.Error():  []byte(`{"name": "package"}`),
		"query ASK {}":            []byte(`{"time": "2026-03-01T14:00:00Z", "v": 1, "query": "ASK {}"}`),
		"skipped line 1: a carri": []byte(strings.Repeat(`192.0.2.1 [01/Mar/2026 15:00:00 +0100] "GET /" 200 1 `+"\r", 2) + "\n"),
		"stopped at entry 2":      har[:bytes.Index(har, []byte("postData"))],
		"stopped at looking for":  []byte(`{"log": {"version": "1.2"}}`),
		"stopped at line 5001":    log[:len(log)-4],
	} {
		if got := outline(content); !strings.HasPrefix(got[len(got)-1], want) {
			t.Errorf("got %q, want %q in the end", got, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"testdata/access.log", "testdata/browser.har", "../../capture/testdata/v1.jsonl"} {
		f.Add(sample(f, name))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		_, records, err := Read("name", bytes.NewReader(content))
		if err != nil {
			return
		}
		for record, err := range records {
			if err == nil && record == nil {
				t.Fatal("neither a record nor an error")
			}
		}
	})
}
