package proxy

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/valyala/fasthttp"
)

// ErrClosed is what Serve and Reload return after Shutdown.
var ErrClosed = errors.New("the gateway has been shut down")

func (g *Gateway) newServer() *fasthttp.Server {
	limits := g.fixed.Limits
	return &fasthttp.Server{
		Handler: g.handle, ErrorHandler: g.refuseUnread, Logger: serverLog{g.logger},
		HeaderReceived: func(*fasthttp.RequestHeader) fasthttp.RequestConfig {
			return fasthttp.RequestConfig{MaxRequestBodySize: int(g.state.Load().Config.Limits.RequestSize)}
		},
		Concurrency: limits.Connections, ReadBufferSize: int(limits.HeaderSize), WriteBufferSize: 16 << 10,
		ReadTimeout: limits.ReadTimeout, IdleTimeout: limits.IdleTimeout,
		NoDefaultServerHeader: true, NoDefaultContentType: true, CloseOnShutdown: true,
		DisablePreParseMultipartForm: true, SecureErrorLogMessage: true,
	}
}

// serverLog takes fasthttp's messages, which are about single clients' faults.
type serverLog struct{ logger *slog.Logger }

func (l serverLog) Printf(format string, args ...any) {
	l.logger.Debug("http server", "detail", fmt.Sprintf(format, args...))
}

// Serve answers the connections of a listener, with TLS if the configuration has a
// certificate. It may be called for several listeners, and returns nil after Shutdown.
func (g *Gateway) Serve(listener net.Listener) error {
	var secure *tls.Config
	if g.fixed.TLS.Cert != "" {
		secure = &tls.Config{
			MinVersion: tls.VersionTLS12, NextProtos: []string{"http/1.1"},
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return g.state.Load().Certificate, nil },
		}
	}
	// Shutdown must not come between the check and the server's taking the listener.
	g.mu.Lock()
	unlock := sync.OnceFunc(g.mu.Unlock)
	defer unlock()
	if g.closed.Load() {
		return errors.Join(ErrClosed, listener.Close())
	}
	return g.server.Serve(announcing{g.monitor.Listen(listener, secure), unlock})
}

// announcing tells when a server has begun to use a listener.
type announcing struct {
	net.Listener
	taken func()
}

func (l announcing) Accept() (net.Conn, error) {
	l.taken()
	return l.Listener.Accept()
}

// cutOffGrace is how long cancelled requests get to write their records.
const cutOffGrace = 2 * time.Second

// Shutdown stops accepting, lets running requests finish, stores what capture holds and
// stops all background work. Requests that outlast ctx or limits.drain_timeout are cut off, and an error says so.
func (g *Gateway) Shutdown(ctx context.Context) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed.Load() {
		return nil
	}
	g.closed.Store(true)
	current := g.state.Load()
	ctx, cancel := context.WithTimeout(ctx, current.Config.Limits.DrainTimeout)
	defer cancel()
	err := g.server.ShutdownWithContext(ctx)
	if !g.awaitConnections(ctx) {
		err = fmt.Errorf("cut off %d connections that were still busy: %w", g.monitor.Connections(), ctx.Err())
	}
	g.monitor.Close()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), cutOffGrace)
	defer cancel()
	g.awaitConnections(grace)
	current.Close()
	_ = g.spans.Close() // The exporter logs its own failures.
	return errors.Join(err, g.recorder.Close())
}

// awaitConnections also covers bodies for HTTP/1.0, which fasthttp does not count.
func (g *Gateway) awaitConnections(ctx context.Context) bool {
	for g.monitor.Connections() > 0 {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(10 * time.Millisecond):
		}
	}
	return true
}
