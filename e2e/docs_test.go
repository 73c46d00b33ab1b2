package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// manual returns the text of each page by its path.
func manual(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../docs/*.md")
	pages := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[filepath.Clean(path)] = strings.ReplaceAll(string(text), "\r\n", "\n")
	}
	return pages
}

func firstGroups(pattern, text string) (groups []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	return groups
}

func codeBlocks(language, text string) []string {
	return firstGroups("(?s)```"+language+"\n(.*?)```", text)
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages := manual(t)
	anchorOf := func(heading string) string {
		return strings.ReplaceAll(strings.TrimSpace(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading), "")), " ", "-")
	}
	for path, text := range pages {
		for _, link := range firstGroups(`\]\(([^):]+)\)`, text) {
			file, anchor, _ := strings.Cut(link, "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			_, err := os.Stat(target)
			if err != nil || anchor != "" && !slices.ContainsFunc(firstGroups(`(?m)^#+ (.*)`, pages[target]), func(h string) bool { return anchorOf(h) == anchor }) {
				t.Errorf("%s: nothing at %s", path, link)
			}
		}
	}
}

func TestConfigurationsInTheManualHaveOnlyKnownKeys(t *testing.T) {
	for path, text := range manual(t) {
		for _, block := range codeBlocks("toml", text) {
			// Most are fragments, or name files that are not here.
			_, err := config.Parse(block, t.TempDir())
			if _, listed := errors.AsType[*config.Error](err); err != nil && (!listed || regexp.MustCompile("unknown key|not valid TOML").MatchString(err.Error())) {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

// TestCommandsInTheManualRun leaves out those that serve for ever, or that read a system's logs.
func TestCommandsInTheManualRun(t *testing.T) {
	const places = `@prefix : <http://example.org/> .
		:tirana :name "Tirana" . :albania :name "Albania" ; :capital :tirana ; :neighbour :greece . :greece :name "Greece" ; :capital :athina . :athina :name "Athina" .`
	const films = "<http://example.org/film> <http://example.org/title> \"A film\" .\n"
	shell := testenv.Program(t, "bash")
	for _, program := range []string{"curl", "dot", "jq", "zstdcat"} {
		testenv.Program(t, program)
	}
	g := startGateway(t, backendTable("films", sparqltest.ServeTriG(t, films).URL)+backendTable("places", sparqltest.ServeTriG(t, places).URL))
	mustResults(t, g.url+"/sparql", "ASK {}")
	waitUntil(t, "the query is captured", func() bool { return g.metric(t, newClient(t), "sparqlsieve_capture_records_total") > 0 })

	var dump bytes.Buffer
	packer := gzip.NewWriter(&dump)
	if _, err := packer.Write([]byte(films)); err != nil || packer.Close() != nil {
		t.Fatal("packing failed")
	}
	dir := filepath.Dir(g.config)
	for name, content := range map[string]string{
		"people.ttl": places, "mondial.ttl": places, "pizza.ttl": places, "films.nt.gz": dump.String(), "films.rq": "SELECT * { ?s ?p ?o }",
	} {
		writeFile(t, dir, name, content)
	}
	const preamble = `set -o pipefail; sparqlsieve() { "$GATEWAY" "$@"; }; curl() { command curl --noproxy '*' --fail -sS "$@"; }; `
	runnable, endless := regexp.MustCompile(`^(sparqlsieve|curl|zstdcat) `), regexp.MustCompile(`^sparqlsieve (serve|demo)|/var/log`)
	ran := 0
	for path, text := range manual(t) {
		for line := range strings.Lines(strings.ReplaceAll(strings.Join(codeBlocks("sh", text), ""), "\\\n", "")) {
			if !runnable.MatchString(line) || endless.MatchString(line) {
				continue
			}
			command := exec.Command(shell, "-c", preamble+strings.ReplaceAll(line, "http://127.0.0.1:8080", g.url))
			command.Dir, command.Env = dir, append(os.Environ(), "GATEWAY="+binary, "HOME="+dir, "XDG_CACHE_HOME="+dir)
			if output, err := command.CombinedOutput(); err != nil {
				t.Errorf("%s: %s%v\n%.1000s", path, line, err, output)
			}
			ran++
		}
	}
	if ran < 20 {
		t.Errorf("found only %d commands", ran)
	}
}
