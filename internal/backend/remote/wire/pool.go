// Package wire makes single HTTP/1.1 exchanges over kept-alive connections.
//
// It uses fasthttp's header codecs but not its client, which cannot abandon a
// request when a context ends, and whose time-outs run while the caller is not reading.
package wire

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/valyala/fasthttp"
)

const (
	// bufferSize also bounds a response's header.
	bufferSize = 32 << 10
	keepAlive  = 30 * time.Second
)

// ErrClosed is the error of a request to a closed Pool.
var ErrClosed = errors.New("the client is closed")

// Origin is where a connection leads.
type Origin struct {
	// Address is host:port.
	Address string
	TLS     bool
	// Identify permits showing the client certificate.
	Identify bool
}

// Settings configure a Pool. All durations must be positive.
type Settings struct {
	TLS *tls.Config
	// Connect bounds dialling and the TLS handshake together.
	Connect time.Duration
	// Response bounds sending a request and receiving the header.
	Response time.Duration
	// Idle bounds each wait for more of a body.
	Idle    time.Duration
	MaxIdle int
	// MaxAge is when a connection is no longer used again.
	MaxAge time.Duration
	// Proxy returns the proxy for a URL, or nil.
	Proxy func(*url.URL) (*url.URL, error)
}

// Pool holds connections. It is safe for concurrent use.
type Pool struct {
	settings Settings
	headers  sync.Pool

	mutex sync.Mutex
	// idle has the most recently used connection last.
	idle    []*conn
	open    map[*conn]struct{}
	sweeper *time.Timer
	closed  bool
}

type conn struct {
	origin Origin
	socket socket
	// stream is the socket, or TLS over it.
	stream net.Conn
	reader *bufio.Reader
	out    []byte
	// abort is made once, so that watching a context needs no new closure.
	abort func()
	// aged marks a connection that was already idle at the last sweep.
	aged bool
	made time.Time
	// forwarder is the proxy that gets the requests, unless that only tunnels them.
	forwarder *url.URL
}

// NewPool returns an empty Pool.
func NewPool(settings Settings) *Pool {
	pool := &Pool{settings: settings, open: map[*conn]struct{}{}}
	pool.headers.New = func() any {
		header := &fasthttp.ResponseHeader{}
		header.SetNoDefaultContentType(true)
		return header
	}
	return pool
}

// Connections returns how many connections are open, idle ones included.
func (p *Pool) Connections() int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return len(p.open)
}

// Close closes the idle connections now, and the others when their exchanges end.
func (p *Pool) Close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closed = true
	if p.sweeper != nil {
		p.sweeper.Stop()
	}
	for _, c := range p.idle {
		p.forget(c)
	}
	p.idle = nil
}

func (p *Pool) takeIdle(origin Origin) *conn {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for i := len(p.idle) - 1; i >= 0; i-- {
		if c := p.idle[i]; c.origin == origin {
			p.idle = slices.Delete(p.idle, i, i+1)
			return c
		}
	}
	return nil
}

func (p *Pool) release(c *conn, reusable bool) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if !reusable || p.closed || time.Since(c.made) > p.settings.MaxAge || len(p.idle) >= p.settings.MaxIdle {
		p.forget(c)
		return
	}
	c.aged = false
	p.idle = append(p.idle, c)
	if p.sweeper == nil {
		p.sweeper = time.AfterFunc(keepAlive, p.sweep)
	}
}

func (p *Pool) forget(c *conn) {
	c.abort()
	delete(p.open, c)
}

// sweep closes the connections that have been idle since the last sweep.
func (p *Pool) sweep() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.idle = slices.DeleteFunc(p.idle, func(c *conn) bool {
		expired := c.aged
		c.aged = true
		if expired {
			p.forget(c)
		}
		return expired
	})
	p.sweeper = nil
	if len(p.idle) > 0 {
		p.sweeper = time.AfterFunc(keepAlive, p.sweep)
	}
}

func (p *Pool) dial(ctx context.Context, origin Origin) (*conn, error) {
	p.mutex.Lock()
	closed := p.closed
	p.mutex.Unlock()
	if closed {
		return nil, ErrClosed
	}
	ctx, cancel := context.WithTimeout(ctx, p.settings.Connect)
	defer cancel()
	raw, forwarder, err := p.reach(ctx, origin)
	if err != nil {
		return nil, fmt.Errorf("cannot connect: %w", err)
	}
	c := &conn{origin: origin, made: time.Now(), forwarder: forwarder, socket: socket{Conn: raw}, abort: func() { _ = raw.Close() }}
	c.stream = &c.socket
	if origin.TLS {
		c.socket.allowInAll(p.settings.Connect)
		secure := tls.Client(&c.socket, p.tlsConfig(origin))
		if err := secure.HandshakeContext(ctx); err != nil {
			c.abort()
			return nil, fmt.Errorf("cannot connect: %w", err)
		}
		c.stream = secure
	}
	c.reader = bufio.NewReaderSize(c.stream, bufferSize)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.open[c] = struct{}{}
	return c, nil
}

func (p *Pool) tlsConfig(origin Origin) *tls.Config {
	config := p.settings.TLS.Clone()
	config.ServerName, _, _ = net.SplitHostPort(origin.Address)
	if !origin.Identify {
		// A resumed session would carry the identity too.
		config.Certificates, config.ClientSessionCache = nil, nil
	}
	return config
}
