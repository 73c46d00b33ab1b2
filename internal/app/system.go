// Package app builds what a configuration describes: the backends, their
// catalogs and the federation. The server and the command line share it.
package app

import (
	"fmt"
	"log/slog"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
)

// Options hold what a configuration cannot.
type Options struct {
	Logger *slog.Logger
	// StoredOnly is for a single command: it harvests no endpoint. See LoadStored.
	StoredOnly bool
	// Latency, if set, returns what notes the time of each request to a backend.
	Latency func(backend string) func(time.Duration)
}

// System is the backends of one configuration, and all that is built on them.
type System struct {
	Config *config.Config
	Logger *slog.Logger
	// View has all backends.
	View
	Catalogs *manager.Manager
	// Disk is nil if nothing may be spilled.
	Disk *spill.Disk
	// Cluster is nil for a gateway that stands alone.
	Cluster *cluster.Node

	viewsMutex sync.Mutex
	views      map[string]*View
	targets    serviceTargets
	// exams is nil for a single command, which examines only the backends that it asks.
	exams *exams

	files      []fileStamp
	background background
	closeOnce  sync.Once
	// users counts the requests that hold the system.
	users atomic.Int64
}

// Open loads the embedded stores and sets up the clients. It contacts no backend, and starts nothing.
func Open(c *config.Config, options Options) (*System, error) {
	s := &System{Config: c, Logger: options.Logger, files: stampFiles(c), targets: serviceTargets{settings: c.Service, allowed: c.Service.Allow}}
	s.system, s.views = s, map[string]*View{}
	if err := s.openBackends(options); err != nil {
		s.Close()
		return nil, err
	}
	if c.Cluster.Enabled() {
		s.Cluster = cluster.NewNode(s.clusterOptions())
	}
	harvesting := s.HarvestOptions(s.autoLevel())
	if options.StoredOnly {
		harvesting.StoredOnly, harvesting.AuditShare, harvesting.Wanted = true, 0, nil
	}
	if exams := newExams(s); !options.StoredOnly {
		s.exams = exams
	}
	s.Catalogs = manager.New(harvesting)
	s.federate()
	if c.Search.Enabled && !options.StoredOnly {
		s.Keywords = s.newKeywords()
	}
	s.Connections = s.NewFinder(s.Keywords)
	return s, nil
}

func (s *System) openBackends(options Options) error {
	s.Members = make([]*Member, len(s.Config.Backends))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))

	for i, settings := range s.Config.Backends {
		group.Go(func() (err error) {
			shared := remote.Options{Hosts: &s.targets.hosts}
			if options.Latency != nil && len(settings.URLs) > 0 {
				shared.Observe = options.Latency(settings.Name)
			}
			if s.Members[i], err = OpenMember(settings, shared); err != nil {
				return fmt.Errorf("%s%w", s.Config.Place(i), err)
			}
			if empty := s.Members[i].emptyFiles; len(empty) > 0 {
				s.Logger.Warn("a file holds no triples", "backend", settings.Name, "files", empty)
			}
			return nil
		})
	}
	return group.Wait()
}

func (s *System) federate() {
	c := s.Config
	if c.Limits.SpillSize > 0 {
		s.Disk = spill.Open(filepath.Join(string(c.DataDir), "spill"), int64(c.Limits.SpillSize))
	}
	options := federation.Options{
		Disk:     s.Disk,
		Catalogs: s.Catalogs, Base: c.BaseIRI(), DefaultBackend: c.DefaultBackend, Strict: c.Strict, Service: s.targets.client, AskTTL: c.Catalog.AskTTL,
		Limits: federation.Limits{
			Depth: c.Limits.Depth, Patterns: c.Limits.Patterns, Requests: c.Limits.BackendRequests, JoinRows: c.Limits.JoinRows,
			QueryMemory: int64(c.Limits.QueryMemory), TotalMemory: int64(c.Limits.TotalMemory),
		},
	}
	for _, b := range s.Members {
		if b.Source != nil {
			options.Members = append(options.Members, b.federationMember())
		}
	}
	s.Federation = federation.New(options)

}

// Close stops the background work and closes all connections.
func (s *System) Close() {
	s.closeOnce.Do(func() {
		s.stop()
		if s.Catalogs != nil {
			s.Catalogs.Close()
		}
		if s.Cluster != nil {
			s.Cluster.Close()
		}
		s.targets.close()
		for _, b := range s.Members {
			if b != nil {
				b.Close()
			}
		}
	})
}
