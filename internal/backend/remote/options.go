package remote

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

// NoRetries is the Retries of a client that tries each replica once.
const NoRetries = -1

// DefaultUserAgent names the gateway to servers that ask for a descriptive agent.
const DefaultUserAgent = "sparqlsieve (SPARQL federation gateway; +https://github.com/sparqlsieve/sparqlsieve)"

// Options describe a backend. Only Name and URLs are needed.
type Options struct {
	// Observe, if set, is told how long each request took.
	Observe func(time.Duration)
	Name    string
	// URLs are replicas, in order of preference. A URL's user and password are credentials.
	URLs []string
	// Dialect is found by an exam if it is empty. Unexamined takes it as all there is to know.
	Dialect    quirks.Dialect
	Unexamined bool
	// RowCap is the number of rows at which the server cuts results without saying so.
	RowCap int
	// DefaultGraphs and NamedGraphs are sent as the protocol's dataset.
	DefaultGraphs, NamedGraphs []string

	// Username and Password are sent as Basic credentials, or by Digest if that is set.
	Username, Password string
	Digest             bool
	Bearer             string
	// SigV4 signs requests for Neptune: with Username and Password as the access key, or else as AWS's own tools find one.
	SigV4 bool
	// Headers are sent with every request, and treated as secrets.
	Headers map[string]string
	// ForwardAuthorization sends the value given to WithAuthorization, if there
	// is one, in place of the backend's own Authorization.
	ForwardAuthorization bool
	// CAFile replaces the system's roots. All three files are PEM.
	CAFile, CertFile, KeyFile string
	UserAgent                 string
	// AllowRedirect, if set, is asked before a redirect's target is contacted.
	// A refusal gives a *backend.ForbiddenServiceError.
	AllowRedirect func(target *url.URL) bool

	// ConnectTimeout bounds connecting, ResponseTimeout the wait for a header
	// (and for a free slot), and IdleTimeout each wait for more of a body.
	ConnectTimeout, ResponseTimeout, IdleTimeout time.Duration
	// MaxConnectionAge is when a connection is no longer reused, so that a change of address is followed.
	MaxConnectionAge time.Duration
	// MaxConcurrent bounds the requests in flight, over all replicas.
	MaxConcurrent int
	// Hosts, if set, shares what throttling teaches with other clients.
	Hosts *Hosts
	// Retries is how often a read is tried again, or NoRetries. Backoff is the first pause, which doubles.
	Retries int
	Backoff time.Duration
	// MaxRetryAfter is the longest Retry-After that is waited out. During a longer one, requests fail at once.
	MaxRetryAfter time.Duration
	// After BreakerFailures failures in a row, a replica is left alone for BreakerPause.
	BreakerFailures int
	BreakerPause    time.Duration
	// MaxResponseBytes bounds a response after decompression, and all pages of an answer together.
	MaxResponseBytes    int64
	MaxCompressionRatio int64
}

func (o Options) withDefaults() Options {
	o.Hosts = cmp.Or(o.Hosts, &Hosts{})
	o.UserAgent = cmp.Or(o.UserAgent, DefaultUserAgent)
	o.ConnectTimeout = cmp.Or(o.ConnectTimeout, config.DefaultConnectTimeout)
	o.ResponseTimeout = cmp.Or(o.ResponseTimeout, config.DefaultResponseTimeout)
	o.IdleTimeout = cmp.Or(o.IdleTimeout, config.DefaultIdleTimeout)
	o.MaxConnectionAge = cmp.Or(o.MaxConnectionAge, 5*time.Minute)
	o.MaxConcurrent = cmp.Or(o.MaxConcurrent, config.DefaultMaxConcurrent)
	o.Retries = max(cmp.Or(o.Retries, config.DefaultRetries), 0)
	o.Backoff = cmp.Or(o.Backoff, config.DefaultBackoff)
	o.MaxRetryAfter = cmp.Or(o.MaxRetryAfter, config.DefaultMaxRetryAfter)
	o.BreakerFailures = cmp.Or(o.BreakerFailures, config.DefaultBreakerFailures)
	o.BreakerPause = cmp.Or(o.BreakerPause, config.DefaultBreakerPause)
	o.MaxResponseBytes = cmp.Or(o.MaxResponseBytes, config.DefaultMaxResponseBytes)
	o.MaxCompressionRatio = cmp.Or(o.MaxCompressionRatio, config.DefaultMaxCompressionRatio)
	return o
}

func (o *Options) check() error {
	switch {
	case len(o.URLs) == 0:
		return errors.New("needs a URL")
	case min(o.ConnectTimeout, o.ResponseTimeout, o.IdleTimeout, o.Backoff, o.MaxRetryAfter, o.BreakerPause) < 0:
		return errors.New("a time-out or pause is negative")
	case min(o.RowCap, o.MaxConcurrent, o.BreakerFailures) < 0, min(o.MaxResponseBytes, o.MaxCompressionRatio) < 0:
		return errors.New("a limit is negative")
	case (o.CertFile == "") != (o.KeyFile == ""):
		return errors.New("a client certificate needs both a certificate file and a key file")
	case o.Dialect != "" && !slices.Contains(quirks.Dialects(), o.Dialect):
		return fmt.Errorf("dialect %q is not one of %v", o.Dialect, quirks.Dialects())
	}
	return nil
}

func (o *Options) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12, ClientSessionCache: tls.NewLRUClientSessionCache(len(o.URLs))}
	if o.CAFile != "" {
		roots, err := textfile.ReadFile(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("CA file: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(roots) {
			return nil, fmt.Errorf("CA file %s holds no PEM certificate", o.CAFile)
		}
	}
	if o.CertFile != "" {
		identity, err := loadIdentity(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("client certificate %s with key %s: %w", o.CertFile, o.KeyFile, err)
		}
		config.Certificates = []tls.Certificate{identity}
	}
	return config, nil
}

func loadIdentity(certFile, keyFile string) (tls.Certificate, error) {
	certificate, certErr := textfile.ReadFile(certFile)
	key, keyErr := textfile.ReadFile(keyFile)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}
