// Package fragmenttest serves Quad Pattern Fragments on loopback, for tests.
package fragmenttest

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// StartReal runs npm's @ldf/server. Given its URL, datasets returns a TriG text for each path below that.
func StartReal(t testing.TB, datasets func(url string) map[string]string) (url string) {
	t.Helper()
	node, e2e, dir := testenv.Program(t, "node"), filepath.Join(testenv.Root(t), "e2e"), t.TempDir()
	if _, err := os.Stat(filepath.Join(e2e, "node_modules", "@ldf", "server")); err != nil {
		testenv.Missing(t, "needs @ldf/server: run npm --prefix e2e install")
	}
	reserved := httptest.NewServer(nil)
	reserved.Close()
	url = reserved.URL + "/"
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var sources []string
	for name, text := range datasets(url) {
		sources = append(sources, fmt.Sprintf(`{"@id": "urn:ldf-server:%s", "@type": "TrigDatasource", "datasourceTitle": %[1]q, "datasourcePath": %[1]q, "file": %q}`, name, write(name+".trig", text)))
	}
	// The context's URL names a file of the installed package, and is not fetched.
	config := write("config.json", `{"@context": "https://linkedsoftwaredependencies.org/bundles/npm/@ldf/server/^3.0.0/components/context.jsonld",
		"@id": "urn:ldf-server:my", "import": "preset-qpf:config-defaults.json", "datasources": [`+strings.Join(sources, ",")+"]}")
	_, port, _ := net.SplitHostPort(reserved.Listener.Addr().String())
	server := exec.Command(node, "--require", "./testdata/confine.cjs", "testdata/ldf-server.cjs", config, port)
	server.Dir, server.Env = e2e, append(os.Environ(), "ALLOWED_URLS=")
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait() // It has been killed.
	})
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if response, err := client.Get(url); err == nil {
			response.Body.Close()
			return url
		}
	}
	t.Fatal("@ldf/server did not start")
	return ""
}
