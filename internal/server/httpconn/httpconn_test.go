package httpconn

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/valyala/fasthttp"
)

type producer func(ctx context.Context, w io.Writer) error

// serve answers every request from produce, and reports how each one ended.
func serve(t *testing.T, limit time.Duration, produce producer) (address string, outcomes <-chan error) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 16)
	monitor := NewMonitor(300 * time.Millisecond)
	server := &fasthttp.Server{Logger: silent{}, Handler: func(request *fasthttp.RequestCtx) {
		conn := request.Conn().(*Conn)
		ctx := conn.Begin(time.Now(), limit)
		finish := func(_ int64, err error) {
			if err != nil && ctx.Err() != nil {
				err = context.Cause(ctx)
			}
			conn.End()
			ended <- err
		}
		pipe := Produce(0, nil, func(w io.Writer) error { return produce(ctx, w) })
		body, done, err := pipe.Hold()
		if !done {
			conn.Stream(request, pipe, request.Request.Header.HasAcceptEncoding("gzip"), finish)
			return
		}
		request.SetBody(body)
		if err != nil {
			request.Error(err.Error(), http.StatusBadGateway)
		}
		pipe.Release()
		finish(0, err)
	}}
	go func() { _ = server.Serve(monitor.Listen(listener, nil)) }()
	t.Cleanup(func() {
		monitor.Close()
		_ = listener.Close()
	})
	return listener.Addr().String(), ended
}

type silent struct{}

func (silent) Printf(string, ...any) {}

func send(t *testing.T, address, request string) (net.Conn, *bufio.Reader) {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(20 * time.Second))
	if _, err := io.WriteString(conn, request); err != nil {
		t.Fatal(err)
	}
	return conn, bufio.NewReader(conn)
}

func read(reader *bufio.Reader) (status int, body string, err error) {
	response, err := http.ReadResponse(reader, nil)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	var decoded io.Reader = response.Body
	if response.Header.Get("Content-Encoding") == "gzip" {
		if decoded, err = gzip.NewReader(decoded); err != nil {
			return 0, "", err
		}
	}
	all, err := io.ReadAll(decoded)
	return response.StatusCode, string(all), err
}

const plainRequest = "GET / HTTP/1.1\r\nHost: x\r\n\r\n"

var requestKinds = map[string]string{
	"1.1":      plainRequest,
	"1.1 gzip": "GET / HTTP/1.1\r\nHost: x\r\nAccept-Encoding: gzip\r\n\r\n",
	"1.0":      "GET / HTTP/1.0\r\n\r\n",
	"1.0 gzip": "GET / HTTP/1.0\r\nAccept-Encoding: gzip\r\nConnection: keep-alive\r\n\r\n",
}

var (
	errBroken = errors.New("broken")
	longBody  = strings.Repeat("0123456789\n", 100_000)
)

func writeLong(w io.Writer) error {
	_, err := io.Copy(w, struct{ io.Reader }{strings.NewReader(longBody)})
	return err
}

func TestLongBodyArrivesWholeOrFailsVisibly(t *testing.T) {
	endings := map[string]func() error{
		"whole": func() error { return nil }, "error": func() error { return errBroken }, "panic": func() error { panic("boom") },
	}
	for kind, request := range requestKinds {
		for name, ending := range endings {
			t.Run(kind+" "+name, func(t *testing.T) {
				address, outcomes := serve(t, time.Minute, func(_ context.Context, w io.Writer) error {
					return errors.Join(writeLong(w), ending())
				})
				_, reader := send(t, address, request)
				_, body, err := read(reader)
				whole := name == "whole"
				if (err == nil) != whole || whole && body != longBody {
					t.Errorf("the client read %d bytes and the error %v", len(body), err)
				}
				if outcome := <-outcomes; (outcome == nil) != whole {
					t.Errorf("outcome %v", outcome)
				}
			})
		}
	}
}

func TestHTTP10GetsNoChunks(t *testing.T) {
	address, _ := serve(t, time.Minute, func(_ context.Context, w io.Writer) error { return writeLong(w) })
	_, reader := send(t, address, requestKinds["1.0"])
	all, _ := io.ReadAll(reader)
	head, body, _ := bytes.Cut(all, []byte("\r\n\r\n"))
	if string(body) != longBody || bytes.Contains(head, []byte("Transfer-Encoding")) || bytes.Contains(head, []byte("Content-Length")) {
		t.Errorf("%d bytes after\n%s", len(body), head)
	}
}

func TestEarlyFailureGetsAStatus(t *testing.T) {
	address, _ := serve(t, time.Minute, func(_ context.Context, w io.Writer) error {
		fmt.Fprint(w, "first rows")
		return errBroken
	})
	_, reader := send(t, address, plainRequest)
	if status, body, err := read(reader); status != http.StatusBadGateway || body != "broken" || err != nil {
		t.Errorf("got %d %q %v", status, body, err)
	}
}

func TestFirstBytesLeaveWhileTheProducerWaits(t *testing.T) {
	address, outcomes := serve(t, time.Minute, func(ctx context.Context, w io.Writer) error {
		fmt.Fprint(w, "first rows\n")
		<-ctx.Done()
		return ctx.Err()
	})
	conn, reader := send(t, address, plainRequest)
	for line := ""; line != "first rows\n"; {
		var err error
		if line, err = reader.ReadString('\n'); err != nil {
			t.Fatal(err)
		}
	}
	_ = conn.Close()
	if outcome := <-outcomes; !errors.Is(outcome, ErrHangUp) {
		t.Errorf("outcome %v", outcome)
	}
}

func TestTimeLimitEndsOneRequestOnly(t *testing.T) {
	first := make(chan struct{}, 1)
	first <- struct{}{}
	address, outcomes := serve(t, 100*time.Millisecond, func(ctx context.Context, _ io.Writer) error {
		select {
		case <-first:
			<-ctx.Done()
		default:
		}
		return ctx.Err()
	})
	conn, reader := send(t, address, plainRequest)
	if status, _, _ := read(reader); status != http.StatusBadGateway || !errors.Is(<-outcomes, ErrTimeLimit) {
		t.Errorf("the first request got %d", status)
	}
	_, _ = io.WriteString(conn, plainRequest)
	if status, _, err := read(reader); status != http.StatusOK {
		t.Errorf("the second request got %d, %v", status, err)
	}
}

func TestWatchKeepsAPipelinedRequest(t *testing.T) {
	address, _ := serve(t, time.Minute, func(ctx context.Context, w io.Writer) error {
		time.Sleep(4 * sweepInterval)
		fmt.Fprint(w, "ok")
		return ctx.Err()
	})
	conn, reader := send(t, address, plainRequest)
	time.Sleep(3 * sweepInterval)
	_, _ = io.WriteString(conn, plainRequest)
	for i := range 2 {
		if status, body, err := read(reader); status != http.StatusOK || body != "ok" {
			t.Errorf("request %d: %d %q %v", i, status, body, err)
		}
	}
}

func TestClientThatStopsReadingIsDropped(t *testing.T) {
	address, outcomes := serve(t, time.Minute, func(_ context.Context, w io.Writer) error {
		for {
			if err := writeLong(w); err != nil {
				return err
			}
		}
	})
	send(t, address, plainRequest)
	if outcome := <-outcomes; !errors.Is(outcome, ErrSlowClient) {
		t.Errorf("outcome %v", outcome)
	}
}
