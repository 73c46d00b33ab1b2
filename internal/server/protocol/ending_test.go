package protocol

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
)

func endingOf(format formats.Format, boolean bool, document string, pieceBytes int) error {
	ending := Ending{Format: format, Boolean: boolean}
	for rest := []byte(document); len(rest) > 0; rest = rest[min(pieceBytes, len(rest)):] {
		ending.Scan(rest[:min(pieceBytes, len(rest))])
	}
	return ending.Check()
}

const (
	jsonTable = `{"head":{"vars":["a"]},"results":{"bindings":[{"a":{"type":"literal","value":"}]}} \" \\"}}]}}`
	xmlTable  = `<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/><results><result/></results></sparql>`
)

func TestEnding(t *testing.T) {
	for _, test := range []struct {
		format   formats.Format
		boolean  bool
		document string
		want     error
	}{
		{formats.JSON, false, "\ufeff " + jsonTable + "\r\n", nil},
		{formats.JSON, true, `{"head":{},"boolean":false}`, nil},
		{formats.JSON, true, jsonTable, ErrDoubtful},
		{formats.JSON, false, `{"resultsize":1,"x":{"results":1}}`, ErrDoubtful},
		{formats.JSON, false, jsonTable + "\njava.lang.Error {}", ErrUnclosed},
		{formats.JSON, false, "error " + jsonTable, ErrUnclosed},
		{formats.JSONLD, false, `[]`, nil},
		{formats.XML, false, strings.Repeat(" ", 2000) + xmlTable + "\n", nil},
		{formats.XML, true, `<sparql><head/><boolean>true</boolean></sparql>`, nil},
		{formats.XML, true, xmlTable, ErrDoubtful},
		{formats.XML, false, xmlTable + "\n## Query cancelled ##", ErrUnclosed},
		{formats.RDFXML, false, "<rdf:RDF></rdf:RDF>", nil},
		{formats.Turtle, false, "", nil},
		{formats.Turtle, false, "<a:s> <a:p> <a:o> .\n", nil},
		{formats.Turtle, false, "<a:s> <a:p> <a:o> .\n# Timed out.\n", ErrDoubtful},
		{formats.NTriples, false, "<a:s> <a:p> <a:o> .\n!!!!>># An error occurred.", ErrUnclosed},
		{formats.NTriples, false, "<a:s> <a:p> <a:o> .\n\tat a.B.c(B.java:1)", ErrDoubtful},
		{formats.CSV, false, "a\r\n1\r\n", ErrDoubtful},
	} {
		for _, pieceBytes := range []int{1, 2, 7, 600, 1 << 20} {
			if err := endingOf(test.format, test.boolean, test.document, pieceBytes); !errors.Is(err, test.want) {
				t.Errorf("%.80q in pieces of %d: got %v, want %v", test.document, pieceBytes, err, test.want)
			}
		}
	}
}

func TestNoPrefixOfADocumentPasses(t *testing.T) {
	for format, document := range map[formats.Format]string{formats.JSON: jsonTable, formats.XML: xmlTable} {
		for length := range len(document) {
			if endingOf(format, false, document[:length], 5) == nil {
				t.Errorf("%q passed", document[:length])
			}
		}
	}
}

func TestRowsAreCountedWhateverTheStringsHold(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		rows := make([]map[string]map[string]string, random.IntN(5))
		for i := range rows {
			value := make([]byte, random.IntN(40))
			for j := range value {
				value[j] = `aaaaaaaa{}[]"\`[random.IntN(14)]
			}
			rows[i] = map[string]map[string]string{"a": {"value": string(value)}}
		}
		bindings, _ := json.Marshal(rows)
		ending := Ending{Format: formats.JSON}
		for piece := range slices.Chunk([]byte(`{"head":{"vars":["a"]},"results":{"bindings":`+string(bindings)+"}}"), 1+random.IntN(200)) {
			if ending.Check() == nil {
				t.Fatalf("a part of %s passed", bindings)
			}
			ending.Scan(piece)
		}
		if err := ending.Check(); err != nil || ending.Rows() != len(rows) {
			t.Fatalf("%s: %d rows, %v", bindings, ending.Rows(), err)
		}
	}
}

// FuzzEnding checks that valid JSON closes, and that the size of the pieces makes no difference.
func FuzzEnding(f *testing.F) {
	f.Add(jsonTable, uint8(3))
	f.Add(xmlTable, uint8(0))
	f.Fuzz(func(t *testing.T, document string, size uint8) {
		for _, format := range []formats.Format{formats.JSON, formats.XML, formats.Turtle} {
			whole := endingOf(format, false, document, len(document))
			if pieces := endingOf(format, false, document, int(size)+1); !errors.Is(pieces, whole) {
				t.Fatalf("%v: whole %v, in pieces %v", format, whole, pieces)
			}
		}
		if strings.HasPrefix(document, "{") && json.Valid([]byte(document)) && endingOf(formats.JSONLD, false, document, int(size)+1) != nil {
			t.Fatal("valid JSON did not close")
		}
	})
}
