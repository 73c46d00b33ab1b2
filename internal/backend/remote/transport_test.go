package remote_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
)

func zipped(text string) string {
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	fmt.Fprint(writer, text)
	writer.Close()
	return out.String()
}

func sized(status, body string) string {
	return fmt.Sprintf("HTTP/1.1 %s\r\nContent-Length: %d\r\n\r\n%s", status, len(body), body)
}

func chunked(chunks ...string) string {
	text := "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
	for _, chunk := range chunks {
		text += fmt.Sprintf("%x\r\n%s\r\n", len(chunk), chunk)
	}
	return text
}

func TestForwardPassesBothWaysUnchanged(t *testing.T) {
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		echo := fmt.Sprint(r.Method, " ", r.RequestURI, " ", r.Header["Content-Type"], r.Header["Accept"], r.Header["Cookie"], r.Header["Authorization"], string(body))
		reply(418, echo, "Connection", "X-Private", "X-Private", "1", "Set-Cookie", "a=b", "Etag", "e", "X-SPARQL-MaxRows", "7")(w, r)
	})
	client := connect(t, remote.Options{DefaultGraphs: []string{"urn:g"}}, s.URL+"/a//b%2Fc?x=1")
	request := remote.ForwardRequest{Method: "POST", RawQuery: []byte("q=%3f+ #"), ContentType: []byte("text/x"), Body: []byte("body"), WithDataset: true}
	for _, name := range []string{"Accept", "Cookie", "Authorization"} {
		request.Headers = append(request.Headers, remote.Header{Name: name, Value: []byte("v")})
	}
	ctx, meter := backend.WithMeter(remote.WithAuthorization(t.Context(), "Bearer mine"))
	for range 2 {
		got, err := forward(ctx, client, request)
		if want := "POST /a//b%2Fc?x=1&q=%3f+%20%23&default-graph-uri=urn%3Ag [text/x] [v] [] []body"; err != nil || got.status != 418 || got.body != want {
			t.Fatalf("got %+v, %v", got, err)
		}
		if got.header.Get("Etag") != "e" || got.header.Get("X-Private")+got.header.Get("Set-Cookie")+got.header.Get("Connection") != "" {
			t.Errorf("headers %v", got.header)
		}
	}
	if requests, size := meter.Totals(); requests != 2 || size == 0 || client.Health().RowCap != 7 {
		t.Errorf("metered %d requests and %d bytes, health %+v", requests, size, client.Health())
	}
	wantCount(t, "connections", &s.connections, 1)
}

func TestEveryCutIsAnError(t *testing.T) {
	for _, whole := range []string{
		sized("200 OK", "abcdef"), chunked("abc", "def", ""), "HTTP/1.1 100 Continue\r\n\r\n" + chunked("abcdef") + "0\r\nA: b\r\n\r\n",
		"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: " + fmt.Sprint(len(zipped("abcdef"))) + "\r\n\r\n" + zipped("abcdef"),
	} {
		var length atomic.Int64
		address := serveRaw(t, func() (string, bool) { return whole[:length.Load()], false })
		client := connect(t, remote.Options{Retries: remote.NoRetries, BreakerFailures: 1000}, address)
		for n := range len(whole) + 1 {
			length.Store(int64(n))
			got, err := forward(t.Context(), client, get())
			if (err == nil) != (n == len(whole)) || err == nil && got.body != "abcdef" {
				t.Fatalf("%q gave %q, %v", whole[:n], got.body, err)
			}
		}
	}
}

func TestStaleConnectionsAreRedialledButUpdatesNeverResent(t *testing.T) {
	var requests atomic.Int64
	address := serveRaw(t, func() (string, bool) {
		if requests.Add(1) > 4 {
			return "", false
		}
		return sized("200 OK", "ok"), false
	})
	client := connect(t, remote.Options{Retries: remote.NoRetries}, address, address)
	for _, request := range []remote.ForwardRequest{get(), get(), get(), update()} {
		if got, err := forward(t.Context(), client, request); err != nil || got.body != "ok" {
			t.Fatal(got, err)
		}
	}
	_, err := forward(t.Context(), client, update())
	wantFailure(t, err, backend.Unavailable, "ended before")
	wantCount(t, "requests", &requests, 5)
}

func TestHalfReadConnectionIsNotPooled(t *testing.T) {
	client := connect(t, remote.Options{}, serve(t, stall(openRows+oneRow+","+oneRow)).URL)
	rows, err := client.Select(t.Context(), parse(t, anyRows))
	if err != nil {
		t.Fatal(err)
	}
	rows.Close()
	rows.Close()
	if _, err := rows.Next(); err == nil || errors.Is(err, io.EOF) || client.Health().Connections != 0 {
		t.Errorf("after Close: %v, %+v", err, client.Health())
	}
}

func TestStalls(t *testing.T) {
	for _, start := range []string{"", openRows, openRows + oneRow + "," + oneRow} {
		address := serve(t, stall(start)).URL
		client := connect(t, remote.Options{BreakerFailures: 1}, address)
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(20*time.Millisecond, cancel)
		if _, err := backend.All(ctx, client, parse(t, anyRows)); !errors.Is(err, context.Canceled) || !client.Health().Available {
			t.Errorf("cancelled after %q: %v, %+v", start, err, client.Health())
		}
		_, err := selectAll(t, connect(t, remote.Options{ResponseTimeout: 50 * time.Millisecond, IdleTimeout: 50 * time.Millisecond}, address), anyRows)
		wantFailure(t, err, backend.TimedOut, "50ms")
	}
}

func TestSlowConsumerIsNotTheBackendsFault(t *testing.T) {
	body := strings.Repeat("x", 1<<20)
	client := connect(t, remote.Options{IdleTimeout: 300 * time.Millisecond}, serve(t, reply(200, body)).URL)
	request := get()
	response, err := client.Forward(t.Context(), &request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Close()
	for range 2 {
		if _, err := io.CopyN(io.Discard, response, 1<<19); err != nil {
			t.Fatal(err)
		}
		time.Sleep(400 * time.Millisecond)
	}
}

func TestResponsesAreBounded(t *testing.T) {
	endless := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		for _, err := fmt.Fprint(w, openRows); err == nil; {
			_, err = fmt.Fprint(w, oneRow+",")
		}
	})
	_, err := selectAll(t, connect(t, remote.Options{MaxResponseBytes: 1 << 20}, endless.URL), anyRows)
	wantFailure(t, err, backend.Broken, "larger than")
	bomb := serve(t, reply(200, zipped(openRows+strings.Repeat(" ", 12<<20)+"]}}"), "Content-Encoding", "gzip"))
	_, err = selectAll(t, connect(t, remote.Options{}, bomb.URL), anyRows)
	wantFailure(t, err, backend.Broken, "compressed")
	wantCount(t, "requests", &bomb.requests, 1)
}

func TestFailuresAreClassified(t *testing.T) {
	for name, c := range map[string]struct {
		handler  http.HandlerFunc
		kind     backend.Failure
		requests int64
	}{
		"too long":       {reply(414, ""), backend.Refused, 1},
		"compiler":       {reply(500, "Virtuoso 42000 Error SQ199: too big\nSPARQL query: ?timeout"), backend.Refused, 1},
		"crash":          {reply(500, "oops"), backend.Unavailable, 3},
		"long pause":     {reply(429, "", "Retry-After", "600"), backend.Unavailable, 1},
		"QLever":         {reply(429, "", "Server", "QLever"), backend.TimedOut, 1},
		"QLever by page": {reply(429, `{"exception": "Operation timed out"}`), backend.TimedOut, 1},
		"anytime":        {reply(200, twoRows, "X-SQL-State", "S1TAT"), backend.TimedOut, 1},
		"206":            {reply(206, twoRows), backend.TimedOut, 1},
		"login":          {reply(401, ""), backend.Unavailable, 1},
		"HTML":           {reply(200, "<html></html>"), backend.Broken, 3},
		"boolean":        {reply(200, `{"head":{},"boolean":true}`), backend.Broken, 3},
		"Blazegraph":     {reply(200, openRows+oneRow+",SPARQL-QUERY: java.util.concurrent.TimeoutException"), backend.Broken, 1},
		"Fuseki":         {reply(200, twoRows+"\n## Query cancelled due to timeout"), backend.Broken, 1},
		"QLever midway":  {reply(200, openRows+oneRow+"\n!!!!>># An error"), backend.Broken, 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, c.handler)
			client := connect(t, remote.Options{BreakerFailures: 2}, s.URL)
			_, err := selectAll(t, client, anyRows)
			wantFailure(t, err, c.kind, "")
			wantCount(t, "requests", &s.requests, c.requests)
			if client.Health().Available != (name != "long pause") {
				t.Errorf("%+v", client.Health())
			}
		})
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	var first atomic.Pointer[time.Time]
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if now := time.Now(); first.CompareAndSwap(nil, &now) || now.Sub(*first.Load()) < time.Second {
			reply(429, "", "Retry-After", "1")(w, r)
			return
		}
		reply(200, twoRows, "Content-Type", "text/html")(w, r)
	})
	mustSelect(t, connect(t, remote.Options{}, s.URL), anyRows)
	wantCount(t, "requests", &s.requests, 2)
}

func TestFailoverAndRecovery(t *testing.T) {
	var status atomic.Int64
	status.Store(503)
	first := serve(t, func(w http.ResponseWriter, r *http.Request) { reply(int(status.Load()), twoRows)(w, r) })
	second := serve(t, reply(200, twoRows))
	client := connect(t, remote.Options{BreakerFailures: 2, BreakerPause: time.Second}, first.URL, second.URL)
	for range 5 {
		mustSelect(t, client, anyRows)
	}
	wantCount(t, "requests to the failing replica", &first.requests, 2)
	status.Store(200)
	time.Sleep(1100 * time.Millisecond)
	mustSelect(t, client, anyRows)
	wantCount(t, "requests to the spare", &second.requests, 5)
	if state := client.Health().Replicas[0]; state.Breaker != "closed" || state.Failures != 2 {
		t.Errorf("%+v", state)
	}
}

func TestSlotIsHeldUntilClose(t *testing.T) {
	s := serve(t, stall("x"))
	client := connect(t, remote.Options{MaxConcurrent: 1}, s.URL)
	request := get()
	response, err := client.Forward(t.Context(), &request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := client.Forward(ctx, &request); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
	wantCount(t, "requests", &s.requests, 1)
}

func TestRandomFaultsNeverShortenAnAnswer(t *testing.T) {
	var mutex sync.Mutex
	random := rand.New(rand.NewPCG(3, 4))
	good := []string{sized("200 OK", twoRows), chunked(openRows, oneRow, ","+oneRow+"]}}", ""), "HTTP/1.0 200 OK\r\n\r\n" + twoRows}
	bad := []string{"garbage\r\n\r\n", sized("429 Busy", ""), sized("400 No", ""), sized("200 OK", openRows+oneRow), sized("200 OK", twoRows) + "more"}
	address := serveRaw(t, func() (string, bool) {
		mutex.Lock()
		defer mutex.Unlock()
		whole := good[random.IntN(len(good))]
		switch random.IntN(4) {
		case 0:
			return whole[:random.IntN(len(whole))], false
		case 1:
			return bad[random.IntN(len(bad))], true
		}
		return whole, whole != good[2]
	})
	client := connect(t, remote.Options{MaxConcurrent: 4, BreakerFailures: 100}, address)
	var answered atomic.Int64
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			for range 1250 {
				rows, err := selectAll(t, client, anyRows)
				if _, visible := errors.AsType[*backend.Error](err); err == nil && len(rows) == 2 {
					answered.Add(1)
				} else if !visible {
					t.Errorf("%d rows, %v", len(rows), err)
				}
			}
		})
	}
	group.Wait()
	if answered.Load() < 5000 {
		t.Errorf("only %d of 10000 answered", answered.Load())
	}
}
