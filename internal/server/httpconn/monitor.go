// Package httpconn adds to fasthttp what a gateway needs of a server: a
// context that ends when the client leaves, limits on time and on slow readers,
// and streamed bodies that abort the connection when they fail.
package httpconn

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"
)

// The causes with which a request's context ends.
var (
	ErrHangUp           = errors.New("the client closed the connection")
	ErrTimeLimit  error = timeLimitError{}
	ErrSlowClient       = errors.New("the client stopped reading")
	ErrShutdown         = errors.New("the gateway is shutting down")
)

// sweepInterval is how late a hang-up or a time limit may be noticed. A request
// that ends sooner costs no goroutine and no timer.
const sweepInterval = 50 * time.Millisecond

// Monitor watches all the connections of a server from one goroutine.
type Monitor struct {
	writeTimeout time.Duration
	ctx          context.Context
	cancel       context.CancelCauseFunc
	stopped      chan struct{}

	mu    sync.Mutex
	conns map[*Conn]struct{}
}

// NewMonitor starts a monitor that drops a client once a write to it has made
// no progress for writeTimeout.
func NewMonitor(writeTimeout time.Duration) *Monitor {
	m := &Monitor{writeTimeout: writeTimeout, stopped: make(chan struct{}), conns: map[*Conn]struct{}{}}
	m.ctx, m.cancel = context.WithCancelCause(context.Background())
	go m.run()
	return m
}

func (m *Monitor) run() {
	defer close(m.stopped)
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-m.ctx.Done():
			return
		case <-ticker.C:
			now := time.Now()
			m.each(func(c *Conn) { c.sweep(now) })
		}
	}
}

func (m *Monitor) each(visit func(*Conn)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for c := range m.conns {
		visit(c)
	}
}

// Connections returns how many connections are open.
func (m *Monitor) Connections() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.conns)
}

// Close cancels the requests that still run and resets their connections.
func (m *Monitor) Close() {
	m.cancel(ErrShutdown)
	<-m.stopped
	m.each((*Conn).reset)
}

// Listen returns a listener whose connections are monitored values of *Conn.
// They speak TLS if secure is set.
func (m *Monitor) Listen(inner net.Listener, secure *tls.Config) net.Listener {
	return &listener{Listener: inner, monitor: m, secure: secure}
}

type listener struct {
	net.Listener
	monitor *Monitor
	secure  *tls.Config
}

// acceptPause is the wait after a passing failure, such as too many open files.
const acceptPause = 50 * time.Millisecond

func (l *listener) Accept() (net.Conn, error) {
	for {
		raw, err := l.Listener.Accept()
		var passing interface{ Temporary() bool }
		switch {
		case err == nil:
			return l.adopt(raw), nil
		case errors.As(err, &passing) && passing.Temporary():
			time.Sleep(acceptPause)
		default:
			return nil, err
		}
	}
}

func (l *listener) adopt(raw net.Conn) *Conn {
	c := &Conn{Conn: raw, raw: raw, monitor: l.monitor}
	if peer, err := netip.ParseAddrPort(raw.RemoteAddr().String()); err == nil {
		c.Peer = peer.Addr().Unmap().WithZone("")
	}
	if l.secure != nil {
		c.Conn = tls.Server(raw, l.secure)
	}
	_, c.Secure = c.Conn.(*tls.Conn)
	l.monitor.mu.Lock()
	defer l.monitor.mu.Unlock()
	l.monitor.conns[c] = struct{}{}
	return c
}

func (m *Monitor) forget(c *Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.conns, c)
}

// timeLimitError is a time-out by the convention of package net.
type timeLimitError struct{}

func (timeLimitError) Error() string { return "the request ran out of time" }
func (timeLimitError) Timeout() bool { return true }
