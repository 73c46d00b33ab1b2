package tpf

import (
	"net/url"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestLocation(t *testing.T) {
	for link, want := range map[string]string{
		server + "?page=2#x":        gateway + "?page=2#x",
		"https://INNER:3000/films/": gateway,
		"?page=2":                   gateway + "?page=2",
		server + "2":                server + "2",
		"/other":                    "http://inner:3000/other",
		"http://inner:30001/films":  "http://inner:30001/films",
	} {
		if got := links(server).Location(link); got != want || links(server).Covers(link) != strings.HasPrefix(want, gateway) {
			t.Errorf("%s became %s", link, got)
		}
	}
	const header = `<HOME?page=2>; rel=next; title="a <b> \" <c>", <http://other/>; rel=timegate`
	if got := links(server).LinkHeader(strings.ReplaceAll(header, "HOME", server)); got != strings.ReplaceAll(header, "HOME", gateway) {
		t.Errorf("got %s", got)
	}
}

func TestTheServersOwnParametersAreHidden(t *testing.T) {
	const address = "http://ann:pw@inner:3000/films?key=k"
	upstream := must(NewUpstream(address))
	if query := upstream.Query("subject=a&%6Bey=mine"); query != "subject=a" || upstream.URL(query) != server+"?key=k&subject=a" {
		t.Errorf("asks for %s", upstream.URL(query))
	}
	for link, want := range map[string]string{"?key=k&page=2": "?page=2", "?key=k#dataset": "#dataset", "?key=k{&subject}": "{?subject}"} {
		if got, _ := links(address).move(server+link, ""); got != gateway+want {
			t.Errorf("%s became %s", link, got)
		}
	}
	if _, err := NewUpstream("file:///films"); err == nil {
		t.Error("a file is accepted")
	}
}

func TestAccept(t *testing.T) {
	for header, want := range map[string]string{
		"text/html, application/rdf+xml":              "",
		"TEXT/Turtle;charset=utf-8; q=0.5, text/html": "text/turtle;q=0.5",
		"text/*;q=0.1, text/n3;q=0.0":                 "text/turtle;q=0.1",
		"":                                            strings.Join(mediaTypes(), ",") + ",application/json",
	} {
		if got := Accept(header); got != want {
			t.Errorf("%q became %q", header, got)
		}
	}
}

func TestRequested(t *testing.T) {
	integer := `"1"^^<` + rdf.XSDInteger + ">"
	for text, want := range map[string]string{
		"": "", "?o": "", "_:b": "", "http://a/b;c": "<http://a/b;c>", "<urn:a>": "<urn:a>",
		`"a "b""@EN`: `"a \"b\""@en`, `"1"^^` + rdf.XSDInteger: integer, integer: integer, `"a"^^` + rdf.XSDString: `"a"`,
	} {
		if got := Requested("/f?page=x&object=" + url.QueryEscape(text)); got.Pattern != [3]string{"", "", want} || got.Page != 1 {
			t.Errorf("%s became %+v", text, got)
		}
	}
}
