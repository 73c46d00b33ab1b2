package sparql

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

const updateRequest = "http://www.w3.org/2009/sparql/tests/test-update#request"

// TestW3CSyntax runs the syntax tests, and takes the text of each evaluation test as a positive one.
func TestW3CSyntax(t *testing.T) {
	counts := map[string]int{}
	for _, manifest := range []string{
		"sparql10/manifest-syntax.ttl", "sparql10/manifest-evaluation.ttl", "sparql11/manifest-sparql11-query.ttl",
		"sparql11/manifest-sparql11-update.ttl", "sparql11/manifest-sparql11-fed.ttl", "sparql12/manifest.ttl",
	} {
		entries, err := w3c.LoadManifest(testenv.Shared(t, "w3c", "sparql", manifest))
		if err != nil || len(entries) == 0 {
			t.Fatalf("%s: %d entries, %v", manifest, len(entries), err)
		}
		for _, entry := range entries {
			counts[entry.Type]++
			t.Run(entry.ID, func(t *testing.T) {
				file, valid := textOf(entry), !strings.HasPrefix(entry.Type, "Negative") || stillRead[entry.ID] != ""
				if filepath.Ext(file.Path) == ".ru" {
					checkSyntax(t, file, valid, ParseUpdate)
				} else {
					checkSyntax(t, file, valid, ParseQuery)
				}
			})
		}
	}
	t.Log(counts)
}

func textOf(entry w3c.Entry) w3c.File {
	if request := entry.Graph.Object(entry.Graph.Object(entry.Node, w3c.MF+"action"), updateRequest); !request.IsZero() {
		file, _ := w3c.FileNamed(request.Value())
		return file
	}
	if entry.Query.Path != "" {
		return entry.Query
	}
	return entry.Action
}

func checkSyntax[T interface{ String() string }](t *testing.T, file w3c.File, valid bool, parse func(string, ParseOptions) (T, error)) {
	text, err := os.ReadFile(file.Path)
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := parse(string(text), ParseOptions{Base: file.IRI})
	_, refused := errors.AsType[*SyntaxError](err)
	switch {
	case valid && err == nil:
		checkRoundTrip(t, parsed, parse)
	case valid || !refused:
		t.Errorf("valid is %t, but the error is %v\n%s", valid, err, text)
	}
}

// stillRead lists what SPARQL 1.2 refuses, and what is read all the same because SPARQL 1.1 allows it.
var stillRead = map[string]string{
	"codepoint-escapes/codepoint-esc-03-bad": "an escape in a prefixed name",
	"syntax/group-by-scope-bad-2":            "a name after AS that is only a key of GROUP BY",
}
