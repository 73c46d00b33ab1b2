package app

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
)

// newKeywords stores the index only if the configuration asks for one, since it copies labels.
func (v *View) newKeywords() *keyword.Service {
	s := v.system
	c := s.Config.Search
	options := keyword.Options{
		Federation: v.Federation, Catalogs: catalogVersions{s.Catalogs, v.Members}, MaxAge: s.Config.Catalog.MaxAge, Logger: s.Logger,
		Timeout:  c.Timeout,
		Settings: s.searchSettings(),
	}
	if c.Enabled {
		options.Extracts = s.extracts()
	}
	if c.Enabled && v.Key == "" {
		options.Store = manager.Dir(filepath.Join(string(s.Config.DataDir), "search"))
	}
	for _, b := range v.Members {
		switch {
		case b.Source == nil:
		case b.ForwardCredentials:
			options.Private = append(options.Private, b.Name)
		default:
			options.Backends = append(options.Backends, b.Source)
			options.Identity += fmt.Sprintf("%q%q%q", b.Name, b.identity(), b.fileVersions())
		}
	}
	return keyword.New(options)
}

func (b *Member) fileVersions() (versions []string) {
	for _, file := range pathStrings(b.Files) {
		if info, err := os.Stat(file); err == nil {
			absolute, _ := filepath.Abs(file) // Size and time are enough without it.
			versions = append(versions, fmt.Sprint(absolute, info.Size(), info.ModTime().UnixNano()))
		}
	}
	return versions
}

// PrepareKeywords loads or builds the keyword index for a single command. Call it after LoadStored.
func (s *System) PrepareKeywords(ctx context.Context, rebuild bool) (*keyword.Service, error) {
	keywords := s.newKeywords()
	return keywords, keywords.Prepare(ctx, rebuild)
}

// catalogVersions names the catalogs of the indexed endpoints by when their harvests began.
type catalogVersions struct {
	*manager.Manager
	backends []*Member
}

func (c catalogVersions) Version() string {
	version := "catalogs"
	for _, b := range c.backends {
		if b.Source == nil || b.Client == nil || b.ForwardCredentials {
			continue
		}
		current := c.Summary(b.Name)
		if current == nil {
			return ""
		}
		version += fmt.Sprint(" ", current.Started.UnixMilli())
	}
	return version
}

func (s *System) searchSettings() index.Settings {
	c := s.Config.Search
	return index.Settings{Naming: c.NamingPredicates, K: c.K, MaxTriples: c.MaxTriples, Timeout: c.BuildTimeout}
}

func (s *System) extracts() *index.Extracts {
	e := &index.Extracts{
		Dir: filepath.Join(string(s.Config.DataDir), "search", "extracts"), Settings: s.searchSettings(), Logger: s.Logger,
		Catalog:    func(name string) *data.Summary { return s.Catalogs.Summary(name) },
		Harvesting: func(name string) bool { return s.Catalogs.Harvesting(name) },
		Need:       func(name, predicate string) { s.Catalogs.Need(name, predicate) },
	}
	for _, b := range s.Members {
		if b.Source != nil && b.Client != nil && !b.ForwardCredentials {
			e.Backends = append(e.Backends, b.Name)
		}
	}
	return e
}
