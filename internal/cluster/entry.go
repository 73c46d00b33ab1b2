package cluster

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"time"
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

func backendKey(kind, backend string) string {
	return kind + "." + base64.RawURLEncoding.EncodeToString([]byte(backend))
}

// entry is a value in the journal. Durations count from its arrival, so that no two clocks need agree.
type entry struct {
	Version int `json:"v"`
	// Value is the era, or the pseudonym key.
	Value   []byte `json:"value,omitempty"`
	Backend string `json:"backend,omitempty"`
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
