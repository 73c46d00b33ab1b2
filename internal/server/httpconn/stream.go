package httpconn

import (
	"errors"
	"io"
	"net"
	"sync"

	"github.com/valyala/fasthttp"
)

// stream is a response body that is sent after the handler has returned.
type stream struct {
	conn     *Conn
	pipe     *Pipe
	compress bool
	finished func(sent int64, err error)

	sent int64
	err  error
	once sync.Once
}

// Stream makes the pipe the response's body, and takes over its release. If
// the producer fails, the connection ends in a way that no client can take for
// the end of the body. finished is called exactly once, with the bytes sent
// before compression.
func (c *Conn) Stream(http *fasthttp.RequestCtx, pipe *Pipe, compress bool, finished func(sent int64, err error)) {
	s := &stream{conn: c, pipe: pipe, compress: compress, finished: finished}
	if !http.IsHead() {
		s.err = ErrHangUp // unless WriteTo gets to run
	}
	c.stream.Store(s)
	if compress {
		http.Response.Header.SetContentEncoding("gzip")
	}
	if http.Request.Header.IsHTTP11() || http.IsHead() {
		http.SetBodyStream(s, -1)
		return
	}
	// HTTP/1.0 has no chunks: the body ends with the connection, and only a reset shows a failure.
	const untilClose = -2
	http.Response.Header.SetContentLength(untilClose)
	http.Response.Header.Del(fasthttp.HeaderTransferEncoding)
	http.HijackSetNoResponse(true)
	http.Hijack(func(net.Conn) {
		defer s.Close()
		if _, err := c.Write(http.Response.Header.Header()); err != nil {
			return
		}
		if _, err := s.WriteTo(c); err != nil {
			c.reset()
		}
	})
}

// SupportsBodyWriteTo has fasthttp call WriteTo, and so Read is never used.
func (*stream) SupportsBodyWriteTo() bool { return true }

func (*stream) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

func (s *stream) WriteTo(w io.Writer) (int64, error) {
	s.err = s.send(w)
	return s.sent, s.err
}

func (s *stream) send(w io.Writer) (err error) {
	defer Recover(&err)
	write := func(piece []byte, _ bool) error {
		_, err := w.Write(piece)
		return err
	}
	if s.compress {
		zipper := newZipper(w)
		defer zipper.release()
		write = zipper.write
	}
	return s.pipe.drain(func(piece []byte, last bool) error {
		if write(piece, last) != nil {
			return ErrHangUp
		}
		s.sent += int64(len(piece))
		return nil
	})
}

func (s *stream) Close() error {
	s.once.Do(func() {
		s.conn.stream.Store(nil)
		if !s.pipe.isDone() {
			s.conn.cancelRequest(ErrHangUp)
		}
		s.pipe.Release()
		s.finished(s.sent, s.err)
	})
	return nil
}
