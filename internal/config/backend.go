package config

import (
	"errors"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// TypeTPF marks a Triple Pattern Fragments server.
const TypeTPF = "tpf"

// BackendSection is a remote endpoint, or an embedded store of files.
type BackendSection struct {
	Name  string `toml:"name"`
	Files []Path `toml:"files"`
	// Catalog is empty for the level of the [catalog] section.
	Catalog string `toml:"catalog" oneof:"full schema none"`
	Remote

	Prefixes         map[string]string `toml:"prefixes"`
	VendorPredicates []string          `toml:"vendor_predicates"`
	VendorFunctions  []string          `toml:"vendor_functions"`
	VendorServices   []string          `toml:"vendor_services"`
}

// Remote holds the keys that make no sense for an embedded store.
type Remote struct {
	URLs          []string `toml:"url"`
	Type          string   `toml:"type" oneof:"sparql tpf"`
	Federate      bool     `toml:"federate"`
	Writable      bool     `toml:"writable"`
	UpdateURL     string   `toml:"update_url"`
	Dialect       string   `toml:"dialect" oneof:"auto standard virtuoso qlever blazegraph fuseki graphdb"`
	RowCap        int      `toml:"row_cap"`
	DefaultGraphs []string `toml:"default_graphs"`
	NamedGraphs   []string `toml:"named_graphs"`
	ForwardParams []string `toml:"forward_params"`
	Dump          []Path   `toml:"dump"`
	Harvest       Budget   `toml:"harvest"`
	VersionQuery  string   `toml:"version_query"`
	Live          Live     `toml:"live"`
	Optional      bool     `toml:"optional"`
	Disjoint      bool     `toml:"disjoint"`
	Public        bool     `toml:"public"`
	Repair        bool     `toml:"repair"`
	Confine       bool     `toml:"confine"`

	Username           string            `toml:"username"`
	Password           Secret            `toml:"password"`
	Auth               string            `toml:"auth" oneof:"basic digest sigv4"`
	Token              Secret            `toml:"token"`
	Headers            map[string]Secret `toml:"headers"`
	ForwardCredentials bool              `toml:"forward_credentials"`
	CA                 Path              `toml:"ca"`
	Cert               Path              `toml:"cert"`
	Key                Path              `toml:"key"`
	UserAgent          string            `toml:"user_agent"`

	ConnectTimeout      time.Duration `toml:"connect_timeout" zero:"no"`
	ResponseTimeout     time.Duration `toml:"response_timeout" zero:"no"`
	StallTimeout        time.Duration `toml:"stall_timeout" zero:"no"`
	MaxConcurrent       int           `toml:"max_concurrent" zero:"no"`
	Retries             int           `toml:"retries"`
	Backoff             time.Duration `toml:"backoff" zero:"no"`
	MaxRetryAfter       time.Duration `toml:"max_retry_after" zero:"no"`
	BreakerFailures     int           `toml:"breaker_failures" zero:"no"`
	BreakerPause        time.Duration `toml:"breaker_pause" zero:"no"`
	MaxResponseSize     Size          `toml:"max_response_size" zero:"no"`
	MaxCompressionRatio int64         `toml:"max_compression_ratio" zero:"no"`
}

func (b *BackendSection) setDefaults() {
	b.Remote = Remote{
		Type: "sparql", Dialect: "auto", Auth: "basic",
		ConnectTimeout: DefaultConnectTimeout, ResponseTimeout: DefaultResponseTimeout, StallTimeout: DefaultIdleTimeout,
		MaxConcurrent: DefaultMaxConcurrent, Retries: DefaultRetries, Backoff: DefaultBackoff,
		MaxRetryAfter: DefaultMaxRetryAfter, BreakerFailures: DefaultBreakerFailures, BreakerPause: DefaultBreakerPause,
		MaxResponseSize: DefaultMaxResponseBytes, MaxCompressionRatio: DefaultMaxCompressionRatio,
	}
}

// A name goes into paths, headers and file names.
var backendName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)

func checkBackends(c *Config, r *report) {
	if len(c.Backends) == 0 && len(r.problems) == 0 {
		r.add("", "there is no backend: add a [[backend]] table with a name, and a url or files")
	}
	var remote []string
	taken := map[string]bool{}
	for i := range c.Backends {
		b, key := &c.Backends[i], item("backend", i)
		checkName(r, key, b.Name, taken)
		switch {
		case len(b.URLs) > 0 && len(b.Files) > 0:
			r.add(key, "has both url and files: make them two backends")
		case len(b.URLs) > 0:
			checkRemote(c, r, key, b)
			if b.Type != TypeTPF {
				remote = append(remote, b.Name)
			}
		case len(b.Files) > 0:
			checkEmbedded(c, r, key, b)
		case !r.faulty[key]:
			r.add(key, "needs a url or files")
		}
		checkIRIs(r, key, b)
	}
	if name := c.DefaultBackend; name != "" && !slices.Contains(remote, name) {
		r.add("default_backend", "%q is not a backend with the url of a SPARQL endpoint%s", name, suggestion(name, remote))
	}
}

// checkName ignores case, as some file systems do.
func checkName(r *report, key, name string, taken map[string]bool) {
	switch {
	case name == "" && !r.faulty[key+".name"]:
		r.add(key, "needs a name")
	case !backendName.MatchString(name):
		r.add(key+".name", `%q must be at most 64 letters, digits, "_", "." and "-", and begin with a letter or a digit`, name)
	case taken[strings.ToLower(name)]:
		r.add(key+".name", "%q is used twice", name)
	}
	taken[strings.ToLower(name)] = true
}

func checkEmbedded(c *Config, r *report, key string, b *BackendSection) {
	for i, file := range b.Files {
		checkFile(r, item(key+".files", i), file)
	}
	for _, name := range slices.Sorted(maps.Keys(fieldsOf(reflect.TypeFor[Remote]()))) {
		if name != "url" && c.Sets(child(key, name)) {
			r.add(child(key, name), "only a backend with a url can have this")
		}
	}
}

func checkFile(r *report, key string, file Path) {
	if info, err := os.Stat(string(file)); err != nil {
		r.add(key, "%v", err)
	} else if info.IsDir() {
		r.add(key, "%s is a folder, not a file", file)
	}
}

func checkRemote(c *Config, r *report, key string, b *BackendSection) {
	for i, text := range b.URLs {
		checkURL(r, item(key+".url", i), text)
	}
	if b.UpdateURL != "" {
		checkURL(r, key+".update_url", b.UpdateURL)
	}
	for i, file := range b.Dump {
		checkFile(r, item(key+".dump", i), file)
	}
	if b.ForwardCredentials && b.Catalog != "" && b.Catalog != "none" {
		r.add(key+".catalog", "a backend with forward_credentials shows each client other data, so it can have no catalog")
	}
	if b.Public && (b.Catalog != "" && b.Catalog != "none" || len(b.Dump) > 0) {
		r.add(key+".public", "a public backend is never harvested or counted, so it can have no catalog or dump")
	}
	if _, err := b.ParseVersionQuery(); err != nil {
		r.add(key+".version_query", "%v", err)
	}
	if b.CA != "" {
		checkFile(r, key+".ca", b.CA)
	}
	checkKeyPair(r, key, "cert", "key", b.Cert, b.Key)
	switch {
	case b.Confine && (len(b.DefaultGraphs)+len(b.NamedGraphs) == 0 || b.Writable):
		r.add(key+".confine", "needs default_graphs or named_graphs, and a backend that is not writable: an update can copy from any graph")
	case b.Federate && b.Type != TypeTPF:
		r.add(key+".federate", `this is for a backend of type "tpf": any other is always in the federation`)
	case b.Federate && len(b.DefaultGraphs)+len(b.NamedGraphs) > 0:
		r.add(key+".federate", "a Triple Pattern Fragments server cannot be given default_graphs or named_graphs")
	case b.Writable && b.Type == TypeTPF:
		r.add(key+".writable", "a Triple Pattern Fragments server takes no updates")
	case b.Writable && len(b.URLs) > 1 && b.UpdateURL == "":
		r.add(key+".writable", "a backend with replicas needs update_url, to say which one takes the updates")
	}
	switch {
	case b.Username == "" && (b.Password != "" || c.Sets(key+".auth") && b.Auth != "sigv4") && !strings.Contains(b.URLs[0], "@"):
		r.add(key, "password and auth need a username")
	case b.Token != "" && b.Username != "":
		r.add(key+".token", "set either a token or a username")
	}
	for i, name := range b.ForwardParams {
		if !plainParameter.MatchString(name) || checkedParameter.MatchString(name) {
			r.add(item(key+".forward_params", i), "%q cannot be forwarded: it is no plain name, or could carry an operation or a dataset", name)
		}
	}
}

var (
	plainParameter   = regexp.MustCompile(`^[A-Za-z0-9_.$:-]+$`)
	checkedParameter = regexp.MustCompile(`(?i)^(query|update|qtxt|request|.*graph-uri)$`)
)

func checkIRIs(r *report, key string, b *BackendSection) {
	check := func(key, text string) {
		if !iri.IsAbsolute(text) || !iri.IsWritable(text) {
			r.add(key, "expected an absolute IRI without angle brackets, found %q", text)
		}
	}
	for name, iris := range map[string][]string{
		"default_graphs": b.DefaultGraphs, "named_graphs": b.NamedGraphs,
		"live": b.Live.Predicates, "vendor_predicates": b.VendorPredicates, "vendor_functions": b.VendorFunctions, "vendor_services": b.VendorServices,
	} {
		for i, iri := range iris {
			check(item(child(key, name), i), iri)
		}
	}
	for prefix, iri := range b.Prefixes {
		if strings.Contains(prefix, ":") {
			r.add(child(key+".prefixes", prefix), "write the prefix without its colon")
		}
		check(child(key+".prefixes", prefix), iri)
	}
}

// Live is true, or a list of predicates and of namespaces that end in "*".
type Live struct {
	All        bool
	Predicates []string
}

// ParseVersionQuery returns nil if there is none.
func (b *BackendSection) ParseVersionQuery() (*sparql.Query, error) {
	if b.VersionQuery == "" {
		return nil, nil
	}
	prefixes := iri.WellKnownPrefixes()
	maps.Copy(prefixes, b.Prefixes)
	query, err := sparql.ParseQuery(b.VersionQuery, sparql.ParseOptions{Prefixes: prefixes})
	if err == nil && query.Form != sparql.Select {
		err = errors.New("must be a SELECT query")
	}
	return query, err
}

// IsFederated is false for a fragments server that is only passed through.
func (b *BackendSection) IsFederated() bool { return b.Type != TypeTPF || b.Federate }
