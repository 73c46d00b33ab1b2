package remote_test

import (
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
)

func TestA429TeachesAllBackendsOfAHost(t *testing.T) {
	const allowed, requests = 2, 12
	var running, refused atomic.Int64
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if running.Add(1) > allowed {
			refused.Add(1)
			running.Add(-1)
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		time.Sleep(10 * time.Millisecond)
		running.Add(-1)
		reply(200, `{"head":{},"boolean":true}`)(w, r)
	})
	options := remote.Options{Hosts: &remote.Hosts{}, Retries: 20}
	burst := func(path string) {
		client := connect(t, options, server.URL+path)
		var asking sync.WaitGroup
		for range requests {
			asking.Go(func() {
				if _, err := client.Ask(t.Context(), parse(t, "ASK {}")); err != nil {
					t.Error(err)
				}
			})
		}
		asking.Wait()
	}
	for refused.Load() == 0 {
		burst("/a")
	}
	refused.Store(0)
	if burst("/b"); refused.Load() > allowed {
		t.Errorf("%d of the second backend's %d requests were turned away", refused.Load(), requests)
	}
}

// A bucket of five requests, of which one comes back every 20 ms.
func TestTheRateOfAHostIsLearnt(t *testing.T) {
	for name, refusal := range map[string]http.HandlerFunc{"429": reply(429, ""), "403 with a reason": reply(403, "Rate limit exceeded"), "bare 403": reply(403, "Forbidden")} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const requests = 60
			var refused atomic.Int64
			bucket := rate.NewLimiter(50, 5)
			server := serve(t, func(w http.ResponseWriter, r *http.Request) {
				if bucket.Allow() {
					reply(200, `{"head":{},"boolean":true}`)(w, r)
				} else {
					refused.Add(1)
					refusal(w, r)
				}
			})
			client := connect(t, remote.Options{Backoff: 4 * time.Millisecond}, server.URL)
			for range requests {
				if _, err := client.Ask(t.Context(), parse(t, "ASK {}")); err != nil {
					t.Fatal(err)
				}
			}
			if refused.Load() > requests/3 {
				t.Errorf("%d requests were turned away for %d answers", refused.Load(), requests)
			}
		})
	}
}

func TestAForbiddenQuerySlowsNoOther(t *testing.T) {
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.FormValue("query"), "secret") {
			reply(403, "Forbidden")(w, r)
		} else {
			reply(200, `{"head":{},"boolean":true}`)(w, r)
		}
	})
	hosts := &remote.Hosts{}
	client := connect(t, remote.Options{Hosts: hosts}, server.URL)
	for _, c := range []struct {
		query    string
		requests int64
	}{{"ASK { :secret ?p ?o }", 1}, {"ASK {}", 1}, {"ASK { :secret ?p ?o }", 6}} {
		server.requests.Store(0)
		if _, err := client.Ask(t.Context(), parse(t, c.query)); (err != nil) != strings.Contains(c.query, "secret") {
			t.Errorf("%s: got %v", c.query, err)
		}
		wantCount(t, "requests", &server.requests, c.requests)
	}
	if hosts.HasLearnt() {
		t.Error("the host was taken to throttle")
	}
}

func TestAHostThatAlwaysThrottlesIsGivenUp(t *testing.T) {
	server := serve(t, reply(429, ""))
	_, err := connect(t, remote.Options{Backoff: 100 * time.Microsecond}, server.URL).Ask(t.Context(), parse(t, "ASK {}"))
	wantFailure(t, err, backend.Unavailable, "status 429")
	if requests := server.requests.Load(); requests < 4 || requests > 17 {
		t.Errorf("it got %d requests", requests)
	}
}
