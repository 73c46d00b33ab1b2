package e2e

import (
	"os"
	"os/exec"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/virtuosotest"
)

// pythonWith finds an interpreter that has a module. A system's packages are often not for the first one on the path.
func pythonWith(t *testing.T, module string) string {
	t.Helper()
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if exec.Command(python, "-c", "import "+module).Run() == nil {
			return python
		}
	}
	testenv.Missing(t, "needs Python with the module "+module)
	return ""
}

func TestRealClients(t *testing.T) {
	const (
		prefix  = "@prefix : <http://example.org/> . "
		pattern = "?film <http://example.org/title> ?title ; <http://example.org/director> ?person . ?person <http://example.org/name> ?name"
	)
	films := sparqltest.ServeTriG(t, prefix+`:f1 :title "A, \"quoted\"\ntitle" ; :director :p1 . :f2 :title "Été <&> 夏"@fr ; :director :p2 . :f3 :title "Alone" .`)
	people := sparqltest.ServeTriG(t, prefix+`:p1 :name "Person 1" . :p2 :name "Person 2" .`)
	endpoint := startGateway(t, backendTable("films", films.URL)+backendTable("people", people.URL)).url + "/sparql"
	check := func(t *testing.T, client *exec.Cmd, ways int) {
		var answers map[string][][]string
		if decodeJSON(t, outputOf(t, client), &answers); len(answers) != ways {
			t.Errorf("got %d ways of asking, want %d: %v", len(answers), ways, answers)
		}
		for way, got := range answers {
			if diff := cmp.Diff([][]string{{"A, \"quoted\"\ntitle", "Person 1"}, {"Été <&> 夏", "Person 2"}}, got); diff != "" {
				t.Errorf("%s (-want +got):\n%s", way, diff)
			}
		}
	}
	for module, ways := range map[string]int{"SPARQLWrapper": 6, "rdflib": 3} {
		t.Run(module, func(t *testing.T) {
			client := exec.Command(pythonWith(t, module), "testdata/clients.py", module, endpoint, pattern)
			client.Env = append(os.Environ(), "no_proxy=*")
			check(t, client, ways)
		})
	}
	t.Run("Comunica", func(t *testing.T) {
		needNodePackages(t, "@comunica/query-sparql")
		check(t, nodeCommand([]string{endpoint}, "testdata/comunica.cjs", endpoint, pattern), 2)
	})
}

func TestGraphStoreWithRDFLib(t *testing.T) {
	python, store := pythonWith(t, "rdflib"), virtuosotest.Start(t, 100)
	store.SQL(t, `GRANT SPARQL_UPDATE TO "SPARQL"`)
	store.SQL(t, `DB.DBA.RDF_DEFAULT_USER_PERMS_SET('nobody', 7)`)
	g := startGateway(t, backendTable("store", store.URL, "writable = true")+backendTable("other", sparqltest.ServeTriG(t, "<a:s> <a:p> 1 .").URL))
	client := exec.Command(python, "testdata/graphstore.py", g.url)
	client.Env = append(os.Environ(), "no_proxy=*")
	if got := string(outputOf(t, client)); got != "404\n" {
		t.Errorf("a graph that has been deleted gives %q", got)
	}
}
