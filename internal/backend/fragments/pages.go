package fragments

import (
	"context"
	"fmt"
	"hash/maphash"
	"io"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	// The formats with graphs come first, since only they set data apart from controls for certain.
	accept       = "application/trig,application/n-quads;q=0.9,text/turtle;q=0.3,application/n-triples;q=0.2"
	maxPageBytes = 8 << 20
	formLifetime = time.Hour
	// mostKeptBytes bounds the first pages that one query keeps of one server.
	mostKeptBytes = 2 << 20
)

type datedForm struct {
	tpf.Form
	read time.Time
}

type page struct {
	tpf.Paging
	quads []rdf.Quad
	bytes int
}

// firstPages were fetched for their counts, and are kept for when the same query reads their fragments.
type firstPages struct {
	mutex sync.Mutex
	pages map[string]*page
	bytes int
}

func (s *Source) get(ctx context.Context, query string) (*tpf.Page, int, error) {
	response, err := s.client.Forward(ctx, &remote.ForwardRequest{
		Method: "GET", RawQuery: []byte(s.upstream.Query(query)), Gzip: s.gzip, Headers: []remote.Header{{Name: "Accept", Value: []byte(accept)}},
	})
	if err != nil {
		return nil, 0, err
	}
	defer response.Close()
	if response.Status != 200 {
		return nil, 0, &backend.Error{Backend: s.Name(), Failure: backend.Unavailable, Status: response.Status, Err: fmt.Errorf("status %d", response.Status)}
	}
	contentType := string(response.ContentType())
	backend.MeterOf(ctx).Expire(response.Lifetime())
	body, err := io.ReadAll(io.LimitReader(response, maxPageBytes+1))
	if err != nil {
		return nil, 0, err
	}
	if len(body) > maxPageBytes {
		return nil, 0, s.broken("a page is larger than %d MiB", maxPageBytes>>20)
	}
	parsed, err := tpf.Parse(contentType, body, s.upstream.URL(query))
	if err != nil {
		return nil, 0, s.broken("%v", err)
	}
	if !parsed.HasControls() {
		return nil, 0, s.broken("a page has no search form, so it is cut short or no fragment")
	}
	return parsed, len(body), nil
}

func (s *Source) searchForm(ctx context.Context) (tpf.Form, error) {
	form := s.form.Load()
	if form == nil || time.Since(form.read) > formLifetime {
		start, _, err := s.get(ctx, "")
		if err != nil {
			return tpf.Form{}, err
		}
		form = &datedForm{start.Form(), time.Now()}
		s.form.Store(form)
	}
	return form.Form, nil
}

func (s *Source) page(ctx context.Context, form tpf.Form, query string, keep bool) (*page, error) {
	kept := backend.KeptFor[firstPages](ctx, s.Name())
	kept.mutex.Lock()
	known := kept.pages[query]
	kept.mutex.Unlock()
	if known != nil {
		return known, nil
	}
	parsed, size, err := s.get(ctx, query)
	if err != nil {
		return nil, err
	}
	p := &page{quads: parsed.Quads(), bytes: size}
	if p.Paging, err = parsed.Paging(); err != nil {
		return nil, s.broken("%v", err)
	}
	if p.Total < 0 {
		return nil, s.broken("a page has no count, so it may be cut short")
	}
	if err := s.restore(p.quads, form.DefaultGraph); err != nil {
		return nil, err
	}
	kept.mutex.Lock()
	defer kept.mutex.Unlock()
	if keep && kept.bytes+size <= mostKeptBytes {
		if kept.bytes += size; kept.pages == nil {
			kept.pages = map[string]*page{}
		}
		kept.pages[query] = p
	}
	return p, nil
}

// Extent reads a fragment's first page. A pattern for any named graph is counted with the default graph.
func (s *Source) Extent(ctx context.Context, selector backend.Selector) (extent backend.Extent, err error) {
	form, err := s.searchForm(ctx)
	if err != nil {
		return extent, err
	}
	for _, query := range s.queriesFor(form, selector) {
		first, err := s.page(ctx, form, query, true)
		if err != nil {
			return extent, err
		}
		perPage := max(first.PerPage, int64(len(first.quads)), 1)
		if extent.Quads += max(first.Total, int64(len(first.quads))); first.Next != "" {
			extent.Quads, extent.Pages = max(extent.Quads, 1), extent.Pages+max((first.Total-1)/perPage, 1)
		}
	}
	return extent, nil
}

// Read follows the pages of a fragment to a proved end.
func (s *Source) Read(ctx context.Context, selector backend.Selector, visit func([]rdf.Quad) error) error {
	form, err := s.searchForm(ctx)
	if err != nil {
		return err
	}
	r := reading{Source: s, seed: maphash.MakeSeed(), places: map[uint64]place{}}
	defer r.held.Release(ctx)
	for r.spelling, r.first = range s.queriesFor(form, selector) {
		if err := r.follow(ctx, form, selector, visit); err != nil {
			return err
		}
	}
	return nil
}

// reading remembers where it has met each quad. One that comes on two pages has pushed another off them.
type reading struct {
	*Source
	spelling int
	first    string
	seed     maphash.Seed
	places   map[uint64]place
	held     backend.Holding
}

type place struct{ spelling, page int32 }

func (r *reading) follow(ctx context.Context, form tpf.Form, selector backend.Selector, visit func([]rdf.Quad) error) error {
	const bytesPerQuad = 32
	followed, perPage := map[string]bool{}, int64(0)
	for query := r.first; ; {
		p, err := r.page(ctx, form, query, false)
		if err == nil {
			err = r.held.Take(ctx, int64(bytesPerQuad*len(p.quads)+len(query)))
		}
		if err != nil {
			return err
		}
		followed[query], perPage = true, max(perPage, p.PerPage, int64(len(p.quads)))
		switch paged := p.PerPage > 0 || len(followed) > 1; {
		case p.Next != "" && followed[p.Next]:
			return r.broken("the links to next pages go round in a circle")
		case p.Next == "" && paged && p.Total > perPage*int64(len(followed)):
			return &backend.Error{Backend: r.Name(), Failure: backend.Capped, Err: fmt.Errorf("a fragment of %d triples ends at page %d", p.Total, len(followed))}
		}
		matches, err := r.sift(p.quads, selector, place{int32(r.spelling), int32(len(followed))})
		if err == nil {
			err = visit(matches)
		}
		if query = p.Next; err != nil || query == "" {
			return err
		}
	}
}

func (r *reading) sift(quads []rdf.Quad, selector backend.Selector, here place) (matches []rdf.Quad, err error) {
	for _, q := range quads {
		// The hash of a Term itself lasts only while a term of its datatype is held.
		hash := maphash.Comparable(r.seed, [...]string{q.S.Value(), q.P.Value(), q.O.String(), q.G.Value()})
		switch before, met := r.places[hash]; {
		case !met && selector.Selects(q):
			matches = append(matches, q)
		case met && before.spelling == here.spelling && before.page != here.page:
			return nil, r.broken("pages of a fragment overlap: its order is not stable, or it has just been changed")
		}
		r.places[hash] = here
	}
	return matches, nil
}
