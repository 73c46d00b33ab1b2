package proxy

import (
	"net/http"
	"strings"
	"testing"
)

const alienAndScott = "/connect?from=Alien&to=http://p/scott"

func TestConnectAnswersInEachFormat(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.get(alienAndScott+"&budget=0").wantHeader("Content-Type", "application/json").wantHeader(headerBackends, "films, people").want(200,
		`"nodes":["http://f/alien","http://p/scott"]`, `"edges":[{"s":"http://f/alien","p":"http://v/director","o":"http://p/scott","current":1}]`)
	p.get(alienAndScott, "Accept: text/turtle, application/json;q=0.5").want(200, "<http://v/director> <http://p/scott>")
	p.get(alienAndScott+"&format=dot&heuristics=span,class").want(200, "digraph", `"Scott"`)
	if policy := p.get(alienAndScott+"&format=svg").want(200, "<svg", ">Scott<").header.Get("Content-Security-Policy"); !strings.Contains(policy, "sandbox") {
		t.Errorf("the picture's policy is %q", policy)
	}
	p.do("POST", "/connect", "from=Heat&to=Scott", "Content-Type: application/x-www-form-urlencoded").want(200, `"outcome":"unconnected"`, `"nodes":[],"edges":[]`)
	if got := strings.Count(p.captured(), `"/connect"`); got != 5 {
		t.Errorf("%d requests were captured, want 5", got)
	}
}

func TestConnectRefusals(t *testing.T) {
	t.Parallel()
	p := startPair(t, "")
	p.get("/connect?from=Alien").want(400, "both needed")
	p.get(alienAndScott+"&budget=many").want(400, `"budget"`)
	p.get(alienAndScott+"&budget=-1").want(400, "from 0 to 200")
	p.get(alienAndScott+"&heuristics=luck").want(400, `"luck"`)
	p.get(alienAndScott+"&format=png").want(406, "svg")
	p.get(alienAndScott, "Accept: image/png").want(406, "image/svg+xml")
	wantRequests(t, p.films, 0)
	p.get("/connect?from=Alien&to=Nobody").want(404, `to: nothing is named "Nobody"`)
	p.films.Intercept(canned(http.StatusInternalServerError, "down"))
	p.get(alienAndScott).want(502, `"films"`)
	startPair(t, "access = { anonymous = [], local = [] }").get(alienAndScott).want(403, "read")
}

func TestConnectUsesTheSearchIndex(t *testing.T) {
	t.Parallel()
	startPair(t, "search.enabled = true").get("/connect?from=alien&to=SCOTT").want(200, `"outcome":"connected"`)
}
