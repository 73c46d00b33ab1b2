package config

import (
	"net/netip"
	"path/filepath"
	"time"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Defaults that the packages behind the keys also apply to an option that is left zero.
const (
	DefaultConnectTimeout  = 5 * time.Second
	DefaultResponseTimeout = 2 * time.Minute
	DefaultIdleTimeout     = time.Minute
	DefaultMaxConcurrent   = 64
	DefaultRetries         = 2
	DefaultBackoff         = 50 * time.Millisecond
	DefaultMaxRetryAfter   = 5 * time.Minute
	PublicMaxConcurrent    = 4

	DefaultBreakerFailures     = 8
	DefaultBreakerPause        = 2 * time.Second
	DefaultMaxResponseBytes    = 4 << 30
	DefaultMaxCompressionRatio = 500

	DefaultProbeInterval = time.Minute
	DefaultMaxAge        = time.Hour
	DefaultParallel      = 4
	DefaultAuditShare    = 0.01

	DefaultClusterPrefix = "sparqlsieve"
	DefaultLease         = 5 * time.Second
	DefaultSpoolBytes    = 256 << 20
)

// DefaultListen is the address of a gateway that is given none.
const DefaultListen = "127.0.0.1:8080"

func defaults(dir string) *Config {
	return &Config{
		Listen: DefaultListen, DataDir: Path(filepath.Join(dir, "data")), Compress: true,
		Log:   Log{Level: "info", Format: "text"},
		Cache: Cache{Enabled: true, TTL: 10 * time.Second, Size: 64 * MiB, MaxEntry: MiB},
		Catalog: Catalog{
			Level: "auto", ProbeInterval: DefaultProbeInterval, MaxAge: DefaultMaxAge, AskTTL: 10 * time.Second,
			AuditShare: DefaultAuditShare, Parallel: DefaultParallel, TrustWhileDown: true,
		},
		Capture: Capture{
			Enabled: true, Client: "hash", RotateSize: 64 * MiB, RotateAfter: time.Hour,
			RetainSize: GiB, RetainFor: 30 * 24 * time.Hour, MaxQuerySize: 256 * KiB,
		},
		Limits: Limits{
			RequestSize: 4 * MiB, HeaderSize: 80 * KiB, Depth: sparql.DefaultMaxDepth, Patterns: 2000,
			QueryTimeout: 5 * time.Minute, QueryMemory: 256 * MiB, TotalMemory: 512 * MiB, SpillSize: 8 * GiB, BackendRequests: 20_000, JoinRows: 100_000_000,
			ConcurrentQueries: 512, Queue: 1024, QueueTimeout: 10 * time.Second,
			ClientRate: 1000, ClientBurst: 2000, RateExempt: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")},
			Connections: 4096, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute, DrainTimeout: 30 * time.Second,
		},
		Search:  Search{MaxTriples: 1_000_000, BuildTimeout: 5 * time.Minute, Timeout: 10 * time.Second},
		Connect: Connect{MaxNodes: 6000, HubDegree: 500, MaxRequests: 1000, Timeout: 20 * time.Second},
		Service: Service{MaxConcurrent: DefaultMaxConcurrent, ResponseTimeout: DefaultResponseTimeout, MaxResponseSize: DefaultMaxResponseBytes},
		Cluster: defaultCluster(),
		Access:  Access{Origins: []string{"*"}},
		Console: Console{Enabled: true},
	}
}

// complete fills in the defaults that depend on other keys.
func (c *Config) complete() {
	if !c.HasAccounts() && !c.Sets("access.anonymous") {
		c.Access.Anonymous = []string{"read"}
	}
	if !c.HasAccounts() && !c.Sets("access.local") {
		c.Access.Local = []string{"read", "write", "admin"}
	}
	if !c.Sets("limits.total_memory") {
		c.Limits.TotalMemory = max(c.Limits.TotalMemory, 2*c.Limits.QueryMemory)
	} else if !c.Sets("limits.query_memory") {
		c.Limits.QueryMemory = min(c.Limits.QueryMemory, c.Limits.TotalMemory)
	}
	if !c.Sets("limits.client_burst") {
		c.Limits.ClientBurst = max(1, int(min(2*c.Limits.ClientRate, 1e9)))
	}
	if !c.Sets("cache.max_entry") {
		c.Cache.MaxEntry = min(c.Cache.MaxEntry, c.Cache.Size/2)
	}
}
