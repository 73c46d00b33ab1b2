package protocol

import (
	"bufio"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func statusOf(err error) int {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Status
	}
	return 0
}

func readRequest(method, query, contentType, body string) (*Request, error) {
	var http fasthttp.Request
	http.Header.SetMethod(method)
	http.SetRequestURI("/sparql?" + query)
	http.Header.SetContentType(contentType)
	http.SetBodyString(body)
	request := &Request{}
	return request, request.Read(&http)
}

func TestRead(t *testing.T) {
	for _, test := range []struct {
		method, query, contentType, body string
		status                           int
		operation                        Operation
		text                             string
	}{
		{"GET", "", "", "", 0, None, ""},
		{"GET", "query=ASK+%7B%7D", "", "", 0, Query, "ASK {}"},
		{"GET", "query=a;update=b", "", "", 0, Query, "a;update=b"},
		{"GET", "query=a", UpdateType, "DROP ALL", 0, Query, "a"},
		{"POST", "query=a", "", "", 0, Query, "a"},
		{"POST", "", "Application/X-WWW-Form-URLEncoded; Charset=\"UTF-8\"", "query=%C3%A9", 0, Query, "é"},
		{"POST", "", FormType + "; charset=ISO-8859-1", "query=a", 0, Query, "a"},
		{"POST", "", QueryType, "\ufeffASK {}", 0, Query, "ASK {}"},
		{"POST", "", UpdateType, "CLEAR ALL", 0, Update, "CLEAR ALL"},
		{"POST", "", FormType, "%75pdate=a", 0, Update, "a"},
		{method: "GET", query: "query=", status: 400},
		{method: "GET", query: "query=%E9", status: 400},
		{method: "GET", query: "update=a", status: 400},
		{method: "GET", query: "query=a&query=a", status: 400},
		{method: "GET", query: "query=a&partial=maybe", status: 400},
		{method: "GET", query: "query=a&using-graph-uri=urn:g", status: 400},
		{method: "GET", query: "query=a&default-graph-uri=urn:g>+{", status: 400},
		{method: "POST", query: "update=a", contentType: FormType, status: 400},
		{method: "POST", query: "query=a", contentType: FormType, body: "update=b", status: 400},
		{method: "POST", query: "update=b", contentType: QueryType, body: "a", status: 400},
		{method: "POST", query: "query=a", contentType: UpdateType, body: "b", status: 400},
		{method: "POST", contentType: FormType, body: "other=1", status: 400},
		{method: "POST", query: "query=a", contentType: "multipart/form-data", body: "b", status: 415},
		{method: "POST", contentType: QueryType + "; charset=utf-7", body: "a", status: 415},
		{method: "POST", contentType: QueryType + "; charset=utf-8; charset=utf-16", body: "a", status: 415},
		{method: "POST", contentType: QueryType + "; charset=iso-8859-1", body: "é", status: 415},
	} {
		request, err := readRequest(test.method, test.query, test.contentType, test.body)
		if statusOf(err) != test.status || err == nil && (request.Operation != test.operation || string(request.Text) != test.text) {
			t.Errorf("%+v: got operation %d, text %q, error %v", test, request.Operation, request.Text, err)
		}
	}
}

func TestDatasetComesFromURLAndForm(t *testing.T) {
	request, err := readRequest("POST", "default-graph-uri=urn:a&default-graph-uri=", FormType, "query=q&named-graph-uri=urn:n&default-graph-uri=urn:b")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(&sparql.Dataset{Default: []string{"urn:a", "urn:b"}, Named: []string{"urn:n"}}, request.Dataset); diff != "" {
		t.Error(diff)
	}
}

func TestChoose(t *testing.T) {
	const json, xml = "application/sparql-results+json", "application/sparql-results+xml"
	for _, test := range []struct {
		form               sparql.Form
		name, accept, want string
	}{
		{sparql.Select, "", "", json},
		{sparql.Ask, "", "*/*", json},
		{sparql.Select, "", "text/*", "text/csv"},
		{sparql.Select, "", "TEXT/CSV; charset=utf-8", "text/csv"},
		{sparql.Select, "", "*/*, " + xml, xml},
		{sparql.Select, "", xml + "," + json, xml},
		{sparql.Select, "", xml + ";q=0.5, " + json + " ; Q=0.6", json},
		{sparql.Select, "", "*/*, " + json + ";q=0", xml},
		{sparql.Select, "", "text/html, image/gif, *; q=.2, */*; q=.2", json},
		{sparql.Select, "", "application/json", "application/json"},
		{sparql.Select, "", "text/turtle", ""},
		{sparql.Select, "", "*/*;q=0", ""},
		{sparql.Select, "csv", json, "text/csv"},
		{sparql.Select, "application/sparql-results xml", "", xml},
		{sparql.Select, "turtle", xml, xml},
		{sparql.Select, "pdf", json, ""},
		{sparql.Construct, "", "", "text/turtle"},
		{sparql.Construct, "", `application/ld+json;profile="a,b;q=0", text/turtle;q=0.9`, "application/ld+json"},
		{sparql.Construct, "xml", "", "application/rdf+xml"},
		{sparql.Describe, "json", "", "application/ld+json"},
		{sparql.Describe, "", json, ""},
	} {
		offer, err := MenuFor(test.form).Choose([]byte(test.name), []byte(test.accept))
		if test.want == "" && statusOf(err) != 406 || test.want != "" && (err != nil || offer.MediaType != test.want) {
			t.Errorf("%+v: got %+v, %v", test, offer, err)
		}
	}
}

func TestAcceptsGzip(t *testing.T) {
	for header, want := range map[string]bool{
		"": false, "gzip": true, "br, GZIP;q=0.1": true, "gzip;q=0": false, "*": true, "*, gzip;q=0": false, "identity": false,
	} {
		if AcceptsGzip([]byte(header)) != want {
			t.Errorf("%q: want %v", header, want)
		}
	}
}

func TestParseCacheControl(t *testing.T) {
	for header, want := range map[string]CacheControl{
		"":                              {MaxAge: AnyAge},
		"No-Cache, no-store":            {NoCache: true, NoStore: true, MaxAge: AnyAge},
		`private="a, no-store"`:         {Private: true, MaxAge: AnyAge},
		`max-age="60", s-maxage=5`:      {MaxAge: 5 * time.Second},
		"max-age=soon , only-if-cached": {OnlyIfCached: true},
	} {
		if got := ParseCacheControl([]byte(header)); got != want {
			t.Errorf("%q: got %+v", header, got)
		}
	}
}

func TestCommonRequestIsReadWithoutAllocation(t *testing.T) {
	var http fasthttp.Request
	var request Request
	http.SetRequestURI("/sparql?query=ASK+%7B%7D")
	accept := []byte("application/sparql-results+json, application/sparql-results+xml;q=0.9, */*;q=0.1")
	if allocations := testing.AllocsPerRun(20, func() {
		_ = request.Read(&http)
		_, _ = MenuFor(sparql.Ask).Choose(request.FormatName(), accept)
		ParseCacheControl(accept)
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// FuzzRead checks against net/url that an accepted request holds exactly one operation.
func FuzzRead(f *testing.F) {
	f.Add("query=a&update=b", FormType, "query=c")
	f.Add("default-graph-uri=urn:a", QueryType+`; charset="utf-8"`, "ASK {}")
	f.Fuzz(func(t *testing.T, query, contentType, body string) {
		request, err := readRequest("POST", query, contentType, body)
		if err != nil {
			if statusOf(err)/100 != 4 {
				t.Fatalf("error %v has no 4xx status", err)
			}
			return
		}
		parsed, err := url.Parse("/sparql?" + query)
		if err != nil {
			return
		}
		if values := parsed.Query(); request.Operation == None || !utf8.Valid(request.Text) || values.Has("update") || len(values["query"]) > 1 {
			t.Fatalf("accepted operation %d with text %q", request.Operation, request.Text)
		}
	})
}

func FuzzHeaders(f *testing.F) {
	f.Add([]byte(`text/*;q=0.5;a="\",", */*, max-age=3`))
	f.Fuzz(func(t *testing.T, header []byte) {
		AcceptsGzip(header)
		NamesType(header)
		MatchesETag(header, []byte(`W/"1"`))
		if offer, err := MenuFor(sparql.Select).Choose(nil, header); (offer == nil) == (err == nil) {
			t.Fatalf("got %v and %v", offer, err)
		}
		if control := ParseCacheControl(header); control.MaxAge < 0 {
			t.Fatalf("negative age %v", control.MaxAge)
		}
	})
}

// FuzzForm checks against net/url that parameters are decoded alike, and that an encoded value can stand for its own in a request line.
func FuzzForm(f *testing.F) {
	for _, seed := range []string{"a=b+%7b%7D&&=&c&d=e=f", "a=1;b=2", "a=%&b=%4&c=%g1&d=%00%ff", "a=b c#d\r\n", "%61=é&=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var parsed form
		parsed.parse([]byte(text))
		got := url.Values{}
		for _, p := range parsed.parameters {
			got.Add(string(p.name), string(p.value))
			again, err := url.ParseQuery("x=" + string(p.encoded))
			if p.encoded != nil && (err != nil || len(again) != 1 || !slices.Equal(again["x"], []string{string(p.value)}) || !harmless.Match(p.encoded)) {
				t.Fatalf("%q would be sent for %q", p.encoded, p.value)
			}
		}
		want, err := url.ParseQuery(text)
		delete(got, "")
		delete(want, "")
		if diff := cmp.Diff(want, got); err == nil && diff != "" {
			t.Fatal(diff)
		}
	})
}

var harmless = regexp.MustCompile(`^[\w%+.~!'()*/-]*$`)

func TestTextIsEncodedAgainUnlessAllServersReadItAlike(t *testing.T) {
	for query, want := range map[string][2]string{
		"query=ASK+%7b%7D&format=x":  {"ASK {}", "ASK+%7b%7D"},
		"query=ASK;update=DROP+ALL":  {"ASK;update=DROP ALL", ""},
		"query=ASK+%u0044%":          {"ASK %u0044%", ""},
		"query=%EF%BB%BFASK+%7B%7D":  {"ASK {}", ""},
		"query=ASK{}&%71uery2=other": {"ASK{}", ""},
	} {
		request, err := readRequest("GET", query, "", "")
		if got := [2]string{string(request.Text), string(request.Encoded)}; err != nil || got != want {
			t.Errorf("%s: got %q, %v, want %q", query, got, err, want)
		}
	}
}

func TestListsJoinTheirLines(t *testing.T) {
	var header fasthttp.RequestHeader
	head := "GET / HTTP/1.1\r\nHost: h\r\ncache-control:\r\nACCEPT: a/b\r\nCookie: c=d\r\nCache-Control: no-cache\r\naccept: c/d\r\n\r\n"
	if err := header.Read(bufio.NewReader(strings.NewReader(head))); err != nil {
		t.Fatal(err)
	}
	lists := Lists{Pragma: []byte("of an earlier request")}
	lists.Read(&header)
	if diff := cmp.Diff(Lists{Accept: []byte("a/b,c/d"), CacheControl: []byte("no-cache")}, lists); diff != "" {
		t.Error(diff)
	}
}

func TestFormOfCountlessParametersIsRefused(t *testing.T) {
	for _, test := range []struct {
		contentType, parameter string
		status                 int
	}{{FormType, "&a", 400}, {strings.ToUpper(FormType) + ";a=b", "&a=b", 400}, {FormType, "&named-graph-uri=a:b", 0}, {QueryType, "&&", 0}} {
		var http fasthttp.Request
		http.Header.SetContentType(test.contentType)
		http.SetBodyString("query=ASK{}" + strings.Repeat(test.parameter, 10_000))
		if err := CheckForm(&http); statusOf(err) != test.status {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}
