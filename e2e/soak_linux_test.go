package e2e

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

var soakTime = flag.Duration("soak", 10*time.Second, "how long TestSoak runs; from 2m on it also judges memory")

const (
	soakClients = 256
	soakItems   = 200
	soakTicks   = 30
)

// restartable is an endpoint that can go away and come back at its address.
type restartable struct {
	address string
	data    *memory.Store
	server  *http.Server
}

// startRestartable gives each item one value of the predicate.
func startRestartable(t *testing.T, predicate string) *restartable {
	var text strings.Builder
	for i := range soakItems {
		fmt.Fprintf(&text, "<http://example.org/item%d> <http://example.org/%s> %[1]d .\n", i, predicate)
	}
	data, err := memory.FromTriG(predicate, text.String())
	if err != nil {
		t.Fatal(err)
	}
	r := &restartable{address: testenv.ReservePort(t).String(), data: data}
	r.start(t)
	t.Cleanup(r.stop)
	return r
}

func (r *restartable) start(t *testing.T) {
	listener, err := net.Listen("tcp", r.address)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: sparqltest.New(r.data), ReadHeaderTimeout: patience}
	r.server = server
	go func() { _ = server.Serve(listener) }()
}

func (r *restartable) stop() { _ = r.server.Close() }

// soakQuery has a new text nearly every time, so that the caches fill. Its rows are known.
func soakQuery(random *rand.Rand, last string) (query string, rows int) {
	rows = 1 + random.IntN(20)
	body := [...]string{
		"?item :%s ?n FILTER(?n < %d)",
		"?item :a ?m ; :%s ?n FILTER(?m < %d)",
		"?item :a ?m OPTIONAL { ?item :%s ?n } FILTER(?m < %d)",
	}[random.IntN(3)]
	limit := 100 + random.IntN(1<<(1+random.IntN(30)))
	return fmt.Sprintf("PREFIX : <http://example.org/> SELECT * { "+body+" } LIMIT %d", last, rows, limit), rows
}

type soak struct {
	*gateway
	client *http.Client
	// outages is odd from just before the backend c stops until it is seen to answer again.
	outages           atomic.Int64
	answered, excused atomic.Int64
}

func (s *soak) keepAsking(ctx context.Context, t *testing.T, random *rand.Rand) {
	for ctx.Err() == nil && !t.Failed() {
		last := [...]string{"b", "c"}[random.IntN(2)]
		query, rows := soakQuery(random, last)
		before := s.outages.Load()
		results, err := resultsOf(s.client, s.url+"/sparql", query)
		switch {
		case err == nil && len(results.Rows) == rows:
			s.answered.Add(1)
		case err == nil:
			t.Errorf("%s: %d rows, want %d", query, len(results.Rows), rows)
		case last == "c" && (before%2 == 1 || s.outages.Load() != before):
			s.excused.Add(1)
		default:
			t.Errorf("%s: %v", query, err)
		}
	}
}

// reload changes the file, at times in a way that renews the backends' clients.
func (s *soak) reload(t *testing.T, configuration []byte, count int) {
	if err := os.WriteFile(s.config, fmt.Appendf(slices.Clip(configuration), "retries = %d\n", 2+count/2%2), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := s.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	awaitMetrics(t, []*gateway{s.gateway}, fmt.Sprintf(`reloads_total{outcome="applied"} %d`, count))
}

func TestSoak(t *testing.T) {
	var tables string
	var c *restartable
	for _, name := range []string{"a", "b", "c"} {
		c = startRestartable(t, name)
		tables += backendTable(name, "http://"+c.address+"/sparql")
	}
	s := &soak{gateway: startGateway(t, tables), client: newClient(t)}
	configuration, err := os.ReadFile(s.config)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer cancel()
	for i := range uint64(soakClients) {
		clients.Go(func() { s.keepAsking(ctx, t, rand.New(rand.NewPCG(1, i))) })
	}
	var megabytes []float64
	for tick := 1; tick <= soakTicks && !t.Failed(); tick++ {
		time.Sleep(*soakTime / soakTicks)
		megabytes = append(megabytes, s.metric(t, s.client, "process_resident_memory_bytes")/1e6)
		switch tick {
		case 11:
			s.outages.Add(1)
			c.stop()
		case 16:
			c.start(t)
			waitUntil(t, "the backend is used again", func() bool {
				_, err := resultsOf(s.client, s.url+"/backends/c/sparql", fmt.Sprintf("SELECT * {} LIMIT %d", time.Now().UnixNano()))
				return err == nil
			})
			s.outages.Add(1)
		}
		if tick%2 == 0 {
			s.reload(t, configuration, tick/2)
		}
	}
	t.Logf("%d answers, %d failures for want of the stopped backend; resident MB: %.0f", s.answered.Load(), s.excused.Load(), megabytes)
	if t.Failed() {
		return
	}
	if s.answered.Load() == 0 || s.excused.Load() == 0 {
		t.Fatal("the load did not meet both the backend and its absence")
	}
	if early, late := slices.Max(megabytes[:soakTicks/3]), slices.Max(megabytes[soakTicks*2/3:]); *soakTime >= 2*time.Minute && late > 1.25*early {
		t.Errorf("memory grew from %.0f MB to %.0f MB", early, late)
	}
}
