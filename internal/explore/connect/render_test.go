package connect

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func render(t *testing.T, name string) []byte {
	t.Helper()
	options := optionsFor(t, load(t, `:s :name "<b>\"A\" &amp; \\N\u001b" ; :knows :t ; :p [ :q :t ] . :t :knows :s .`), nil)
	format, _ := FindFormat(name)
	body, err := format.Render(find(t, options, sToT(1)))
	if err != nil {
		t.Fatal(err)
	}
	return body
}

func TestTurtleHoldsTheEdges(t *testing.T) {
	count := 0
	err := formats.ReadGraph(bytes.NewReader(render(t, "ttl")), formats.Turtle, "", func(rdf.Quad) error {
		count++
		return nil
	})
	if err != nil || count != 4 {
		t.Errorf("got %d triples, %v", count, err)
	}
}

func TestLabelsStayText(t *testing.T) {
	for name, want := range map[string]string{"text": `<b>"A" &amp; \N  <- knows ->  t`, "image/svg xml": `&lt;b&gt;&#34;A&#34; &amp;amp; \N`} {
		if got := string(render(t, name)); !strings.Contains(strings.ReplaceAll(got, "   <-", "  <-"), want) || strings.Contains(got, "\x1b") {
			t.Errorf("%s lacks %s:\n%s", name, want, got)
		}
	}
}

func TestGraphvizReadsTheDot(t *testing.T) {
	dot := exec.CommandContext(t.Context(), testenv.Program(t, "dot"), "-Tsvg")
	dot.Stdin = bytes.NewReader(render(t, "graphviz"))
	svg, err := dot.CombinedOutput()
	if err != nil || !bytes.Contains(svg, []byte(`&lt;b&gt;&quot;A&quot; &amp;amp; \N`)) {
		t.Errorf("%v:\n%s", err, svg)
	}
}
