package cluster

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// formatVersion is that of journal entries, catalog stamps, capture messages and spool files.
const formatVersion = 1

// The journal's keys. All but the first two are followed by a dot and a gateway or a backend.
const (
	// eraKey tells a journal from an earlier one of the same name, whose revisions mean nothing.
	eraKey       = "era"
	pseudonymKey = "pseudonym"
	gatewayKey   = "gateway"
	writtenKey   = "written"
	refutedKey   = "refuted"
	harvestKey   = "harvest"
)

// changeKey has one entry for each predicate, so that the journal's last values list all that has ever been written.
// The empty predicate stands for a change to any, and deletions from any have a key of their own.
func changeKey(kind, backend, predicate string, change ledger.Change) string {
	switch {
	case change.All:
		return backendKey(kind, backend)
	case predicate == "":
		return backendKey(kind, backend) + ".deleted"
	}
	digest := sha256.Sum256([]byte(predicate))
	return backendKey(kind, backend) + "." + base64.RawURLEncoding.EncodeToString(digest[:16])
}

// mostQuadBytes keeps an entry well below the size that NATS takes by default.
const mostQuadBytes = 128 << 10

func changeEntry(backend string, change ledger.Change) entry {
	var quads strings.Builder
	for _, quad := range change.Inserted {
		quads.WriteString(quad.String() + "\n")
		if quads.Len() > mostQuadBytes {
			return entry{Backend: backend, Change: new(change.Outline())}
		}
	}
	return entry{Backend: backend, Change: &change, Inserted: quads.String()}
}

// change returns what an entry announces. One from a gateway that does not say, or that cannot be read, may be anything.
func (e entry) change() ledger.Change {
	if e.Change == nil {
		return ledger.Announcement()
	}
	change := *e.Change
	change.Inserted = nil
	err := formats.ReadGraph(strings.NewReader(e.Inserted), formats.NQuads, "", func(quad rdf.Quad) error {
		change.Inserted = append(change.Inserted, quad)
		return nil
	})
	if err != nil {
		return ledger.Announcement()
	}
	return change
}

func backendKey(kind, backend string) string {
	return kind + "." + base64.RawURLEncoding.EncodeToString([]byte(backend))
}

// entry is a value in the journal. Durations count from its arrival, so that no two clocks need agree.
type entry struct {
	Version int `json:"v"`
	// Value is the era, or the pseudonym key.
	Value   []byte `json:"value,omitempty"`
	Backend string `json:"backend,omitempty"`
	// Change is what a write does to one predicate of Backend, and Inserted its quads, as N-Quads.
	Change   *ledger.Change `json:"change,omitempty"`
	Inserted string         `json:"inserted,omitempty"`
	// Holder is the gateway that harvests Backend, if any does.
	Holder string `json:"holder,omitempty"`
	// After is the revision of the harvest entry that this one is meant to replace.
	After uint64 `json:"after,omitempty"`

	// Lease is how long the gateway may trust its caches on account of this heartbeat.
	Lease time.Duration `json:"lease_ns,omitempty"`
	// Seen is the revision up to which it has acted on the journal.
	Seen uint64 `json:"seen,omitempty"`
	// Writing has the backends that it is writing to, and how long that may still take.
	Writing map[string]time.Duration `json:"writing_ns,omitempty"`
	// Reannounces is set by a gateway that acknowledges no write across a lapse of its lease without announcing it again.
	Reannounces bool `json:"reannounces,omitempty"`
}

func (e entry) encode() []byte {
	e.Version = formatVersion
	data, _ := json.Marshal(e) // These types cannot fail.
	return data
}

func decodeEntry(key string, data []byte) (entry, error) {
	var e entry
	err := json.Unmarshal(data, &e)
	if e.Version != formatVersion && (err == nil || e.Version > 0) {
		err = fmt.Errorf("it has version %d, and this program reads version %d", e.Version, formatVersion)
	}
	if err != nil {
		return e, fmt.Errorf("journal entry %q: %w", key, err)
	}
	return e, nil
}
