package proxy

import (
	"fmt"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

func TestRepeatedQueryIsServedFromTheCache(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	for _, text := range []string{titlesQuery, joinQuery} {
		first := p.query(text).want(200).wantHeader(headerCache, cacheMiss)
		p.films.Reset()
		second := p.query(text).want(200, first.body).wantHeader(headerCache, cacheHit).wantHeader("Age", "0")
		for _, name := range []string{"Etag", "Content-Type", headerBackends} {
			second.wantHeader(name, first.header.Get(name))
		}
		p.query(text, `If-None-Match: "other", `+first.header.Get("Etag")).want(304)
		p.query(text, `If-None-Match: "other"`).want(200, first.body)
		wantRequests(t, p.films, 0)
	}
}

func TestCacheKeepsDifferentRequestsApart(t *testing.T) {
	t.Parallel()
	p := startPair(t, "access.anonymous = ['read']\n[[client]]\nname = 'a'\ntoken = 'a-token'")
	path := queryPath(titlesQuery)
	p.get(path).want(200, "Alien")
	for _, got := range []reply{
		p.get(path, "Accept: text/csv"), p.get(path + "&format=xml"), p.get(path + "&default-graph-uri=urn:g"),
		p.get("/backends/people" + path), p.get(path, "Authorization: Bearer a-token"),
	} {
		got.want(200).wantHeader(headerCache, cacheMiss)
	}
}

func TestVolatileAnswersAreNeverCached(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	for _, function := range []string{"RAND", "NOW", "UUID", "STRUUID"} {
		for range 2 {
			p.query(fmt.Sprintf("SELECT (%s() AS ?x) { ?s <http://v/title> ?o }", function)).want(200).wantHeader(headerCache, cacheBypass)
		}
	}
}

func TestCacheControl(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.query(titlesQuery, "Cache-Control: only-if-cached").want(504)
	p.query(titlesQuery, "Cache-Control: no-store").want(200).wantHeader(headerCache, cacheBypass)
	p.query(titlesQuery).wantHeader(headerCache, cacheMiss)
	p.query(titlesQuery, "Cache-Control: max-age=60, only-if-cached").wantHeader(headerCache, cacheHit)
	p.query(titlesQuery, "Cache-Control: max-age=0").wantHeader(headerCache, cacheMiss)

	// The catalog says that people has no titles.
	changed, err := memory.FromTriG("people", `<http://p/book> <http://v/title> "Unseen" .`)
	if err != nil {
		t.Fatal(err)
	}
	p.people.SetData(changed)
	p.query(titlesQuery, "Cache-Control: no-cache").want(200, "Unseen", "Alien")
	p.query(titlesQuery, "Pragma: no-cache").want(200, "Unseen")

	p.films.Intercept(canned(200, openResults(1)+"]}}", "Cache-Control: no-store"))
	for range 2 {
		p.query(titlesQuery+" ").want(200).wantHeader(headerCache, cacheBypass)
	}
}

func TestIdenticalConcurrentQueriesCostOneRequest(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	held := newGate(t, p.films)
	var all []<-chan reply
	for range 10 {
		all = append(all, inBackground(func() reply { return p.query(titlesQuery) }))
	}
	p.await("all requests", func() bool { return p.requests.Load() == 10 })
	held.open()
	for _, replies := range all {
		(<-replies).want(200, "Alien")
	}
	wantRequests(t, p.films, 1)
}

func TestCatalogChangeClearsTheCache(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.query(titlesQuery)
	p.state.Load().Catalogs.Announce("people", ledger.Announcement())
	p.query(titlesQuery).want(200).wantHeader(headerCache, cacheMiss)
}
