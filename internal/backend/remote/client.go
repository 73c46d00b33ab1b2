// Package remote is the client of a remote SPARQL endpoint.
//
// Select and Ask give the standard answer whatever the server's dialect or row
// cap, or fail saying why not. Forward passes a request through unchanged.
package remote

import (
	"fmt"
	"net/url"
	"sync"
	"sync/atomic"

	"golang.org/x/net/http/httpproxy"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

var _ backend.Backend = (*Client)(nil)

// Client talks to one backend, which may have replicas. It is safe for concurrent use.
type Client struct {
	options  Options
	pool     *wire.Pool
	replicas []*replica
	// slots has an element for each request in flight.
	slots chan struct{}
	// headers are the configured ones, which go wherever credentials go.
	headers   []Header
	userAgent []byte
	secrets   secrets
	// signer is nil unless requests are signed for AWS.
	signer *signer
	// dataset is the configured graphs as form parameters.
	dataset string

	// verbatim is takesVerbatim, bound once so that Capabilities does not allocate.
	verbatim func(*sparql.Query) bool

	profile     atomic.Pointer[quirks.Profile]
	examined    atomic.Bool
	examining   chan struct{}
	examFailure atomic.Pointer[fault]
	// shown is the dialect that a response has given away, and lastServer the header that was last searched for one.
	shown      atomic.Pointer[quirks.Dialect]
	lastServer atomic.Pointer[string]

	retries atomic.Int64

	rechecking atomic.Bool
	waiting    atomic.Int64

	scratch, unzippers sync.Pool
}

// New checks the options and returns a Client. It makes no connection.
func New(options Options) (*Client, error) {
	c := &Client{options: options.withDefaults()}
	if err := c.provision(); err != nil {
		return nil, fmt.Errorf("backend %q: %w", options.Name, err)
	}
	return c, nil
}

func (c *Client) provision() error {
	o := &c.options
	if err := o.check(); err != nil {
		return err
	}
	config, err := o.tlsConfig()
	if err != nil {
		return err
	}
	if err := c.provisionHeaders(); err != nil {
		return err
	}
	if o.SigV4 {
		if c.signer, err = newSigner(o); err != nil {
			return err
		}
	}
	for i, address := range o.URLs {
		replica, err := c.newReplica(address)
		if err != nil {
			return fmt.Errorf("URL %d: %w", i+1, err)
		}
		c.replicas = append(c.replicas, replica)
	}
	c.profile.Store(&quirks.Profile{Dialect: o.Dialect})
	c.examined.Store(o.Unexamined)
	c.examining = make(chan struct{}, 1)
	c.dataset = url.Values{"default-graph-uri": o.DefaultGraphs, "named-graph-uri": o.NamedGraphs}.Encode()
	c.verbatim = c.takesVerbatim
	c.slots = make(chan struct{}, o.MaxConcurrent)
	c.scratch.New = func() any { return &scratch{} }
	c.pool = wire.NewPool(wire.Settings{
		TLS: config, Connect: o.ConnectTimeout, Response: o.ResponseTimeout, Idle: o.IdleTimeout, MaxIdle: o.MaxConcurrent,
		MaxAge: o.MaxConnectionAge, Proxy: httpproxy.FromEnvironment().ProxyFunc(),
	})
	return nil
}

// Name returns the backend's name.
func (c *Client) Name() string { return c.options.Name }

// Close closes the idle connections. Responses that are open can still be read; new requests fail.
func (c *Client) Close() { c.pool.Close() }
