package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestCatalogLearnsThePatternsThatClientsAsk(t *testing.T) {
	// Both have every chain of three predicates, which is as far as the size budget goes.
	const prefixes = "@prefix v: <http://v/> . @prefix : "
	broken := sparqltest.ServeTriG(t, prefixes+"<http://broken/> . :a1 v:p :b1 . :b1 v:q :c1 . :c1 v:r :d1 . :b2 v:q :c2 . :c2 v:r :d2 . :d2 v:s :e2 .")
	whole := sparqltest.ServeTriG(t, prefixes+"<http://whole/> . :a v:p :b . :b v:q :c . :c v:r :d . :d v:s :e .")
	g := startGateway(t, fmt.Sprintf("[[backend]]\nname = \"broken\"\nurl = %q\n[[backend]]\nname = \"whole\"\nurl = %q\n", broken.URL, whole.URL))
	asked := func() string {
		const chain = "PREFIX v: <http://v/> SELECT * { ?a v:p ?b . ?b v:q ?c . ?c v:r ?d . ?d v:s ?e }"
		response, err := http.Get(g.url + "/sparql?query=" + url.QueryEscape(chain))
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		http.DefaultClient.CloseIdleConnections()
		return response.Header.Get("Sieve-Backends")
	}
	if got := asked(); got != "broken, whole" {
		t.Fatalf("at first the gateway asked %q", got)
	}
	g.stop()
	outputOf(t, exec.Command(binary, "catalog", "build", "--config", g.config))
	g.start(t)
	if got := asked(); got != "whole" {
		t.Errorf("with the new catalogs the gateway asked %q", got)
	}
}
