package remote_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

const towns = "@prefix : <urn:x:> . :a :n 1 . :b :n 2 . :c :n 3 . :g { :a :in :g }"

// behind serves a store through a handler that may answer first, or change the answer.
func behind(t *testing.T, text string, first func(w http.ResponseWriter, r *http.Request, query string) bool, change *strings.Replacer) (string, *memory.Store) {
	truth, err := memory.FromTriG("truth", text)
	if err != nil {
		t.Fatal(err)
	}
	store := sparqltest.New(truth)
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		if first != nil && first(w, r, r.FormValue("query")) {
			return
		}
		recorder := httptest.NewRecorder()
		store.ServeHTTP(recorder, r)
		reply(recorder.Code, cmp.Or(change, strings.NewReplacer()).Replace(recorder.Body.String()))(w, r)
	}).URL, truth
}

func refusing(status int, page string, when func(r *http.Request, query string) bool) func(http.ResponseWriter, *http.Request, string) bool {
	return func(w http.ResponseWriter, r *http.Request, query string) bool {
		if !when(r, query) {
			return false
		}
		http.Error(w, page, status)
		return true
	}
}

func TestTheExamFindsAWayToAsk(t *testing.T) {
	has := func(word string) func(*http.Request, string) bool {
		return func(_ *http.Request, query string) bool { return strings.Contains(query, word) }
	}
	for finding, first := range map[string]func(http.ResponseWriter, *http.Request, string) bool{
		"takes only GET":       refusing(405, "no", func(r *http.Request, _ string) bool { return r.Method == "POST" }),
		"takes no posted form": refusing(400, "syntax", func(r *http.Request, query string) bool { return query != "" }),
		"refuses VALUES":       refusing(400, "syntax", has("VALUES")),
		"":                     refusing(400, "Latin-1", func(r *http.Request, _ string) bool { return !strings.Contains(r.Header.Get("Content-Type"), "UTF-8") }),
	} {
		address, truth := behind(t, towns, first, nil)
		client := examining(t, remote.Options{}, address)
		compare(t, client, truth, `SELECT * { VALUES ?s { :a :c } ?s :n ?n }`, `SELECT * { VALUES (?s ?n) { (:a UNDEF) (:a 1) } ?s :n ?n }`)
		if found := strings.Join(client.Health().Findings, ";"); found != finding {
			t.Errorf("found %q, want %q", found, finding)
		}
	}
}

func TestAStoreWithoutGraphsHasNone(t *testing.T) {
	address, truth := behind(t, "<urn:x:a> <urn:x:n> 1 .", refusing(500, "QuadsOperationInTriplesModeException", func(_ *http.Request, query string) bool {
		return strings.Contains(query, "GRAPH")
	}), nil)
	compare(t, examining(t, remote.Options{}, address), truth, `SELECT * { ?s :n ?n OPTIONAL { GRAPH ?g { ?s ?p ?o } } }`, `SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } }`)
}

func TestQLeverIsKnownByItsNumbers(t *testing.T) {
	address, truth := behind(t, "<urn:x:a> <urn:x:n> 1, 0.00001234 .", nil, strings.NewReplacer("#integer", "#int", "0.00001234", "1.234e-05"))
	client := examining(t, remote.Options{}, address)
	if compare(t, client, truth, `SELECT * { ?s :n ?n }`); client.Dialect() != quirks.QLever || client.Capabilities().Verbatim(parse(t, anyRows)) {
		t.Errorf("found %+v", client.Profile())
	}
}

func TestSilentCapsAreLearnt(t *testing.T) {
	for _, rowCap := range []int{25, 1000, 12_000} {
		truth := numbered(0, rowCap+rowCap/5)
		store := sparqltest.Serve(t, truth)
		store.SetRowCap(rowCap)
		client := examining(t, remote.Options{}, altered(t, store, func(query string) string { return query }))
		if rowCap > quirks.ExamRows {
			_, err := selectAll(t, client, anyRows)
			wantFailure(t, err, backend.Capped, "without a sign")
		}
		if rows := mustSelect(t, client, anyRows); len(rows) != rowCap+rowCap/5 || client.Health().RowCap != rowCap {
			t.Errorf("a cap of %d: got %d rows and %+v", rowCap, len(rows), client.Profile())
		}
	}
	store := sparqltest.Serve(t, numbered(0, 12_000))
	client := examining(t, remote.Options{}, store.URL)
	if mustSelect(t, client, `SELECT * { ?s :v ?o } LIMIT 500`); len(mustSelect(t, client, anyRows)) != 12_000 || len(store.Queries()) != 3 {
		t.Errorf("a round number that is no cap took %q", store.Queries())
	}
}

func TestLifetimeFollowsTheHeaders(t *testing.T) {
	const date = "Mon, 01 Jan 2024 00:00:00 GMT"
	for want, headers := range map[time.Duration][][]string{
		backend.Forever:  {nil, {"Cache-Control", "public"}},
		0:                {{"Cache-Control", "max-age=60", "Cache-Control", "no-store"}, {"Cache-Control", "max-age=5", "Age", "300"}, {"Expires", "0"}, {"Vary", "Accept, *"}},
		50 * time.Second: {{"Cache-Control", "max-age=60", "Age", "10", "Expires", "0"}, {"Cache-Control", "max-age=1, s-maxage=50"}, {"Date", date, "Expires", strings.Replace(date, ":00 ", ":50 ", 1)}},
	} {
		for _, pairs := range headers {
			ctx, meter := backend.WithMeter(t.Context())
			address := serveRaw(t, func() (string, bool) {
				head := "HTTP/1.1 200 OK\r\nConnection: close\r\n"
				for pair := range slices.Chunk(pairs, 2) {
					head += pair[0] + ": " + pair[1] + "\r\n"
				}
				return head + "\r\n" + twoRows, false
			})
			if _, err := backend.All(ctx, connect(t, remote.Options{}, address), parse(t, anyRows)); err != nil || meter.Lifetime() != want {
				t.Errorf("%q: got %v and %v, want %v", pairs, meter.Lifetime(), err, want)
			}
		}
	}
}

func TestProxiesOfTheEnvironmentAreUsed(t *testing.T) {
	var seen []string
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if seen = append(seen, r.Method+" "+r.RequestURI+" "+r.Header.Get("Proxy-Authorization")); r.Method == http.MethodConnect {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprint(w, twoRows)
	})
	for _, name := range []string{"HTTP_PROXY", "HTTPS_PROXY"} {
		t.Setenv(name, strings.Replace(proxy.URL, "//", "//a:b@", 1))
	}
	t.Setenv("NO_PROXY", "")
	t.Setenv("no_proxy", "")
	mustSelect(t, connect(t, remote.Options{}, "http://store.test/sparql"), anyRows)
	_, err := selectAll(t, connect(t, remote.Options{Retries: remote.NoRetries}, "https://store.test/sparql"), anyRows)
	wantFailure(t, err, backend.Unavailable, "status 403")
	if want := []string{"POST http://store.test/sparql Basic YTpi", "CONNECT store.test:443 Basic YTpi"}; !slices.Equal(seen, want) {
		t.Errorf("the proxy saw %q", seen)
	}
}

func TestOldConnectionsAreNotReused(t *testing.T) {
	s := serve(t, reply(200, twoRows))
	client := connect(t, remote.Options{MaxConnectionAge: time.Nanosecond}, s.URL)
	mustSelect(t, client, anyRows)
	mustSelect(t, client, anyRows)
	wantCount(t, "connections", &s.connections, 2)
}

func TestRequestsAreSignedForNeptune(t *testing.T) {
	t.Setenv("AWS_REGION", "eu-west-1")
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sum, again := sha256.Sum256(body), httptest.NewRequest(r.Method, "https://"+r.Host+r.RequestURI, nil)
		at, _ := time.Parse("20060102T150405Z", r.Header.Get("X-Amz-Date"))
		err := v4.NewSigner().SignHTTP(r.Context(), aws.Credentials{AccessKeyID: "id", SecretAccessKey: "secret"}, again, hex.EncodeToString(sum[:]), "neptune-db", "eu-west-1", at)
		if err != nil || again.Header.Get("Authorization") != r.Header.Get("Authorization") {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprint(w, twoRows)
	})
	mustSelect(t, connect(t, remote.Options{SigV4: true, Username: "id", Password: "secret"}, s.URL+"/sparql?b=1&a=x+y"), anyRows)
}

func TestAnOpenBreakerQuotesNoErrorPage(t *testing.T) {
	client := connect(t, remote.Options{BreakerFailures: 1, BreakerPause: time.Hour, Retries: remote.NoRetries}, serve(t, reply(502, "another client's query")).URL)
	_, err := selectAll(t, client, anyRows)
	wantFailure(t, err, backend.Unavailable, "another client")
	if _, err = selectAll(t, client, anyRows); strings.Contains(err.Error(), "another client") || !strings.Contains(err.Error(), "502") {
		t.Error(err)
	}
}
