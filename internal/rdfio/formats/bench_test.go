package formats_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const benchmarkSize = 10_000

var sampleVars = []string{"s", "label", "price", "day"}

func sampleRows(count int) [][]rdf.Term {
	rows := make([][]rdf.Term, count)
	for i := range rows {
		rows[i] = []rdf.Term{
			rdf.IRI("http://example.org/resource/Product" + strconv.Itoa(i/2)),
			rdf.LangString(fmt.Sprintf("Café product number %d, in a box", i), "en"),
			rdf.Typed(strconv.Itoa(i*37), rdf.XSDInteger),
			rdf.Typed(fmt.Sprintf("2020-01-%02d", 1+i%28), rdf.XSDDate),
		}
	}
	return rows
}

func sampleQuads(count int) []rdf.Quad {
	var quads []rdf.Quad
	for _, row := range sampleRows(count / len(sampleVars)) {
		for i, object := range row {
			quads = append(quads, rdf.Quad{S: row[0], P: rdf.IRI("http://e/" + sampleVars[i]), O: object})
		}
	}
	return quads
}

func countRows(t testing.TB, document []byte) (count int) {
	reader := formats.NewResultReader(bytes.NewReader(document), formats.Detect, formats.ResultOptions{Vars: sampleVars})
	_, err := reader.Next()
	for ; err == nil; _, err = reader.Next() {
		count++
	}
	if err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		t.Fatal(err)
	}
	return count
}

// countRowsWithStandardLibrary is the peer. It stops short of making terms.
func countRowsWithStandardLibrary(t testing.TB, document []byte) int {
	var results struct {
		Results struct {
			Bindings []map[string]struct {
				Type, Value, Datatype string
				Language              string `json:"xml:lang"`
			}
		}
	}
	if err := json.Unmarshal(document, &results); err != nil {
		t.Fatal(err)
	}
	return len(results.Results.Bindings)
}

func BenchmarkReadResults(b *testing.B) {
	run := func(name string, format formats.Format, count func(testing.TB, []byte) int) {
		b.Run(name, func(b *testing.B) {
			document := encodeRows(b, format, sampleVars, sampleRows(benchmarkSize))
			b.SetBytes(int64(len(document)))
			b.ReportAllocs()
			for b.Loop() {
				if got := count(b, document); got != benchmarkSize {
					b.Fatalf("%d rows", got)
				}
			}
		})
	}
	run("json", formats.JSON, countRows)
	run("encoding-json", formats.JSON, countRowsWithStandardLibrary)
	run("xml", formats.XML, countRows)
}

func BenchmarkReadGraph(b *testing.B) {
	for _, format := range formats.GraphFormats() {
		b.Run(format.Name(), func(b *testing.B) {
			document, _ := writeGraph(format, sampleQuads(benchmarkSize))
			b.SetBytes(int64(len(document)))
			b.ReportAllocs()
			for b.Loop() {
				count := 0
				err := formats.ReadGraph(bytes.NewReader(document), formats.Detect, "", func(rdf.Quad) error { count++; return nil })
				if err != nil || count != benchmarkSize {
					b.Fatal(count, err)
				}
			}
		})
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, format := range formats.TableFormats() {
		encoder, _ := formats.NewResultEncoder(format, sampleVars)
		b.Run(format.Name(), func(b *testing.B) { benchmarkEncoder(b, encoder, sampleRows(benchmarkSize)) })
	}
	for _, format := range formats.GraphFormats() {
		encoder, _ := formats.NewGraphEncoder(format, testPrefixes)
		b.Run(format.Name(), func(b *testing.B) { benchmarkEncoder(b, encoder, sampleQuads(benchmarkSize)) })
	}
}

func benchmarkEncoder[Item any](b *testing.B, encoder *formats.Encoder[Item], items []Item) {
	b.ReportAllocs()
	var buffer []byte
	for b.Loop() {
		for _, item := range items {
			var err error
			if buffer, err = encoder.Append(buffer[:0], item); err != nil {
				b.Fatal(err)
			}
		}
	}
}
