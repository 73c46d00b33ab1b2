package config

import (
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Draft is a configuration that a program writes, in place of a file.
type Draft struct {
	DataDir  string         `toml:"data_dir,omitempty"`
	Console  *Console       `toml:"console,omitempty"`
	Backends []DraftBackend `toml:"backend"`
}

// DraftBackend has a URL or files.
type DraftBackend struct {
	Name     string            `toml:"name"`
	URL      string            `toml:"url,omitempty"`
	Files    []string          `toml:"files,omitempty"`
	Prefixes map[string]string `toml:"prefixes,omitempty"`
}

// DraftOf makes a backend of each URL or file, and names it after that.
func DraftOf(sources []string) Draft {
	var draft Draft
	taken := map[string]bool{}
	for _, source := range sources {
		b := DraftBackend{Name: nameFor(source), Files: []string{source}}
		if strings.Contains(source, "://") {
			b.URL, b.Files = source, nil
		}
		for n, base := 2, b.Name; taken[b.Name]; n++ {
			b.Name = fmt.Sprintf("%s-%d", base, n)
		}
		taken[b.Name] = true
		draft.Backends = append(draft.Backends, b)
	}
	return draft
}

// TOML returns the text for Parse.
func (d Draft) TOML() (string, error) {
	text, err := toml.Marshal(d)
	return string(text), err
}

var outsideName = regexp.MustCompile(`[^a-z0-9_.]+`)

// nameFor takes a file's name, a URL's dataset as in "/films/sparql", or else its host.
func nameFor(source string) string {
	name, _, _ := strings.Cut(filepath.Base(source), ".")
	if u, err := url.Parse(source); err == nil && u.Host != "" {
		name = u.Host
		for _, segment := range strings.Split(u.Path, "/") {
			if !slices.Contains([]string{"", "sparql", "query", "endpoint", "api"}, strings.ToLower(segment)) {
				name = segment
			}
		}
	} else if strings.Contains(source, "://") {
		name = "" // What does not parse may hold a password.
	}
	const room = 56
	name = outsideName.ReplaceAllString(strings.ToLower(name), "-")
	if name = strings.Trim(name[:min(len(name), room)], "-_."); name == "" {
		return "backend"
	}
	return name
}
