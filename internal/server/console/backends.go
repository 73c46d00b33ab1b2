package console

import (
	"context"
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/drawing"
)

// backendRow is the state of one backend.
type backendRow struct {
	Name, Kind         string
	Health             health
	Requests, Failures int64
	// Catalog is the zero value for a backend outside the federation.
	Catalog manager.Status
	// Replicas and the catalog's errors are only there for administrators.
	Replicas []remote.ReplicaHealth
	// Findings say what the backend was found to be, and Warnings what the operator should set.
	Findings, Warnings []string
}

// Triples counts the larger of the default graph and the named graphs, which often hold the same.
func (b backendRow) Triples() int64 { return max(b.Catalog.Triples, b.Catalog.NamedTriples, 0) }

func (c *Console) backendRows(admin bool) (rows []backendRow) {
	catalogs := map[string]manager.Status{}
	for _, status := range c.system.Catalogs.Status() {
		catalogs[status.Name] = status
	}
	for _, b := range c.system.Members {
		row := rowOf(b, catalogs[b.Name], admin)
		if !admin {
			row.Replicas, row.Warnings, row.Catalog.Reason, row.Catalog.Shortfalls = nil, nil, "", nil
			if row.Catalog.LastError != "" { // Everyone may know that there is one.
				row.Catalog.LastError = "only administrators see it"
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func rowOf(b Member, status manager.Status, admin bool) backendRow {
	row := backendRow{Name: b.Name, Kind: "embedded store", Health: health{Word: "up", Tone: "good"}, Catalog: status}
	if b.Health == nil {
		return row
	}
	if b.Recheck != nil {
		b.Recheck()
	}
	state := b.Health()
	row.Kind, row.Health, row.Replicas, row.Findings, row.Warnings = "SPARQL endpoint", healthOf(state, admin), state.Replicas, state.Findings, state.Warnings
	if b.Type == config.TypeTPF {
		row.Kind = "fragments server"
	} else if state.Dialect != "" && state.Dialect != "standard" {
		row.Kind += " · " + string(state.Dialect)
	}
	for _, replica := range state.Replicas {
		row.Requests, row.Failures = row.Requests+replica.Requests, row.Failures+replica.Failures
	}
	return row
}

type backendsView struct {
	Rows                []backendRow
	Up, Active, Triples int64
	CatalogBytes        int
	Building            bool
	Map                 backendMap
}

// Backends lists the backends or, given a "name", describes one.
func (c *Console) Backends(_ context.Context, r Request) ([]byte, error) {
	const mostUnlinked = 12
	view, s := backendsView{Rows: c.backendRows(r.Admin)}, c.survey()
	if r.Params.Has("name") {
		return c.backend(view.Rows, r)
	}
	// In a long list, a backend in trouble must not be out of sight.
	trouble := map[string]int{"bad": 2, "warn": 1}
	slices.SortStableFunc(view.Rows, func(a, b backendRow) int { return trouble[b.Health.Tone] - trouble[a.Health.Tone] })
	for _, row := range view.Rows {
		if row.Health.Tone == "good" {
			view.Up++
		}
		if row.Catalog.State == manager.Active {
			view.Active++
		}
		view.Triples += row.Triples()
		view.CatalogBytes += row.Catalog.Bytes
		view.Building = view.Building || row.Catalog.Progress != nil
	}
	if len(s.backends) > 1 && len(s.backends) <= mostUnlinked {
		view.Map = c.easel(r).links(s.links(), s.backends, nil)
	} else if len(s.links()) > 0 {
		view.Map = c.easel(r).links(s.links(), nil, nil)
	}
	return execute(c, "backends", view)
}

type backendView struct {
	backendRow
	Admin               bool
	Held                *holdings
	Classes, Predicates ranking
	Patterns            []template.HTML
	// FirstPattern and LastPattern count from 1. Earlier and Later are links, or empty.
	FirstPattern, LastPattern int
	Earlier, Later            string
	Map                       backendMap
	Links                     []linkRow
}

type linkRow struct {
	Source, Target string
	drawing.Edge
}

// ranking is a list of terms with the largest first.
type ranking struct {
	Rows       []rankedTerm
	Total, Top int64
}

type rankedTerm struct {
	IRI, Name, Note, Query string
	Count                  int64
	// Named is set if the term occurs only in named graphs.
	Named bool
}

const mostRanked = 500

func (c *Console) backend(rows []backendRow, r Request) ([]byte, error) {
	name, s := r.Params.Get("name"), c.survey()
	i := slices.IndexFunc(rows, func(row backendRow) bool { return row.Name == name })
	if i < 0 {
		return nil, &InputError{fmt.Sprintf("there is no backend named %q", name)}
	}
	view := backendView{backendRow: rows[i], Admin: r.Admin, Held: s.of(name)}
	if h := view.Held; h != nil {
		view.Classes, view.Predicates = h.rankClasses(s.names), h.rankPredicates(s.names)
		skipped, _ := strconv.Atoi(r.Params.Get("patterns")) // Anything else means the first page.
		view.drawPatterns(skipped, c.easel(r))
		if links := slices.DeleteFunc(slices.Clone(s.links()), func(l *link) bool { return l.from != h && l.to != h }); len(links) > 0 {
			view.Map = c.easel(r).links(links, nil, h)
			for _, l := range links {
				view.Links = append(view.Links, linkRow{l.from.Backend, l.to.Backend, l.edge(0, 0, s.names)})
			}
		}
	}
	return execute(c, "backend", view)
}

func (v *backendView) drawPatterns(skipped int, easel easel) {
	const perPage = 8
	all := v.Held.Patterns
	if skipped < 0 || skipped >= len(all) {
		skipped = 0
	}
	for _, pattern := range first(all[skipped:], perPage) {
		v.Patterns = append(v.Patterns, easel.pattern(pattern))
	}
	v.FirstPattern, v.LastPattern = skipped+1, skipped+len(v.Patterns)
	pageAt := func(at int) string { return fmt.Sprintf("%s&patterns=%d#patterns", backendLink(v.Name), at) }
	if skipped > 0 {
		v.Earlier = pageAt(max(0, skipped-perPage))
	}
	if v.LastPattern < len(all) {
		v.Later = pageAt(v.LastPattern)
	}
}

func (h *holdings) rankClasses(names names) ranking {
	r := ranking{Total: int64(len(h.classes))}
	for _, class := range first(h.classes, mostRanked) {
		named := h.onlyNamed[class.IRI]
		r.add(rankedTerm{IRI: class.IRI, Name: names.short(class.IRI), Named: named, Count: class.Instances, Query: names.tidy(instancesQuery(class.IRI, named).String())})
	}
	return r
}

func (h *holdings) rankPredicates(names names) ranking {
	r := ranking{Total: int64(len(h.predicates))}
	for _, p := range first(h.predicates, mostRanked) {
		named := h.onlyNamed[p.IRI]
		r.add(rankedTerm{IRI: p.IRI, Name: names.short(p.IRI), Note: kindsOf(p.Objects), Named: named, Count: p.Triples, Query: names.tidy(predicateQuery(p.IRI, named).String())})
	}
	return r
}

func (r *ranking) add(term rankedTerm) { r.Rows, r.Top = append(r.Rows, term), max(r.Top, term.Count) }

func kindsOf(objects report.Terms) string {
	var kinds []string
	for kind, occurs := range map[string]bool{"IRIs": len(objects.Prefixes) > 0, "literals": objects.Literals, "blank nodes": objects.Blanks} {
		if occurs && objects.Scanned {
			kinds = append(kinds, kind)
		}
	}
	return strings.Join(sortedSet(kinds), ", ")
}
