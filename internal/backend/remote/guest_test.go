package remote_test

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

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
