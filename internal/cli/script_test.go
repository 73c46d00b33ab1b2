package cli

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sparqlsieve": func() { os.Exit(Main()) }})
}

const filmsData = `<http://f/alien> <http://v/title> "Alien" ; <http://v/director> <http://p/scott> .`

// TestScripts runs testdata/script. Each script has the endpoints $FILMS and $BROKEN, and these commands:
//
//	expand FILE...        replace the environment variables in files
//	await FILE REGEXP     wait for a match in a file; its first group becomes $FOUND
//	get URL [QUERY]       print a response's status and body
//	requests              print how many requests $FILMS has had since the last time
//	start NAME ARGS...    run sparqlsieve in the background, with its output in the file NAME
//	signal NAME HUP|TERM  signal it; after TERM, wait for it to exit with 0
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			films, broken := sparqltest.ServeTriG(t, filmsData), sparqltest.ServeTriG(t, "")
			broken.Break(func(w http.ResponseWriter, _ *http.Request, _ string) bool {
				http.Error(w, "out of order", http.StatusInternalServerError)
				return true
			})
			env.Values["films"], env.Values["processes"], env.Values["environment"] = films, processes{}, env
			env.Setenv("FILMS", films.URL)
			env.Setenv("BROKEN", broken.URL)
			for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
				env.Setenv(name, filepath.Join(env.WorkDir, "home"))
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"expand": expandFiles, "await": awaitMatch, "get": getURL, "requests": countRequests, "start": startProcess, "signal": signalProcess,
		},
	})
}

func expandFiles(ts *testscript.TestScript, _ bool, files []string) {
	for _, file := range files {
		ts.Check(os.WriteFile(ts.MkAbs(file), []byte(os.Expand(ts.ReadFile(file), ts.Getenv)), 0o600))
	}
}

func awaitMatch(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[1])
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := pattern.FindStringSubmatch(ts.ReadFile(args[0])); match != nil {
			if len(match) > 1 {
				ts.Setenv("FOUND", match[1])
			}
			return
		}
	}
	ts.Fatalf("no match in:\n%s", ts.ReadFile(args[0]))
}

func getURL(ts *testscript.TestScript, _ bool, args []string) {
	target := args[0]
	if len(args) > 1 {
		target += "?query=" + url.QueryEscape(args[1])
	}
	response, err := http.Get(target) //nolint:gosec // The script's own server.
	ts.Check(err)
	defer response.Body.Close()
	fmt.Fprintln(ts.Stdout(), response.StatusCode, response.Header.Get("Sieve-Backends"))
	_, err = io.Copy(ts.Stdout(), response.Body)
	ts.Check(err)
}

func countRequests(ts *testscript.TestScript, _ bool, _ []string) {
	films := ts.Value("films").(*sparqltest.Server)
	fmt.Fprintln(ts.Stdout(), strconv.Itoa(len(films.Queries())))
	films.Reset()
}
