package httpconn

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// writeStep is the most that a client must read within the write time-out.
	writeStep = 64 << 10
	// lingerTime is how long a refused client may go on sending before the close.
	lingerTime = 2 * time.Second
)

// Conn is a client's connection. It carries one request at a time.
type Conn struct {
	net.Conn
	// Peer is the other end's address, or the zero Addr if it is not on an IP network.
	Peer netip.Addr
	// Secure is set if the connection speaks TLS.
	Secure bool

	raw     net.Conn
	monitor *Monitor
	linger  atomic.Bool
	stream  atomic.Pointer[stream]

	// writes is odd while a write is under way. The sweep keeps the other two.
	writes      atomic.Uint64
	writesSeen  uint64
	writesSince time.Time
	// writesAtRead is what writes was at the last Read.
	writesAtRead uint64

	// ahead is the first byte of a pipelined request, which the watch has read.
	ahead    [1]byte
	hasAhead bool

	mu       sync.Mutex
	ctx      context.Context
	cancel   context.CancelCauseFunc
	started  time.Time // zero between requests
	deadline time.Time
	watching chan struct{} // closed when the watch has returned
}

// Begin returns the context of a request, whose cause is one of this package's
// errors once it has ended. The context is shared with the connection's later
// requests, so End does not cancel it.
func (c *Conn) Begin(now time.Time, limit time.Duration) context.Context {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx == nil || c.ctx.Err() != nil {
		c.ctx, c.cancel = context.WithCancelCause(c.monitor.ctx)
	}
	c.started, c.deadline = now, now.Add(limit)
	return c.ctx
}

// End finishes the request, after which the connection may be read again.
func (c *Conn) End() {
	c.mu.Lock()
	watching := c.watching
	c.started, c.watching = time.Time{}, nil
	c.mu.Unlock()
	if watching != nil {
		_ = c.SetReadDeadline(time.Unix(1, 0))
		<-watching
		_ = c.SetReadDeadline(time.Time{})
	}
}

func (c *Conn) cancelRequest(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.cancel != nil {
		c.cancel(cause)
	}
}

func (c *Conn) sweep(now time.Time) {
	if writes := c.writes.Load(); writes != c.writesSeen {
		c.writesSeen, c.writesSince = writes, now
	} else if writes%2 == 1 && now.Sub(c.writesSince) > c.monitor.writeTimeout {
		c.cancelRequest(ErrSlowClient)
		c.reset()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.started.IsZero():
	case now.After(c.deadline):
		c.cancel(ErrTimeLimit)
	case c.watching == nil && now.Sub(c.started) >= sweepInterval:
		c.watching = make(chan struct{})
		_ = c.SetReadDeadline(time.Time{})
		go c.watch(c.cancel, c.watching)
	}
}

// watch blocks in a read, which is the portable way to learn of a hang-up.
func (c *Conn) watch(cancel context.CancelCauseFunc, done chan<- struct{}) {
	defer close(done)
	if c.hasAhead {
		return
	}
	n, err := c.Conn.Read(c.ahead[:])
	c.hasAhead = n > 0
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		cancel(ErrHangUp)
	}
}

func (c *Conn) Read(p []byte) (int, error) {
	if c.hasAhead && len(p) > 0 {
		p[0], c.hasAhead = c.ahead[0], false
		return 1, nil
	}
	if writes := c.writes.Load(); writes != c.writesAtRead {
		// The client has only just been answered. Serving others first often saves a failed read and a wake-up.
		c.writesAtRead = writes
		runtime.Gosched()
	}
	return c.Conn.Read(p)
}

func (c *Conn) Write(p []byte) (int, error) {
	if c.writes.Load() == c.writesAtRead {
		// Under load, responses then leave in bursts, and their receiver is woken once for many.
		runtime.Gosched()
	}
	written := 0
	for written < len(p) {
		c.writes.Add(1)
		n, err := c.Conn.Write(p[written:min(len(p), written+writeStep)])
		c.writes.Add(1)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// reset closes the connection so that the client sees an error, not an end.
func (c *Conn) reset() {
	socket := c.raw
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	if tcp, ok := socket.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0)
	}
	_ = socket.Close()
}

// Linger makes Close wait briefly for a client that is still sending. Closing
// on unread data would reset the connection and lose the refusal.
func (c *Conn) Linger() { c.linger.Store(true) }

// Close closes the connection and ends whatever still runs on it.
func (c *Conn) Close() error {
	c.cancelRequest(ErrHangUp)
	if s := c.stream.Load(); s != nil {
		_ = s.Close()
	}
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok && c.linger.Swap(false) && half.CloseWrite() == nil {
		_ = c.SetReadDeadline(time.Now().Add(lingerTime))
		_, _ = io.Copy(io.Discard, c.raw)
	}
	c.monitor.forget(c)
	if err := c.Conn.Close(); !errors.Is(err, net.ErrClosed) {
		return err
	}
	return nil
}

// Shorten gives the running request a lower time limit.
func (c *Conn) Shorten(limit time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deadline = c.started.Add(limit)
}
