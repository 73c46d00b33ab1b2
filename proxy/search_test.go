package proxy

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

const searchOn = "[search]\nenabled = true\n"

func searchPath(keywords string) string { return "/search?q=" + url.QueryEscape(keywords) }

func TestSearchAcrossBackends(t *testing.T) {
	types := sparqltest.ServeTriG(t, `<http://f/alien> a <http://v/FeatureFilm> . <http://f/heat> a <http://v/FeatureFilm> .`)
	p := startPair(t, searchOn+backendTable("types", types.URL))
	body := p.get(searchPath("feature films SCÖTT")).want(200).wantHeader("Content-Type", "application/json").body
	var answer struct {
		Results []struct {
			Score    float64
			Entities []string
			Triples  [][3]string
			Query    string
		}
	}
	if err := json.Unmarshal([]byte(body), &answer); err != nil || len(answer.Results) != 1 {
		t.Fatalf("%v in %s", err, body)
	}
	result := answer.Results[0]
	if result.Score <= 0 || strings.Join(result.Entities, " ") != "http://f/alien http://p/scott" || result.Triples[0] != [3]string{"<http://f/alien>", "<http://v/director>", "<http://p/scott>"} {
		t.Errorf("got %+v", result)
	}
	p.query(result.Query).want(200, "http://f/alien")
	p.do("POST", "/search", "q=films&limit=1", "Content-Type: application/x-www-form-urlencoded").want(200, `"truncated":true`)
	p.get(searchPath("Alien Scot")).want(200, `"http://p/scott"`, `\"Scot\" was read as \"Scott\"`)
	p.get(searchPath("Zanzibar")).want(200, `"results":[]`, `"unknown":[{"keyword":"Zanzibar"`)

	types.Intercept(canned(http.StatusInternalServerError, "out of order"))
	p.get(searchPath("films")).want(200, `"complete":false`, `backend \"types\" failed`)
}

func TestSearchRefusals(t *testing.T) {
	off := startPair(t, "")
	off.get(searchPath("Alien")).want(404, "[search]")
	if _, err := os.Stat(filepath.Join(off.dir, "data", "search")); err == nil {
		t.Error("labels were copied though search is off")
	}
	p := startPair(t, searchOn)
	p.get("/search").want(400, `"q"`)
	p.get(searchPath("?!")).want(400, "no keyword")
	p.get(searchPath("Alien")+"&limit=0").want(400, `"limit"`)
	p.get(searchPath("Alien")+"&limit=1001").want(400, "1000")
	p.get(searchPath("Alien")+"&more=perhaps").want(400, `"more"`)
}

func TestSearchIndexIsBuiltBeforeReadiness(t *testing.T) {
	films := sparqltest.ServeTriG(t, filmsData)
	held := newGate(t, films)
	gateway, err := OpenTOML(searchOn+backendTable("films", films.URL), t.TempDir(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := serveRig(t, gateway)
	<-held.arrived
	r.get("/readyz").want(503)
	r.get(searchPath("Alien")).want(503, "being built")
	held.open()
	r.await("readiness", r.Ready)
	r.get(searchPath("director Alien")).want(200, "http://p/scott")
}

func TestSearchFollowsWrites(t *testing.T) {
	p := startPair(t, searchOn, "writable = true")
	p.get(searchPath("Ran")).want(200, `"unknown"`)
	p.films.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		if query != "" {
			return false
		}
		changed, err := memory.FromTriG("films", filmsData+`<http://f/ran> <http://v/title> "Ran" .`)
		if err != nil {
			t.Error(err)
		}
		p.films.SetData(changed)
		w.WriteHeader(http.StatusNoContent)
		return true
	})
	p.update("/backends/films/sparql", `INSERT DATA { <http://f/ran> <http://v/title> "Ran" }`).want(204)
	p.await("the new title", func() bool { return strings.Contains(p.get(searchPath("Ran")).body, "http://f/ran") })
}

func TestSearchLeavesOutBackendsWithForwardedCredentials(t *testing.T) {
	p := &pair{films: sparqltest.ServeTriG(t, filmsData), people: sparqltest.ServeTriG(t, peopleData)}
	p.rig = startRig(t, p.configuration(searchOn, "forward_credentials = true"))
	p.get(searchPath("Alien")).want(200, `"unknown"`)
	p.get(searchPath("Scott")).want(200, "http://p/scott", `"complete":true`)
	wantRequests(t, p.films, 0)
}
