package app

import (
	"cmp"
	"net/netip"
	"net/url"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/fragments"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
)

// Member is a configured backend, opened.
type Member struct {
	config.BackendSection
	// Source answers queries. It is nil for a backend outside the federation.
	Source backend.Backend
	// Client is nil for an embedded store, and Updates unless the backend is writable.
	Client, Updates *remote.Client
	// Distant is set if compression is worth its cost, which on loopback it is not.
	Distant bool

	emptyFiles []string
}

// OpenMember loads a backend's files or sets up its client. It makes no connection. Of shared it takes Hosts and Observe.
func OpenMember(settings config.BackendSection, shared remote.Options) (*Member, error) {
	b := &Member{BackendSection: settings}
	var err error
	if len(b.Files) > 0 {
		store, err := memory.Load(b.Name, pathStrings(b.Files)...)
		if err != nil {
			return nil, err
		}
		b.Source, b.emptyFiles = store, store.EmptyFiles
		return b, nil
	}
	options := clientOptions(&settings)
	options.Hosts, options.Observe = shared.Hosts, shared.Observe
	if b.Client, err = remote.New(options); err != nil {
		return nil, err
	}
	if b.Distant = !isLoopback(b.URLs[0]); b.Type != config.TypeTPF {
		b.Source = b.Client
	} else if b.Federate {
		if b.Source, err = fragments.New(b.Client, b.URLs[0], b.Distant); err != nil {
			return nil, err
		}
	}
	if b.Writable {
		// A client of its own keeps updates from queueing behind slow queries.
		options.URLs = []string{cmp.Or(b.UpdateURL, b.URLs[0])}
		b.Updates, err = remote.New(options)
	}
	return b, err
}

func pathStrings(paths []config.Path) []string {
	var files []string
	for _, path := range paths {
		files = append(files, string(path))
	}
	return files
}

func clientOptions(b *config.BackendSection) remote.Options {
	options := remote.Options{
		Name: b.Name, URLs: b.URLs, RowCap: b.RowCap, DefaultGraphs: b.DefaultGraphs, NamedGraphs: b.NamedGraphs,
		Username: b.Username, Password: string(b.Password), Digest: b.Auth == "digest", SigV4: b.Auth == "sigv4", Bearer: string(b.Token),
		Headers: map[string]string{}, ForwardAuthorization: b.ForwardCredentials,
		CAFile: string(b.CA), CertFile: string(b.Cert), KeyFile: string(b.Key), UserAgent: b.UserAgent,
		ConnectTimeout: b.ConnectTimeout, ResponseTimeout: b.ResponseTimeout, IdleTimeout: b.StallTimeout,
		MaxConcurrent: b.MaxConcurrent, Retries: cmp.Or(b.Retries, remote.NoRetries), Backoff: b.Backoff, MaxRetryAfter: b.MaxRetryAfter,
		BreakerFailures: b.BreakerFailures, BreakerPause: b.BreakerPause,
		MaxResponseBytes: int64(b.MaxResponseSize), MaxCompressionRatio: b.MaxCompressionRatio,
	}
	if b.Public && b.MaxConcurrent == config.DefaultMaxConcurrent {
		options.MaxConcurrent = config.PublicMaxConcurrent
	}

	if b.Dialect != "auto" {
		options.Dialect = quirks.Dialect(b.Dialect)
	}
	for name, value := range b.Headers {
		options.Headers[name] = string(value)
	}
	return options
}

func isLoopback(target string) bool {
	u, err := url.Parse(target)
	if err != nil {
		return false
	}
	address, _ := netip.ParseAddr(u.Hostname())
	return address.IsLoopback() || u.Hostname() == "localhost"
}

func (b *Member) federationMember() federation.Member {
	member := federation.Member{
		Backend: b.Source, Prefixes: b.Prefixes, Private: b.ForwardCredentials, Optional: b.Optional, Disjoint: b.Disjoint, Repair: b.Repair || b.Confine, Confined: b.Confine, AllLive: b.Live.All, Live: b.Live.Predicates,
		Vendor: federation.Vendor{Predicates: b.VendorPredicates, Functions: b.VendorFunctions, Services: b.VendorServices},
	}
	for _, target := range b.URLs {
		if u, err := url.Parse(target); err == nil {
			u.User = nil
			member.URLs = append(member.URLs, u.String())
		}
	}
	return member
}

// Close closes the backend's connections.
func (b *Member) Close() {
	for _, client := range []*remote.Client{b.Client, b.Updates} {
		if client != nil {
			client.Close()
		}
	}
}
