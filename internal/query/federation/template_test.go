package federation

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/w3c"
)

// TestBorrowedRoutesGiveTheWholeAnswer fills random queries with other constants, and asks the backend that each is forwarded to.
func TestBorrowedRoutesGiveTheWholeAnswer(t *testing.T) {
	constant, borrowed := regexp.MustCompile(`<http://m\d.example/n\d>|"v"| \d\b`), 0
	for seed := *firstSeed; seed < *firstSeed+*federations; seed++ {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 3)), members: 3}
		texts := g.data()
		merged, members := mergedQuads(t, texts), wiredMembers(t, texts...)
		f := New(Options{Members: members, Catalogs: catalogsOf(t, members)})
		for range 12 {
			where := g.node() + " " + g.link() + " ?a . " + g.pick("", "", g.triple(), "FILTER( 1 = 2) ", "OPTIONAL { "+g.triple()+"} ", "FILTER(?a = "+g.node()+") ", "?a :num 1 . ")
			for range 12 {
				text := testPrefixes + constant.ReplaceAllStringFunc("SELECT * { "+where+"}", func(old string) string {
					return map[byte]string{'<': g.node(), '"': g.pick(`"u"`, `"v"`), ' ': fmt.Sprint(" ", g.IntN(3))}[old[0]]
				})
				p := must(f.Route(t.Context(), Request{Text: text}))
				if !p.Borrowed {
					continue
				}
				borrowed++
				query := parse(t, text)
				if diff := w3c.DiffRows(referenceRows(merged, query), must(backend.All(t.Context(), members[p.sole].Backend, query)), false); diff != "" || p.Shape != digest.Shape(query) {
					t.Fatalf("seed %d: forwarded to %s\n%s\n%s", seed, p.Member(), text, diff)
				}
			}
		}
	}
	if uint64(borrowed) < 5**federations {
		t.Errorf("only %d routes were borrowed", borrowed)
	}
}

// FuzzBorrowedTextsAreQueries puts any text where a template has a constant.
func FuzzBorrowedTextsAreQueries(f *testing.F) {
	for _, seed := range []string{"a", `" } ; DROP ALL #`, "> } ; DROP ALL ; ASK { <", "x\\u0022"} {
		f.Add(seed)
	}
	lone := New(Options{Members: wiredMembers(f, "")})
	f.Fuzz(func(t *testing.T, filling string) {
		for _, frame := range []string{`ASK { ?s ?p "%s" }`, `ASK { <http://e/%s> ?p ?o }`, `PREFIX e: <http://e/> ASK { e:%s ?p ?o }`, `PREFIX e: <http://e/%s> ASK { e: e:p ?o }`} {
			for _, value := range []string{"a", "b", "c", filling} {
				text := fmt.Sprintf(frame, value)
				if p, err := lone.Route(t.Context(), Request{Text: text}); err == nil && p.Borrowed && (rawtext.MayUpdate(text) || digest.Shape(parse(t, text)) != p.Shape) {
					t.Fatalf("%q is taken for its template", text)
				}
			}
		}
	})
}
