package config

import "time"

// Catalog configures how catalogs are built and kept fresh.
type Catalog struct {
	// Level is "auto" for "full", except that a gateway does not harvest its only endpoint.
	Level          string        `toml:"level" oneof:"auto full schema none"`
	ProbeInterval  time.Duration `toml:"probe_interval" zero:"no"`
	MaxAge         time.Duration `toml:"max_age" zero:"no"`
	TrustWhileDown bool          `toml:"trust_while_down"`
	AskTTL         time.Duration `toml:"ask_ttl" zero:"no"`
	AuditShare     float64       `toml:"audit_share"`
	Parallel       int           `toml:"parallel" zero:"no"`
	Budget
}

// Budget bounds one harvest. A zero field has the harvester's default.
type Budget struct {
	MaxTriples      int64         `toml:"max_triples" zero:"no"`
	MaxTime         time.Duration `toml:"max_time" zero:"no"`
	PageRows        int64         `toml:"page_rows" zero:"no"`
	Rate            float64       `toml:"rate" zero:"no"`
	PatternSize     int           `toml:"pattern_size" zero:"no"`
	PatternRequests int           `toml:"pattern_requests" zero:"no"`
	PatternTime     time.Duration `toml:"pattern_time" zero:"no"`
}
