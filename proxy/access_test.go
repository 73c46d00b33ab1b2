package proxy

import (
	"crypto/tls"
	"encoding/base64"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testcert"
)

const threeClients = `
[[client]]
name = "reader"
password = "reader-secret"
[[client]]
name = "writer"
token = "writer-secret"
rights = ["write"]
[[client]]
name = "monitor"
token = "monitor-secret"
rights = ["admin"]
`

func basic(login string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(login))
}

func TestRightsAreSeparate(t *testing.T) {
	t.Parallel()
	p := startPair(t, threeClients, "writable = true")
	recordUpdates(p.films, func() {})
	for credentials, want := range map[string][3]int{
		"X-None: 1":                            {401, 401, 401},
		basic("reader:wrong"):                  {401, 401, 401},
		basic("writer:writer-secret"):          {401, 401, 401},
		"Authorization: Bearer reader-secret":  {401, 401, 401},
		basic("reader:reader-secret"):          {200, 403, 403},
		"Authorization: bearer writer-secret":  {403, 204, 403},
		"Authorization: Bearer monitor-secret": {403, 403, 200},
	} {
		got := [3]int{p.query(titlesQuery, credentials).status, p.update("/sparql", insertName, credentials).status, p.get("/metrics", credentials).status}
		if explain := p.get("/explain?query=ASK%7B%7D", credentials).status; got != want || explain != want[0] {
			t.Errorf("%s: got %v and %d, want %v", credentials, got, explain, want)
		}
		p.get("/healthz", credentials).want(200)
		p.get("/readyz", credentials).want(200)
	}
	p.query(titlesQuery).wantHeader("Www-Authenticate", `Basic realm="sparqlsieve", charset="UTF-8" | Bearer realm="sparqlsieve"`)
}

func TestAdminAndWriteAreLocalByDefault(t *testing.T) {
	t.Parallel()
	p := startPair(t, "", "writable = true")
	updates := recordUpdates(p.films, func() {})
	p.get("/metrics").want(200)
	for _, sign := range []string{"X-Forwarded-For: 127.0.0.1", "Forwarded: for=192.0.2.1", "Host: rebound.example", "Origin: http://page.example"} {
		p.get("/metrics", sign).want(403)
		p.update("/sparql", insertName, sign).want(403)
		p.query(titlesQuery, sign).want(200)
	}
	if len(updates.all()) > 0 {
		t.Error("an update got through")
	}
}

func TestPageOnAnotherOriginCannotUpdate(t *testing.T) {
	t.Parallel()
	p := startPair(t, "access.anonymous = ['read', 'write']\n"+threeClients, "writable = true")
	updates := recordUpdates(p.films, func() {})
	for _, sign := range []string{"Origin: http://page.example", "Origin: null", "Origin: http://127.0.0.1:1", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
		p.do("POST", "/sparql", "update=CLEAR+ALL", formHeader, sign, "Authorization: Bearer writer-secret").want(403, "another origin")
	}
	p.update("/sparql", insertName, "Origin: "+p.url).want(204)
	if got := updates.all(); len(got) != 1 {
		t.Errorf("updates: %v", got)
	}
}

func TestCORS(t *testing.T) {
	t.Parallel()
	const origin, allowed = "Origin: http://page.example", "Access-Control-Allow-Origin"
	open := startPair(t, "")
	open.query(titlesQuery, origin).want(200).wantHeader(allowed, "*").wantHeader("Access-Control-Expose-Headers", exposedHeaders)
	open.query("broken", origin).want(400).wantHeader(allowed, "*")
	open.get("/metrics", origin).wantHeader(allowed, "")

	listed := startPair(t, "access.origins = ['http://page.example']\n"+threeClients)
	listed.do("OPTIONS", "/sparql", "", origin, "Access-Control-Request-Method: POST").want(204).
		wantHeader(allowed, "http://page.example").wantHeader("Access-Control-Allow-Methods", "GET, HEAD, POST, QUERY")
	listed.query(titlesQuery, "Origin: http://other.example").wantHeader(allowed, "")
}

func TestCredentialsGoOnlyWhereConfigured(t *testing.T) {
	t.Parallel()
	p := startPair(t, "log.access = true", "forward_credentials = true")
	p.films.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		return r.Header.Get("Authorization") != "Bearer member-secret" && canned(401, "members only", "WWW-Authenticate: Bearer")(w, r, query)
	})
	var leaked atomic.Bool
	p.people.Intercept(func(_ http.ResponseWriter, r *http.Request, _ string) bool {
		leaked.CompareAndSwap(false, r.Header.Get("Authorization") != "")
		return false
	})
	for _, text := range []string{titlesQuery, joinQuery} {
		p.query(text, "Authorization: Bearer member-secret").want(200, "Alien").wantHeader(headerCache, cacheBypass)
		p.query(text).want(502, `"films"`, "401")
	}
	p.get("/backends/films"+queryPath(titlesQuery)).want(401).wantHeader("Www-Authenticate", "Bearer")
	if leaked.Load() || strings.Contains(p.log.String()+p.captured(), "member-secret") {
		t.Error("the credential leaked")
	}
}

func TestBackendSecretsStayHidden(t *testing.T) {
	t.Parallel()
	films, people := sparqltest.ServeTriG(t, filmsData), sparqltest.ServeTriG(t, peopleData)
	var sent atomic.Value
	films.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		_, password, _ := r.BasicAuth()
		sent.Store(password + " " + r.Header.Get("X-Key"))
		return canned(500, "rejected "+sent.Load().(string))(w, r, query)
	})
	withLogin := strings.Replace(films.URL, "//", "//user:first-secret@", 1)
	r := startRig(t, "log.access = true\n"+backendTable("films", withLogin, `headers.X-Key = "second-secret"`, "retries = 0")+backendTable("people", people.URL))
	shown := r.query(titlesQuery).want(502).body + r.query(joinQuery).want(502).body + r.get("/backends/films"+queryPath(titlesQuery)).body +
		r.get("/explain?analyze=true&query=ASK%7B?s+?p+?o%7D").body + r.get("/metrics").body + r.captured() + r.log.String()
	if sent.Load() != "first-secret second-secret" || strings.Contains(shown, "-secret") {
		t.Errorf("sent %q, shown:\n%s", sent.Load(), shown)
	}
}

func TestTLSWithARenewedCertificate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	roots := testcert.Write(t, dir)
	r := startRigIn(t, dir, "[tls]\ncert = 'cert.pem'\nkey = 'key.pem'\n"+backendTable("films", sparqltest.ServeTriG(t, filmsData).URL))
	if plain := r.get("/healthz"); plain.status == 200 || !r.Secure() {
		t.Error("plain HTTP is served")
	}
	r.url = strings.Replace(r.url, "http", "https", 1)
	for range 2 {
		r.client.CloseIdleConnections()
		r.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}}
		r.query(titlesQuery).want(200, "Alien")
		r.get("/sparql").want(200, "<"+r.url+"/sparql>")
		roots = testcert.Write(t, dir)
		if err := r.Reload(); err != nil {
			t.Fatal(err)
		}
	}
}
