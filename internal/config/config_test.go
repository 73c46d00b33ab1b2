package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
)

const oneBackend = "[[backend]]\nname = \"a\"\nurl = \"http://127.0.0.1:1/sparql\"\n"

func netipText(network netip.Prefix) string { return network.String() }

func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestProblemsNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                                                     "there is no backend",
		"lisen = ':1'\n" + oneBackend:                                          `line 1: lisen: unknown key (did you mean "listen"?)`,
		"listen = 8080\n" + oneBackend:                                         "line 1: listen: expected a string in quotes, found a whole number",
		"listen = 'localhost'\n" + oneBackend:                                  "line 1: listen: expected an address",
		"listen = localhost:80":                                                "need quotes",
		"listen = “:80”":                                                       "straight quotes",
		"\n\ndata_dir = \"C:\\Users\\x\"":                                      "line 3: not valid TOML",
		"ttl = '1s'\n" + oneBackend:                                            "unknown key here; there is one under [cache]",
		oneBackend + "data_dir = 'x'":                                          "line 4: backend.data_dir: unknown key (it belongs at the top",
		"[backend]\nname = 'a'":                                                "line 1: backend: expected a list, found a table (a list of tables is written [[backend]])",
		"[[backends]]\nname = 'a'":                                             `line 1: backends: unknown key (did you mean "backend"?)`,
		"[cache]\nttl = 30\n" + oneBackend:                                     `line 2: cache.ttl: expected a duration such as "30s"`,
		"[cache]\nttl = '0s'\n" + oneBackend:                                   "line 2: cache.ttl: must be above zero",
		"[cache]\nsize = '1,5GB'\n" + oneBackend:                               "line 2: cache.size: expected a size",
		"cache.enabled = 'false'\n" + oneBackend:                               "line 1: cache.enabled: expected true or false",
		"[limits]\nqueue = -1\n" + oneBackend:                                  "line 2: limits.queue: must be a finite number",
		"[access]\nanonymous = [\n'read',\n'wirte']":                           `line 4: access.anonymous: expected one of read, write, admin, found "wirte" (did you mean "write"?)`,
		"[access]\norigins = ['http://a/']":                                    `write "http://a"`,
		"[service]\nallow = ['http://*.example.org/']":                         `"*" can only follow`,
		"[tls]\ncert = 'c.pem'":                                                "line 1: tls: cert and key must be set together",
		"default_backend = 'b'\n" + oneBackend:                                 `line 1: default_backend: "b" is not a backend`,
		"[[client]]\nname = 'x'":                                               "line 1: client: needs a token or a password",
		"[[client]]\nname='x'\ntoken={env='NO_SUCH_V'}":                        "line 3: client.token: the environment variable NO_SUCH_V is not set",
		oneBackend + oneBackend:                                                `line 5: backend.name: "a" is used twice`,
		oneBackend + "[[backend]]\nname = 'b'":                                 "line 4: backend: needs a url or files",
		oneBackend + "[backend.harvest]\nrte = 1":                              `line 5: backend.harvest.rte: unknown key (did you mean "rate"?)`,
		oneBackend + "forward_params = ['Update']":                             `line 4: backend.forward_params: "Update" cannot be forwarded`,
		oneBackend + "default_graphs = ['<urn:g>']":                            "without angle brackets",
		oneBackend + "password = 'x'":                                          "need a username",
		"[[backend]]\nname = 'a/b'\nurl = 'http://x'":                          "line 2: backend.name",
		"[[backend]]\nname = 'a'\nendpoint = 'http://x'":                       `did you mean "url"?`,
		"[[backend]]\nname = 'a'\nurl = 'x.org/sparql'":                        `line 3: backend.url: a URL must begin with "http://"`,
		"[[backend]]\nname='a'\nfiles=['no.ttl']":                              "no.ttl",
		"[[backend]]\nname='a'\nfiles='.'\nwritable=true":                      "line 4: backend.writable: only a backend with a url",
		"backend = [\n{name='a', url='http://x'},\n{name='b', url='ftp://x'}]": "line 3: backend.url",
	} {
		if _, err := Parse(text, t.TempDir()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestAllProblemsComeAtOnceInOrder(t *testing.T) {
	path := writeFile(t, t.TempDir(), "c.toml", "listen = 1\n[limits]\nquery_timout = '1s'\ndepth = 'x'\n"+oneBackend+"retries = true\n")
	_, err := Load(path)
	problems, _ := errors.AsType[*Error](err)
	var lines []int
	for _, problem := range problems.Problems {
		lines = append(lines, problem.Line)
	}
	if !cmp.Equal(lines, []int{1, 3, 4, 8}) || !strings.HasPrefix(err.Error(), path+":1: ") {
		t.Errorf("got %v", err)
	}
}

func TestValues(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "token", "\ufefffrom file\r\n")
	t.Setenv("SIEVE_TEST_SECRET", "from environment")
	c, err := Parse(`
[cache]
size = "1.5 MB"
ttl = "2d"
[limits]
query_memory = 2_000_000_000
client_rate = 5
[[client]]
name = "x"
token = { file = "token" }
password = { env = "SIEVE_TEST_SECRET" }
`+oneBackend, dir)
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(int64(c.Cache.Size), int64(c.Cache.MaxEntry), c.Cache.TTL == 48*time.Hour, int64(c.Limits.TotalMemory), c.Limits.ClientBurst, c.Access.Anonymous, c.Access.Local)
	if want := "1500000 750000 true 4000000000 10 [] []"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if client := c.Clients[0]; client.Token != "from file" || client.Password != "from environment" || string(c.DataDir) != filepath.Join(dir, "data") {
		t.Errorf("token %q, password %q, data_dir %s", string(client.Token), string(client.Password), c.DataDir)
	}
}

func TestSecretsAreNeverShown(t *testing.T) {
	c, err := Parse(oneBackend+"username = 'u'\npassword = 'hunter2'\nheaders.X-Key = 'hunter2'", ".")
	if err != nil {
		t.Fatal(err)
	}
	encoded, _ := json.Marshal(c)
	shown := fmt.Sprintf("%v %+v %#v %s", c, c, c, encoded)
	for _, text := range []string{
		"password = hunter2", oneBackend + "password = ['hunter2']", oneBackend + "pasword = 'hunter2'",
		"[[backend]]\nname = 'a'\nurl = 'http://u:hunter2@a b/'", "[[backend]]\nname = 'a'\nurl = 'ftp://u:hunter2@a/'",
	} {
		_, err := Parse(text, ".")
		shown += err.Error()
	}
	if strings.Contains(shown, "hunter2") {
		t.Error(shown)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	dir, clean := t.TempDir(), "# é\n"+oneBackend+"user_agent = 'é'\n"
	want, err := Parse(clean, dir)
	if err != nil {
		t.Fatal(err)
	}
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"bom": "\ufeff" + clean, "crlf": strings.ReplaceAll(clean, "\n", "\r\n"), "cr": strings.ReplaceAll(clean, "\n", "\r"), "utf-16": string(wide),
	} {
		got, err := Load(writeFile(t, dir, "CONFIG.TXT", text))
		if diff := cmp.Diff(want, got, sameness...); err != nil || diff != "" {
			t.Errorf("%s: %v %s", name, err, diff)
		}
	}
}

func TestDraftNamesItsSources(t *testing.T) {
	sources := []string{
		"http://localhost:3030/films/sparql", "https://user:secret@example.org/sparql", "data/People 2.ttl.gz", "other/people 2.nt", "地理.ttl", "http://u:secret@a b",
	}
	var names []string
	for _, b := range DraftOf(sources).Backends {
		names = append(names, b.Name)
	}
	if diff := cmp.Diff([]string{"films", "example.org", "people-2", "people-2-2", "backend", "backend-2"}, names); diff != "" {
		t.Error(diff)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(oneBackend + "[backend.harvest]\nrate = 1.5\n[limits]\nrate_exempt = ['::1']\nquery_memory = '1GiB'")
	f.Add("backend = [{name = 'a', url = ['http://a', 'http://b'], prefixes = {a = 'urn:a'}}]")
	f.Fuzz(func(t *testing.T, text string) {
		for _, key := range []string{"file", "cert", "key", `\`} {
			if strings.Contains(text, key) {
				t.Skip("might name a file to read")
			}
		}
		c, err := Parse(text, ".")
		if _, listed := errors.AsType[*Error](err); err != nil && !listed || err == nil && len(c.Backends) == 0 {
			t.Fatalf("got %v", err)
		}
	})
}
