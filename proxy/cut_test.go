package proxy

import (
	"net/http"
	"net/http/httptrace"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestTheCauseOfACutAnswerCanBeLookedUp(t *testing.T) {
	const ann, bob, boss = "Authorization: Bearer the-token-of-ann-is-long", "Authorization: Bearer the-token-of-bob-is-long", "Authorization: Bearer the-token-of-the-boss"
	good, failing := sparqltest.ServeTriG(t, "<urn:s> <urn:p> 1 ."), sparqltest.ServeTriG(t, "<urn:s> <urn:p> 2 .")
	r := startRig(t, `access.anonymous = ["read"]
client = [{name = "ann", token = "the-token-of-ann-is-long"}, {name = "bob", token = "the-token-of-bob-is-long"}, {name = "boss", token = "the-token-of-the-boss", rights = ["read", "admin"]}]
`+backendTable("good", good.URL)+backendTable("failing", failing.URL, "retries = 0"))
	cut := func(headers ...string) string {
		t.Helper()
		begun := make(chan struct{})
		failing.Intercept(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
			<-begun
			http.Error(w, "inner detail", http.StatusServiceUnavailable)
			return true
		})
		ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{GotFirstResponseByte: func() { close(begun) }})
		reply := r.doContext(ctx, "GET", queryPath("SELECT * { <urn:s> ?p ?o }"), "", headers...)
		if reply.err == nil {
			t.Fatalf("got status %d and a whole body", reply.status)
		}
		path := "/failure?id=" + reply.header.Get(headerRequestID)
		r.await("the cut is noted", func() bool { return r.get(path, boss).status == http.StatusOK })
		return path
	}
	own := cut(ann)
	r.get(own, ann).want(200, `"status":502`, `"backend":"failing"`, "inner detail")
	r.get(own, bob).want(404)
	r.get(own).want(404)
	if reply := r.get(cut()).want(200, `"backend":"failing"`); strings.Contains(reply.body, "inner detail") {
		t.Errorf("a stranger reads %s", reply.body)
	}
	r.query("ASK { <urn:s> ?p 2 }").want(502).wantHeader(headerFailed, "failing")
}

func TestAPartialAnswerFromOneRemainingBackend(t *testing.T) {
	for param, key := range map[string]string{"&partial=true": "", "": "optional = true"} {
		good, failing := sparqltest.ServeTriG(t, `<urn:s> <urn:p> "kept" .`), sparqltest.ServeTriG(t, `<urn:s> <urn:q> "lost" .`)
		r := startRig(t, backendTable("good", good.URL)+backendTable("failing", failing.URL, "retries = 0", key))
		failing.Intercept(canned(http.StatusServiceUnavailable, "down"))
		r.get(queryPath("SELECT * { <urn:s> ?p ?o }")+param).want(200, "kept").wantHeader(headerMissing, "failing")
	}
}
