package app

import (
	"net/url"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
)

// maxTargets bounds the clients that are kept, since an entry with "*" allows endless URLs.
const maxTargets = 256

// serviceTargets makes the clients for allowed SERVICE targets. They get no credentials.
type serviceTargets struct {
	settings config.Service
	allowed  access.AllowList
	// hosts is shared with the backends.
	hosts remote.Hosts

	mu      sync.Mutex
	clients map[string]*remote.Client
}

func (s *serviceTargets) client(target string) (backend.Backend, error) {
	if !s.allowed.Allows(target) {
		return nil, &backend.ForbiddenServiceError{Target: target}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if known := s.clients[target]; known != nil {
		return known, nil
	}
	client, err := remote.New(remote.Options{
		Name: target, URLs: []string{target}, Hosts: &s.hosts, UserAgent: s.settings.UserAgent,
		MaxConcurrent: s.settings.MaxConcurrent, ResponseTimeout: s.settings.ResponseTimeout, MaxResponseBytes: int64(s.settings.MaxResponseSize),
		AllowRedirect: func(next *url.URL) bool { return s.allowed.AllowsRedirect(next.String()) },
	})
	if err != nil {
		return nil, &backend.ForbiddenServiceError{Target: target}
	}
	if s.clients == nil || len(s.clients) >= maxTargets {
		// A dropped client may still be in use. Its connections close once they are idle.
		s.clients = map[string]*remote.Client{}
	}
	s.clients[target] = client
	return client, nil
}

func (s *serviceTargets) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, client := range s.clients {
		client.Close()
	}
}
