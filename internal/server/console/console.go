// Package console is the gateway's web console.
//
// A page is a shell without data, which anybody may load. Its script then asks
// for a view, a piece of HTML rendered here, and can send credentials with that
// request. Every page lies directly below the root, so all URLs are relative.
package console

import (
	"bytes"
	"context"
	"embed"
	"html/template"
	"net/url"
	"path"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// Policy is the Content-Security-Policy of everything that the console serves.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types view"

//go:embed templates assets
var files embed.FS

// Console shows one system. It is safe for concurrent use.
type Console struct {
	config    *config.Config
	system    System
	templates *template.Template
	surveys   surveyCache
	reports   reportCache
}

// System is what a console shows.
type System struct {
	// Members are in the order of the configuration.
	Members    []Member
	Catalogs   *manager.Manager
	Federation *federation.Federation
	// Explain is that of Federation, with the rules.
	Explain func(ctx context.Context, request federation.Request, analyze bool) (*federation.Explanation, error)
	// Keywords is nil while search is off.
	Keywords    *keyword.Service
	Connections *connect.Finder
	// ReadTraffic gives a miner the newest captured requests, and reports whether those are all from since on.
	ReadTraffic func(ctx context.Context, miner *mine.Miner, since time.Time, budget time.Duration) (complete bool, err error)
	// Ledger returns the running totals of the capture, with what is new taken in.
	Ledger func(ctx context.Context, budget time.Duration) (*mine.Ledger, error)
}

// Member is a configured backend.
type Member struct {
	*config.BackendSection
	// Health is nil for an embedded store.
	Health func() remote.Health
	// Recheck, if set, has a backend that has failed asked again.
	Recheck func()
}

// Request asks for a view. The caller has checked the rights that the view needs.
type Request struct {
	Params url.Values
	// Admin adds the backends' addresses and errors, which may quote other clients' queries.
	Admin bool
}

// InputError is a request that makes no sense.
type InputError struct{ Reason string }

func (e *InputError) Error() string { return e.Reason }

// New returns the console of a system.
func New(c *config.Config, system System) *Console {
	templates := template.Must(template.New("").Funcs(templateFuncs()).ParseFS(files, "templates/*.html"))
	return &Console{config: c, system: system, templates: templates}
}

func execute[View any](c *Console, name string, view View) ([]byte, error) {
	var out bytes.Buffer
	err := c.templates.ExecuteTemplate(&out, name, view)
	return out.Bytes(), err
}

type page struct{ Name, Title, Link string }

// Page returns the shell of "query", "backends", "traffic" or "explore".
func (c *Console) Page(name string) ([]byte, error) {
	view := struct {
		page
		All []page
	}{All: []page{{"query", "Query", "./"}, {"backends", "Backends", "backends"}, {"traffic", "Traffic", "traffic"}, {"explore", "Explore", "explore"}}}
	for _, p := range view.All {
		if p.Name == name {
			view.page = p
		}
	}
	return execute(c, "shell", view)
}

// Asset returns a script, style sheet or icon. The content type is empty if there is no such file.
func Asset(name string) (content []byte, contentType string) {
	content, err := files.ReadFile("assets/" + name)
	if err != nil {
		return nil, ""
	}
	// The mime package would ask the system, and Windows often has ".js" wrong.
	return content, map[string]string{".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml"}[path.Ext(name)]
}

func first[T any](list []T, n int) []T { return list[:min(len(list), n)] }
