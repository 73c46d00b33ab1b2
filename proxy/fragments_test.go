package proxy

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

const fragmentsPath = "/backends/things/fragments"

// startFragments serves a page, or misbehaves as the parameter "do" says. The backend's URL has a key.
func startFragments(t *testing.T) (r *rig, dataset string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		home := "http://" + request.Host + "/things"
		page := fmt.Sprintf("<%s> <http://www.w3.org/ns/hydra/core#next> <%[1]s?key=k3y&page=2> .\n<urn:a> <urn:p> <%[1]s> .\n", home)
		w.Header().Set("Content-Type", "text/turtle")
		w.Header().Set("Cache-Control", "public, max-age=60")
		w.Header().Set("Link", "<"+home+"?page=2>; rel=next")
		switch query := request.URL.Query(); {
		case strings.Join(query["key"], " ") != "k3y" || strings.Contains(request.Header.Get("Accept"), "html"):
			http.Error(w, "unexpected request", http.StatusBadRequest)
			return
		case query.Get("do") == "cut":
			page = page[:len(page)-5]
		case query.Get("do") == "html":
			w.Header().Set("Content-Type", "text/html")
		case query.Get("do") == "huge":
			page += strings.Repeat(" ", maxPageBytes)
		case query.Get("do") == "refuse":
			http.Error(w, "no such page", http.StatusNotFound)
			return
		}
		fmt.Fprint(w, page)
	}))
	t.Cleanup(server.Close)
	dataset = server.URL + "/things"
	dir := t.TempDir()
	(&rig{t: t, dir: dir}).write("films.ttl", filmsData)
	return startRigIn(t, dir, "[[backend]]\nname = \"films\"\nfiles = [\"films.ttl\"]\n"+backendTable("things", dataset+"?key=k3y", `type = "tpf"`)), dataset
}

func TestFragmentsStayOnTheGatewayAndAreCaptured(t *testing.T) {
	t.Parallel()
	r, dataset := startFragments(t)
	public := r.url + fragmentsPath
	r.get(fragmentsPath+"?predicate=urn%3Ap&key=mine", "Accept: text/html, */*;q=0.8").
		want(200, "<"+public+"> <http://www.w3.org/ns/hydra/core#next> <"+public+"?page=2> .\n<urn:a> <urn:p> <"+dataset+"> .\n").
		wantHeader("Link", "<"+public+"?page=2>; rel=next").wantHeader("Cache-Control", "public, max-age=60")
	r.stop()
	files, _ := capture.Files(filepath.Join(r.dir, "data", "capture"))
	if len(files) != 1 {
		t.Fatalf("captured to %v", files)
	}
	line, _ := textfile.ReadFile(files[0])
	record, err := capture.Decode(line)
	if err != nil || bytes.Contains(line, []byte("k3y")) {
		t.Fatalf("%v in %s", err, line)
	}
	want := &capture.Fragment{Pattern: [3]string{"", "<urn:p>", ""}, Page: 1, More: true, Triples: [][3]string{{"<urn:a>", "<urn:p>", "<" + dataset + ">"}}}
	if diff := cmp.Diff(want, record.Fragment); diff != "" || record.Rows != 1 || record.Operation != capture.FragmentLookup {
		t.Errorf("%s\n%s", line, diff)
	}
}

func TestFragmentsThatCannotBeServed(t *testing.T) {
	t.Parallel()
	r, _ := startFragments(t)
	r.get(fragmentsPath+"?do=cut").want(502, "things", "line 2").wantHeader("Link", "")
	r.get(fragmentsPath+"?do=html").want(502, "text/html")
	r.get(fragmentsPath+"?do=huge").want(502, "larger than 8 MiB")
	r.get(fragmentsPath+"?do=refuse").want(404, "no such page")
	r.get(fragmentsPath, "Accept: text/html").want(406, "Turtle")
	r.do("POST", fragmentsPath, "").want(405)
	r.get("/backends/films/fragments").want(404, "no Triple Pattern Fragments server")
	r.get("/backends/things" + queryPath("ASK {}")).want(404)
	r.query("ASK { <urn:a> ?p ?o }").want(200, "false")
}
