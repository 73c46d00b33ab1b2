package e2e

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

// browse asks as a browser's address bar does, with a bearer token if one is given.
func browse(t *testing.T, target, token string) (response *http.Response, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if response, err = http.DefaultClient.Do(request); err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response, string(text)
}

func consoleBackend(t *testing.T) string {
	return fmt.Sprintf(`backend = [{name = "hidden-name", files = [%q]}]`, writeFile(t, t.TempDir(), "data.ttl", `<urn:x:s> <urn:x:p> "found" .`))
}

func TestConsoleRights(t *testing.T) {
	const reader, admin = "the-token-of-the-reader", "the-token-of-the-admin"
	g := startGateway(t, consoleBackend(t)+fmt.Sprintf(`
client = [{name = "reader", token = %q}, {name = "admin", token = %q, rights = ["read", "admin"]}]`, reader, admin))
	public, forReaders, forAdmins := [3]int{200, 200, 200}, [3]int{401, 200, 200}, [3]int{401, 403, 200}
	for path, statuses := range map[string][3]int{
		"/": public, "/backends": public, "/traffic": public, "/explore": public, "/console/assets/app.js": public, "/console/session": public,
		"/console/setup": forReaders, "/console/check": forReaders, "/console/terms": forReaders, "/console/entities": forReaders,
		"/console/plan?query=ASK%7B%7D": forReaders, "/console/backends": forReaders, "/console/explore": forReaders,
		"/console/traffic": forAdmins, "/console/assets/shell.html": {404, 404, 404},
	} {
		for i, token := range []string{"", reader, admin} {
			response, body := browse(t, g.url+path, token)
			if response.StatusCode != statuses[i] || token == "" && strings.Contains(body, "hidden-name") {
				t.Errorf("%s with token %q: status %d, want %d: %s", path, token, response.StatusCode, statuses[i], body)
			}
			policy := response.Header.Get("Content-Security-Policy")
			if response.StatusCode == http.StatusOK && (!strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe")) {
				t.Errorf("%s has the policy %q", path, policy)
			}
		}
	}
	response, body := browse(t, g.url+"/sparql?query=SELECT*%7B?s?p?o%7D", reader)
	if !strings.Contains(body, "found") || !strings.HasPrefix(response.Header.Get("Content-Security-Policy"), "sandbox") {
		t.Errorf("a browser's query got %s: %s", response.Header.Get("Content-Type"), body)
	}
}

func TestConsoleCanBeSwitchedOff(t *testing.T) {
	g := startGateway(t, "console.enabled = false\n"+consoleBackend(t))
	if _, body := browse(t, g.url+"/", ""); !strings.Contains(body, g.url+"/sparql") || strings.Contains(body, "<html") {
		t.Errorf("the root has %q", body)
	}
	if response, _ := browse(t, g.url+"/console/backends", ""); response.StatusCode != http.StatusNotFound {
		t.Errorf("a view has status %d", response.StatusCode)
	}
}
