package app

import (
	"context"
	"slices"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
)

// service is work that goes on while a system serves.
type service interface {
	// Run returns when ctx has ended and the work has stopped.
	Run(ctx context.Context)
	// Ready reports whether the first round of work has ended, whatever its outcome.
	Ready() bool
}

// services lists the background work. A new service adds its line here.
func (s *System) services() []service {
	all := []service{
		catalogService{s.Catalogs, s},
	}
	if s.exams != nil {
		all = append(all, s.exams)
	}
	if s.Keywords != nil {
		all = append(all, s.Keywords)
	}
	return all
}

type background struct {
	mu     sync.Mutex
	cancel context.CancelFunc
	// ctx is nil until the start. added has the services of views.
	ctx     context.Context
	added   []service
	running sync.WaitGroup
}

// Start begins the background work.
func (s *System) Start() {
	b := &s.background
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ctx, b.cancel = context.WithCancel(context.Background())
	for _, work := range append(s.services(), b.added...) {
		b.running.Go(func() { work.Run(b.ctx) })
	}
}

// addService takes work that readiness does not wait for.
func (s *System) addService(work service) {
	b := &s.background
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.ctx == nil {
		b.added = append(b.added, work)
	} else if b.ctx.Err() == nil {
		b.running.Go(func() { work.Run(b.ctx) })
	}
}

// Succeed starts the system in place of another, which goes on answering the
// queries that have begun. No write may begin meanwhile.
func (s *System) Succeed(previous *System, writes *Writes) {
	// Both use the same files, so one stops before the other starts.
	previous.stop()
	clients := map[string]*remote.Client{}
	for _, b := range previous.Members {
		clients[b.Name] = b.Client
	}
	for _, b := range s.Members {
		if b.Client != nil && clients[b.Name] != nil {
			b.Client.Inherit(clients[b.Name])
		}
	}
	writes.handOver(s, func() {
		if s.Cluster == nil {
			s.Catalogs.Adopt(previous.Catalogs)
		} else {
			// Other gateways go on writing, and neither system would hear of it.
			previous.Catalogs.Close()
		}
	})
	s.Start()
}

// stop ends the background work and waits for it.
func (s *System) stop() {
	b := &s.background
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.cancel != nil {
		b.cancel()
		b.running.Wait()
	}
}

// Ready reports whether every service has ended its first round.
func (s *System) Ready() bool {
	return !slices.ContainsFunc(s.services(), func(work service) bool { return !work.Ready() })
}
