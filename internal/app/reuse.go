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

// Fits reports whether Open would build the same system again, in which case a reload keeps this one.
func (s *System) Fits(c *config.Config) bool {
	return reflect.DeepEqual(s.Config.WithoutServer(), c.WithoutServer()) && slices.Equal(s.files, stampFiles(c))
}
