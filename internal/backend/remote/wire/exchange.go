package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httputil"
	"runtime"
	"time"

	"github.com/valyala/fasthttp"
)

// The ways in which an exchange fails once there is a connection.
var (
	ErrNoResponse = errors.New("the connection ended before a response came")
	ErrNotHTTP    = errors.New("the response has no valid HTTP header of at most 32 KiB")
	ErrCut        = errors.New("the response was cut short")
)

// TimeoutError is a peer's silence.
type TimeoutError struct {
	what  string
	limit time.Duration
}

func (e *TimeoutError) Error() string { return fmt.Sprintf("%s for %v", e.what, e.limit) }

// Exchange is a response whose body is still to be read. It is for one
// goroutine at a time: to interrupt a Read, end the request's context.
type Exchange struct {
	// Header is valid until Close.
	Header *fasthttp.ResponseHeader

	pool *Pool
	conn *conn
	stop func() bool
	// left is the number of bytes to come, or negative if that is unknown.
	left   int
	chunks io.Reader
	err    error
}

// Do sends a request and reads the response's header into x.
func (p *Pool) Do(ctx context.Context, request *Request, x *Exchange) error {
	if !request.Once {
		if c := p.takeIdle(request.Origin); c != nil {
			err := p.exchange(ctx, c, request, x)
			if !isStale(x, err) || ctx.Err() != nil {
				return err
			}
			x.Close()
		}
	}
	c, err := p.dial(ctx, request.Origin)
	if err != nil {
		return err
	}
	return p.exchange(ctx, c, request, x)
}

// isStale reports whether the peer may have given up on a connection while it was idle.
func isStale(x *Exchange, err error) bool {
	if err == nil {
		return x.Header.StatusCode() == fasthttp.StatusRequestTimeout
	}
	return errors.Is(err, ErrNoResponse) || errors.Is(err, ErrNotHTTP)
}

func (p *Pool) exchange(ctx context.Context, c *conn, request *Request, x *Exchange) error {
	*x = Exchange{Header: p.headers.Get().(*fasthttp.ResponseHeader), pool: p, conn: c}
	if ctx.Done() != nil {
		x.stop = context.AfterFunc(ctx, c.abort)
	}
	c.socket.allowInAll(p.settings.Response)
	// A peer may refuse a large request and hang up early, so its answer is read regardless.
	writeErr := c.write(request)
	// No answer can be there yet. Serving others first often saves a failed read and a wake-up.
	runtime.Gosched()
	if err := x.readHeader(); err != nil {
		x.Close()
		return err
	}
	if writeErr != nil {
		x.Header.SetConnectionClose()
	}
	c.socket.perRead = p.settings.Idle
	x.frame(request.Method)
	return nil
}

func (c *conn) write(request *Request) error {
	c.out = appendHead(c.out[:0], request, c.forwarder)
	rest := request.Body
	if len(rest) <= bufferSize {
		c.out, rest = append(c.out, rest...), nil
	}
	// Under load, requests then leave in bursts, and their receiver is woken once for many.
	runtime.Gosched()
	_, err := c.stream.Write(c.out)
	if err == nil && len(rest) > 0 {
		_, err = c.stream.Write(rest)
	}
	return err
}

// readHeader skips interim responses. The deadline ends an endless run of them.
func (x *Exchange) readHeader() error {
	for {
		err := x.Header.Read(x.conn.reader)
		switch socket := &x.conn.socket; {
		case err == nil && x.Header.StatusCode() >= fasthttp.StatusOK:
			return nil
		case err == nil:
		case socket.timedOut():
			return &TimeoutError{"no response", x.pool.settings.Response}
		case socket.failure != nil, errors.Is(err, io.EOF):
			return ErrNoResponse
		default:
			return ErrNotHTTP // The parser's message quotes the peer's bytes.
		}
	}
}

func (x *Exchange) frame(method string) {
	const chunked = -1
	status := x.Header.StatusCode()
	x.left = x.Header.ContentLength()
	switch {
	case x.left == 0, method == fasthttp.MethodHead, status == fasthttp.StatusNoContent, status == fasthttp.StatusNotModified:
		x.finish(io.EOF)
	case x.left == chunked:
		x.chunks = httputil.NewChunkedReader(x.conn.reader)
	}
}

// Read reads the body. The error is io.EOF only if the body is whole, as far as HTTP can tell.
func (x *Exchange) Read(p []byte) (n int, err error) {
	if x.conn == nil {
		return 0, x.err
	}
	switch {
	case x.chunks != nil:
		if n, err = x.chunks.Read(p); errors.Is(err, io.EOF) {
			err = x.skipTrailer()
		}
	case x.left < 0:
		n, err = x.conn.reader.Read(p)
	default:
		n, err = x.conn.reader.Read(p[:min(len(p), x.left)])
		if x.left -= n; x.left == 0 {
			err = io.EOF
		} else if err != nil {
			err = ErrCut
		}
	}
	if err != nil {
		x.finish(x.explain(err))
	}
	return n, x.err
}

func (x *Exchange) skipTrailer() error {
	const mostFields = 100
	for range mostFields {
		line, err := x.conn.reader.ReadSlice('\n')
		if err != nil {
			break
		}
		if len(line) <= len("\r\n") {
			return io.EOF
		}
	}
	return ErrCut
}

func (x *Exchange) explain(err error) error {
	switch {
	case errors.Is(err, io.EOF):
		return io.EOF
	case x.conn.socket.timedOut():
		return &TimeoutError{"the response stalled", x.pool.settings.Idle}
	}
	return ErrCut
}

// finish gives up the connection, which is kept only after a whole body with nothing behind it.
func (x *Exchange) finish(err error) {
	reusable := errors.Is(err, io.EOF) && x.conn.socket.failure == nil && !x.Header.ConnectionClose() && x.conn.reader.Buffered() == 0
	if x.stop != nil && !x.stop() {
		reusable = false
	}
	x.pool.release(x.conn, reusable)
	x.conn, x.err = nil, err
}

// Close ends the exchange at any point. Calling it again does nothing.
func (x *Exchange) Close() {
	if x.conn != nil {
		if x.left > 0 && x.left == x.conn.reader.Buffered() {
			_, _ = x.conn.reader.Discard(x.left) // Buffered bytes are always there.
			x.finish(io.EOF)
			x.err = ErrCut
		} else {
			x.finish(ErrCut)
		}
	}
	if x.Header != nil && x.pool != nil {
		x.pool.headers.Put(x.Header)
		x.Header = nil
	}
}
