package app

import (
	"os"
	"reflect"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// fileStamp tells whether a file has changed.
type fileStamp struct{ size, modified int64 }

func stampFiles(c *config.Config) []fileStamp {
	var stamps []fileStamp
	for _, b := range c.Backends {
		for _, path := range append([]config.Path{b.CA, b.Cert, b.Key}, b.Files...) {
			if info, err := os.Stat(string(path)); err == nil {
				stamps = append(stamps, fileStamp{info.Size(), info.ModTime().UnixNano()})
			}
		}
	}
	return stamps
}

// fits reports whether Open would build the same system again, in which case a reload keeps this one.
func (s *System) fits(c *config.Config) bool {
	return reflect.DeepEqual(s.Config.WithoutServer(), c.WithoutServer()) && s.Config.Sets("catalog.max_age") == c.Sets("catalog.max_age") &&
		s.Config.Sets("catalog.probe_interval") == c.Sets("catalog.probe_interval") && slices.Equal(s.files, stampFiles(c))
}

// Acquire keeps the system open for a request. It is false once the system has been closed.
func (s *System) Acquire() bool {
	for users := s.users.Load(); users >= 0; users = s.users.Load() {
		if s.users.CompareAndSwap(users, users+1) {
			return true
		}
	}
	return false
}

// Release undoes an Acquire, or Open. The last one closes the system.
func (s *System) Release() {
	if s.users.Add(-1) < 0 {
		s.Close()
	}
}
