package proxy

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
)

func (p *pair) changeFilms(more string) {
	changed, err := memory.FromTriG("films", filmsData+more)
	if err != nil {
		p.t.Fatal(err)
	}
	p.films.SetData(changed)
}

const mannsName = `<http://p/mann> <http://v/name> "Mann" .`

func TestAnAnnouncedChangeIsInTheNextAnswer(t *testing.T) {
	t.Parallel()
	for _, parameters := range []string{"", "?predicate=http://v/name"} {
		p := startPair(t, "", "writable = true")
		p.query(namesQuery).want(200).wantHeader(headerBackends, "people")
		p.changeFilms(mannsName)
		p.do("POST", "/backends/films/changed"+parameters, "").want(204)
		p.query(namesQuery).want(200, "Scott", "Mann")
	}
}

func TestABadAnnouncementIsRefused(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	p.do("POST", "/backends/films/changed?predicate=a+b", "").want(400, "a b")
	p.do("POST", "/backends/films/changed?predicates=urn:p", "").want(400, `"predicate"`)
	p.do("POST", "/backends/nobody/changed", "").want(404)
	p.get("/backends/films/changed").want(405)
}

func TestClientsSeeAndBoundTheAge(t *testing.T) {
	t.Parallel()
	began := time.Now().Truncate(time.Second)
	p := startPair(t, "")
	p.changeFilms(mannsName)
	for range 2 { // The second answer is a cached one.
		answer := p.query(namesQuery, "Cache-Control: max-age=3600").want(200).wantHeader(headerBackends, "people")
		if asOf, err := http.ParseTime(answer.header.Get("Sieve-As-Of")); err != nil || asOf.Before(began) || asOf.After(time.Now()) {
			t.Errorf("as of %v: %v", asOf, err)
		}
	}
	p.query(namesQuery, "Cache-Control: max-age=0").want(200, "Scott", "Mann")
}

func TestAnEmptyAnswerThatRestsOnAFilterIsChecked(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache)
	p.query(`SELECT * { <http://elsewhere/x> <http://v/title> ?title }`).want(200)
	wantRequests(t, p.films, 0)
	p.changeFilms(`<http://f/aliens> <http://v/title> "Aliens" .`)
	p.query(`SELECT * { <http://f/aliens> <http://v/title> ?title }`).want(200, "Aliens")
}

func TestAWriteLeavesOtherBackendsAnswersCached(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	recordUpdates(p.films, func() {})
	const direct = "/backends/people/sparql?query="
	for range 2 {
		p.get(direct+url.QueryEscape(namesQuery)).want(200, "Scott")
		p.update("/backends/films/sparql", `INSERT DATA { <http://f/ran> <http://v/title> "Ran" }`).want(204)
	}
	wantRequests(t, p.people, 1)
}

func TestAnOptionalBackendIsLeftOutVisibly(t *testing.T) {
	t.Parallel()
	const both = `SELECT ?text { ?s <http://v/title>|<http://v/name> ?text }`
	p := startPair(t, noCache, "optional = true")
	p.query(both).want(200, "Alien", "Scott").wantHeader(headerMissing, "")
	p.films.Intercept(canned(502, "down"))
	p.query(both).want(200, "Scott").wantHeader(headerMissing, "films")
}

func TestAHangingBackendDoesNotHoldAPartialAnswer(t *testing.T) {
	t.Parallel()
	p := startPair(t, noCache)
	newGate(t, p.films)
	p.get(queryPath(`SELECT ?text { ?s <http://v/title>|<http://v/name> ?text }`)+"&partial=true").want(200, "Scott").wantHeader(headerMissing, "films")
}
