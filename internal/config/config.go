// Package config reads and checks the gateway's TOML configuration.
//
// A new section is a tagged field of Config, with its defaults in defaults, any
// rule between keys in checks, and its keys in config.example.toml and
// docs/configuration.md, which a test compares with these types.
package config

import (
	"cmp"
	"net/netip"
	"path/filepath"
	"strings"
	"time"
)

// Config is a whole configuration, with defaults filled in and secrets resolved.
type Config struct {
	Listen         string `toml:"listen"`
	PublicURL      string `toml:"public_url"`
	DataDir        Path   `toml:"data_dir"`
	DefaultBackend string `toml:"default_backend"`
	Strict         bool   `toml:"strict"`
	Compress       bool   `toml:"compress"`

	TLS      TLS              `toml:"tls"`
	Log      Log              `toml:"log"`
	Cache    Cache            `toml:"cache"`
	Catalog  Catalog          `toml:"catalog"`
	Capture  Capture          `toml:"capture"`
	Limits   Limits           `toml:"limits"`
	Access   Access           `toml:"access"`
	Service  Service          `toml:"service"`
	Search   Search           `toml:"search"`
	Connect  Connect          `toml:"connect"`
	Cluster  Cluster          `toml:"cluster"`
	Console  Console          `toml:"console"`
	OIDC     OIDC             `toml:"oidc"`
	Rules    []Rule           `toml:"rule"`
	Clients  []Client         `toml:"client"`
	Backends []BackendSection `toml:"backend"`

	file  string
	lines lineIndex
}

// TLS holds the gateway's certificate, if it has one.
type TLS struct {
	Cert Path `toml:"cert"`
	Key  Path `toml:"key"`
}

// Log configures the structured log.
type Log struct {
	Level  string `toml:"level" oneof:"debug info warn error"`
	Format string `toml:"format" oneof:"text json"`
	Access bool   `toml:"access"`
}

// Cache configures the result cache.
type Cache struct {
	Enabled  bool          `toml:"enabled"`
	TTL      time.Duration `toml:"ttl" zero:"no"`
	Size     Size          `toml:"size" zero:"no"`
	MaxEntry Size          `toml:"max_entry" zero:"no"`
}

// Capture configures the record of requests.
type Capture struct {
	Enabled      bool          `toml:"enabled"`
	Client       string        `toml:"client" oneof:"hash address none"`
	Key          Secret        `toml:"key"`
	RotateSize   Size          `toml:"rotate_size" zero:"no"`
	RotateAfter  time.Duration `toml:"rotate_after" zero:"no"`
	RetainSize   Size          `toml:"retain_size" zero:"no"`
	RetainFor    time.Duration `toml:"retain_for" zero:"no"`
	MaxQuerySize Size          `toml:"max_query_size" zero:"no"`
}

// Limits bound what clients can ask of the gateway.
type Limits struct {
	RequestSize       Size           `toml:"request_size" zero:"no"`
	HeaderSize        Size           `toml:"header_size"`
	Depth             int            `toml:"depth" zero:"no"`
	Patterns          int            `toml:"patterns"`
	QueryTimeout      time.Duration  `toml:"query_timeout" zero:"no"`
	QueryMemory       Size           `toml:"query_memory" zero:"no"`
	TotalMemory       Size           `toml:"total_memory" zero:"no"`
	SpillSize         Size           `toml:"spill_size"`
	BackendRequests   int64          `toml:"backend_requests"`
	JoinRows          int64          `toml:"join_rows"`
	ConcurrentQueries int            `toml:"concurrent_queries" zero:"no"`
	Queue             int            `toml:"queue"`
	QueueTimeout      time.Duration  `toml:"queue_timeout" zero:"no"`
	ClientRate        float64        `toml:"client_rate"`
	ClientBurst       int            `toml:"client_burst" zero:"no"`
	RateExempt        []netip.Prefix `toml:"rate_exempt"`
	Connections       int            `toml:"connections" zero:"no"`
	ReadTimeout       time.Duration  `toml:"read_timeout" zero:"no"`
	WriteTimeout      time.Duration  `toml:"write_timeout" zero:"no"`
	IdleTimeout       time.Duration  `toml:"idle_timeout" zero:"no"`
	DrainTimeout      time.Duration  `toml:"drain_timeout"`
}

// Access says what clients without credentials may do, and whom to believe.
type Access struct {
	Anonymous         []string       `toml:"anonymous" oneof:"read write admin"`
	AnonymousBackends []string       `toml:"anonymous_backends"`
	Local             []string       `toml:"local" oneof:"read write admin"`
	TrustedProxies    []netip.Prefix `toml:"trusted_proxies"`
	Origins           []string       `toml:"origins"`
}

// Service lists the SERVICE targets that are allowed besides the backends.
type Service struct {
	Allow []string `toml:"allow"`
	// These hold for each target, as they do for a backend.
	UserAgent       string        `toml:"user_agent"`
	MaxConcurrent   int           `toml:"max_concurrent" zero:"no"`
	ResponseTimeout time.Duration `toml:"response_timeout" zero:"no"`
	MaxResponseSize Size          `toml:"max_response_size" zero:"no"`
}

// Search configures keyword search and its index.
type Search struct {
	Enabled          bool          `toml:"enabled"`
	NamingPredicates []string      `toml:"naming_predicates"`
	K                float64       `toml:"k"`
	MaxTriples       int           `toml:"max_triples" zero:"no"`
	BuildTimeout     time.Duration `toml:"build_timeout" zero:"no"`
	Timeout          time.Duration `toml:"timeout" zero:"no"`
}

// Connect bounds each search for a connection.
type Connect struct {
	MaxNodes         int           `toml:"max_nodes" zero:"no"`
	HubDegree        int           `toml:"hub_degree" zero:"no"`
	MaxRequests      int64         `toml:"max_requests" zero:"no"`
	Timeout          time.Duration `toml:"timeout" zero:"no"`
	IgnorePredicates []string      `toml:"ignore_predicates"`
}

// Client is a holder of credentials.
type Client struct {
	Name     string   `toml:"name"`
	Token    Secret   `toml:"token"`
	Password Secret   `toml:"password"`
	Rights   []string `toml:"rights" oneof:"read write admin"`
	// Backends is nil for all.
	Backends []string `toml:"backends"`
}

func (c *Client) setDefaults() { c.Rights = []string{"read"} }

// BaseIRI resolves the relative IRIs of a query without BASE.
func (c *Config) BaseIRI() string {
	return strings.TrimSuffix(cmp.Or(c.PublicURL, "http://localhost"), "/") + "/sparql"
}

// CaptureDir is the folder of the capture files.
func (c *Config) CaptureDir() string { return filepath.Join(string(c.DataDir), "capture") }

// CatalogDir is the folder of the stored catalogs.
func (c *Config) CatalogDir() string { return filepath.Join(string(c.DataDir), "catalogs") }

// WithoutServer returns a copy without the keys that only the HTTP server reads.
func (c *Config) WithoutServer() Config {
	rest, l := *c, c.Limits
	rest.Listen, rest.Compress, rest.file, rest.lines = "", false, "", nil
	rest.TLS, rest.Log, rest.Cache, rest.Capture, rest.Access, rest.Clients = TLS{}, Log{}, Cache{}, Capture{}, Access{}, nil
	rest.Console, rest.OIDC, rest.Rules = Console{}, OIDC{}, nil
	rest.Limits = Limits{
		Depth: l.Depth, Patterns: l.Patterns, BackendRequests: l.BackendRequests, JoinRows: l.JoinRows,
		QueryMemory: l.QueryMemory, TotalMemory: l.TotalMemory, SpillSize: l.SpillSize,
	}
	return rest
}
