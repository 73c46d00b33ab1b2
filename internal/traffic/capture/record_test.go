package capture

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

func sampleRecords() []*Record {
	at := time.Date(2026, 3, 1, 14, 0, 0, 1000, time.UTC)
	return []*Record{{
		ID: "00c0ffee-1", Time: at, RequestID: "r1", Route: "/sparql", Method: "GET", Client: "5f1d3a9be2c04477", UserAgent: "curl/8.5.0",
		Operation: Query, Query: "SELECT ?film WHERE {\n\t?film <http://example.org/title> \"Amélie\" ; <http://example.org/year> ?year\n}", Shape: "0123456789abcdef",
		Asked: []string{"films"}, Pruned: []string{"people", "places"}, Status: 200, Rows: 3, Bytes: 412,
		Duration: 1500 * time.Microsecond, Planning: 40 * time.Microsecond, FirstByte: 900 * time.Microsecond, Cache: "miss",
	}, {
		ID: "00c0ffee-2", Time: at.Add(time.Second), Route: "/sparql", Method: "POST", Operation: Update, Query: "CLEAR ALL",
		Status: 403, Error: "this needs the write right", Rows: UnknownRows,
	}, {
		ID: "00c0ffee-3", Time: at.Add(2 * time.Second), Route: "/backends/films/fragments", Method: "GET", Operation: FragmentLookup, Status: 200, Rows: 1,
		Fragment: &Fragment{Pattern: [3]string{"", "<http://example.org/title>", ""}, Page: 2, More: true,
			Triples: [][3]string{{"<http://example.org/1>", "<http://example.org/title>", `"Amélie"@fr`}}},
	}}
}

func TestLongQueryIsCutBetweenCharacters(t *testing.T) {
	e := encoder{maxQueryBytes: 5}
	record, err := Decode(e.appendRecord(nil, &Record{Time: time.Now(), Query: "ééééé"}))
	if err != nil || record.Query != "éé" || !record.Truncated {
		t.Errorf("got %+v, %v", record, err)
	}
}

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		"SERVICE <https://ann:pw@host/sparql> {}":                                 "SERVICE <https://REDACTED@host/sparql> {}",
		"<http://a:p@ss@h/> <ftp://b@h/x@y>":                                      "<http://REDACTED@h/> <ftp://REDACTED@h/x@y>",
		"<http://h/?a=1&API_KEY=k1&access_token=k2#f> ?x":                         "<http://h/?a=1&API_KEY=REDACTED&access_token=REDACTED#f> ?x",
		`cannot reach "http://h/sparql?password=pw": gone`:                        `cannot reach "http://h/sparql?password=REDACTED": gone`,
		`"x"@en <mailto:a@b> <http://h/@ann> <http://h?m=a@b> FILTER(?token="x")`: "",
	} {
		if want == "" {
			want = text
		}
		if got := Redact(text); got != want {
			t.Errorf("Redact(%q) = %q", text, got)
		}
	}
	e := encoder{maxQueryBytes: 100}
	const secret = "http://u:hunter2@h/"
	if line := e.appendRecord(nil, &Record{Query: secret, Error: secret, UserAgent: secret}); bytes.Contains(line, []byte("hunter2")) {
		t.Errorf("wrote %s", line)
	}
}

func TestUnreadableLinesAreNamedAndSkipped(t *testing.T) {
	const good = `{"v":1,"time":"2026-03-01T14:00:00Z"}`
	text := good + "\r\n\n" + `{"v":3,"time":3}` + "\n{}\n" + strings.Repeat("x", maxLineBytes+1<<20) + "\n" + good + "\n" + good[:20]
	var got []string
	for _, err := range Read(strings.NewReader(text)) {
		if unreadable, ok := errors.AsType[*UnreadableError](err); ok {
			got = append(got, unreadable.Error())
		} else if err == nil {
			got = append(got, "record")
		}
	}
	want := []string{
		"record", "line 3: the record has version 3 and this program reads up to 2: upgrade it",
		`line 4: not a capture record: "v" or "time" is missing`, "line 5: longer than 32 MiB", "record",
		"line 7: torn last line: not a capture record: unexpected end of JSON input",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func FuzzEncode(f *testing.F) {
	for _, seed := range []string{"", "plain text of some length", "\"\\\x00\x1b\x7f\u0085\u2028 tab\t", "\xff\xc3 é", "a://b@c?token=d"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		e := encoder{maxQueryBytes: 1 << 30}
		line := e.appendRecord(nil, &Record{Time: time.Unix(1, 0), Query: text, Route: text, Asked: []string{text}})
		if bytes.IndexByte(line, '\n') != len(line)-1 || !utf8.Valid(line) || !json.Valid(line) {
			t.Fatalf("wrote %q", line)
		}
		record, err := Decode(line)
		if err != nil || record.Asked[0] != string([]rune(text)) || record.Query != string([]rune(Redact(text))) {
			t.Fatalf("%q came back as %+v, %v", text, record, err)
		}
	})
}

// FuzzScan checks the fast reader against encoding/json.
func FuzzScan(f *testing.F) {
	e := encoder{maxQueryBytes: 1000}
	for _, record := range sampleRecords() {
		line := strings.TrimSpace(string(e.appendRecord(nil, record)))
		if _, scanned := scanRecord(line); !scanned {
			f.Errorf("the fast reader passes over %s", line)
		}
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		got, scanned := scanRecord(line)
		if !scanned || !utf8.ValidString(line) {
			return
		}
		if want, err := unmarshalRecord([]byte(line)); err != nil || !cmp.Equal(want, got) {
			t.Fatal(err, cmp.Diff(want, got))
		}
	})
}

// BenchmarkDecode shows what the scanner saves, which is most of the time of mining repeated queries.
func BenchmarkDecode(b *testing.B) {
	e := encoder{maxQueryBytes: 1000}
	line := bytes.TrimSpace(e.appendRecord(nil, sampleRecords()[0]))
	b.Run("scanner", func(b *testing.B) {
		for b.Loop() {
			scanRecord(string(line))
		}
	})
	b.Run("encoding-json", func(b *testing.B) {
		for b.Loop() {
			_, _ = unmarshalRecord(line)
		}
	})
}

func TestFixtures(t *testing.T) {
	second := sampleRecords()
	second[0].Missing, second[0].Held, second[0].Spilled, second[0].Overlap = []string{"places"}, 4096, 8192, true
	second[0].Nowhere, second[0].Spared = []string{"http://example.org/year"}, []string{"people"}
	second[0].Cost = []backend.Cost{{Backend: "films", Requests: 2, Rows: 3, Bytes: 500, Time: time.Millisecond, RowCap: 2, Duplicates: 1}, {Backend: "people"}}
	e := encoder{instance: "00c0ffee", maxQueryBytes: 1000}
	var written []byte
	for _, record := range second {
		written = e.appendRecord(written, record)
	}
	for name, want := range map[string][]*Record{"v1.jsonl": sampleRecords(), "v2.jsonl": second} {
		fixture, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		var read []*Record
		for record, err := range Read(bytes.NewReader(fixture)) {
			if err != nil {
				t.Fatal(err)
			}
			read = append(read, record)
		}
		if diff := cmp.Diff(want, read, cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
		if name == "v2.jsonl" && !bytes.Equal(written, bytes.ReplaceAll(fixture, []byte("\r\n"), []byte("\n"))) {
			t.Errorf("wrote:\n%s", written)
		}
	}
}
