// Package querycorpus gives tests the real users' queries that lie beside the repository.
package querycorpus

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// Entry is one query. Standard tells whether SPARQL.js accepts it.
type Entry struct {
	ID       string
	Standard bool
	Query    string
	// File is "logs", "sib" or "wikidata".
	File string
}

// Load returns all the queries. Many name live endpoints, so they must not be run.
func Load(t testing.TB) []Entry {
	t.Helper()
	var entries []Entry
	for _, file := range []string{"logs.jsonl", "sib.jsonl", "wikidata.jsonl"} {
		data, err := os.ReadFile(testenv.Shared(t, "queries", file))
		if err != nil {
			t.Fatal(err)
		}
		for line := range bytes.Lines(data) {
			entry := Entry{File: strings.TrimSuffix(file, ".jsonl")}
			if err := json.Unmarshal(line, &entry); err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			entries = append(entries, entry)
		}
	}
	return entries
}
