package wiring

import (
	"context"
	"slices"
	"sync"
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
	if s.Keywords != nil {
		all = append(all, s.Keywords)
	}
	return all
}

type background struct {
	mu      sync.Mutex
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Start begins the background work.
func (s *System) Start() {
	b := &s.background
	b.mu.Lock()
	defer b.mu.Unlock()
	var ctx context.Context
	ctx, b.cancel = context.WithCancel(context.Background())
	for _, work := range s.services() {
		b.running.Go(func() { work.Run(ctx) })
	}
}

// Stop ends the background work and waits for it. Queries are still answered.
func (s *System) Stop() {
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
