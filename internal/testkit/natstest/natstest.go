// Package natstest runs NATS servers with JetStream inside a test, on loopback.
package natstest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

const patience = time.Minute

// Server keeps its address and its data when it is stopped and started again. It stops when the test ends.
type Server struct {
	URL string

	t       testing.TB
	options *server.Options
	running *server.Server
}

// Start starts a lone server. Each of adjust may change its options first.
func Start(t testing.TB, adjust ...func(*server.Options)) *Server {
	t.Helper()
	s := newServer(t, reservePorts(t, 1)[0])
	for _, change := range adjust {
		change(s.options)
	}
	s.Start()
	return s
}

// StartCluster starts servers that know each other, and waits until they have elected a leader.
func StartCluster(t testing.TB, size int) []*Server {
	t.Helper()
	ports := reservePorts(t, 2*size)
	var routes []string
	for _, port := range ports[size:] {
		routes = append(routes, fmt.Sprint("nats://127.0.0.1:", port))
	}
	var servers []*Server
	for i, port := range ports[:size] {
		s := newServer(t, port)
		s.options.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: ports[size+i]}
		s.options.Routes = server.RoutesFromStr(strings.Join(routes, ","))
		s.Start()
		servers = append(servers, s)
	}
	for began := time.Now(); !slices.ContainsFunc(servers, func(s *Server) bool { return len(s.running.JetStreamClusterPeers()) == size }); {
		if time.Sleep(20 * time.Millisecond); time.Since(began) > patience {
			t.Fatal("the NATS servers have elected no leader")
		}
	}
	return servers
}

func newServer(t testing.TB, port int) *Server {
	s := &Server{URL: fmt.Sprint("nats://127.0.0.1:", port), t: t, options: &server.Options{
		ServerName: fmt.Sprint("test-", port), Host: "127.0.0.1", Port: port, NoLog: true, NoSigs: true,
		JetStream: true, StoreDir: t.TempDir(), JetStreamMaxStore: 1 << 36, // Streams reserve room that a test never fills.
	}}
	t.Cleanup(s.Stop)
	return s
}

func reservePorts(t testing.TB, count int) (ports []int) {
	for range count {
		ports = append(ports, int(testenv.ReservePort(t).Port()))
	}
	return ports
}

// Start starts a server that has been stopped.
func (s *Server) Start() {
	s.t.Helper()
	var err error
	if s.running, err = server.NewServer(s.options.Clone()); err != nil {
		s.t.Fatal(err)
	}
	if s.running.Start(); !s.running.ReadyForConnections(patience) {
		s.t.Fatal("the NATS server has not started")
	}
}

// Stop may be called again.
func (s *Server) Stop() {
	if s.running != nil {
		s.running.Shutdown()
		s.running.WaitForShutdown()
		s.running = nil
	}
}

// Wipe makes a stopped server start without its data.
func (s *Server) Wipe() { s.options.StoreDir = s.t.TempDir(); s.t.Cleanup(s.Stop) }

// Leads reports whether the server is the leader of a stream.
func (s *Server) Leads(stream string) bool {
	return s.running != nil && s.running.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, stream)
}
