package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testcert"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

func readRepositoryFile(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

var (
	unsetLine = regexp.MustCompile(`(?m)^#([a-z\[].*)$`)
	sameness  = []cmp.Option{cmpopts.IgnoreUnexported(Config{}), cmp.Transformer("text", netipText)}
)

// eachKey visits the dotted name of every key.
func eachKey(table string, kind reflect.Type, visit func(key string)) {
	for name, field := range fieldsOf(kind) {
		inner := field.Type
		if inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		if inner.Kind() == reflect.Struct && len(fieldsOf(inner)) > 0 && table == "" {
			eachKey(name, inner, visit)
		} else {
			visit(child(table, name))
		}
	}
}

func TestExampleLoadsWithEveryKeySet(t *testing.T) {
	dir := t.TempDir()
	testcert.Write(t, dir)
	for _, name := range []string{"editor.password", "reviews.token", "people.ttl", "films.nt.gz", "films-ca.pem", "gateway.creds"} {
		writeFile(t, dir, name, "content")
	}
	text := unsetLine.ReplaceAllString(readRepositoryFile(t, "config.example.toml"), "$1")
	for _, variable := range regexp.MustCompile(`env = "(\w+)"`).FindAllStringSubmatch(text, -1) {
		t.Setenv(variable[1], "a secret that is long enough")
	}
	c, err := Parse(text, dir)
	if err != nil {
		t.Fatal(err)
	}
	set := map[string]bool{}
	for key := range c.lines {
		set[withoutIndexes(key)] = true
	}
	eachKey("", reflect.TypeFor[Config](), func(key string) {
		if !set[key] {
			t.Errorf("config.example.toml lacks %s", key)
		}
	})
}

func TestExampleShowsTheTrueDefaults(t *testing.T) {
	example := readRepositoryFile(t, "config.example.toml")
	want, err := Parse(example, ".")
	if err != nil {
		t.Fatal(err)
	}
	text := unsetLine.ReplaceAllStringFunc(example, func(line string) string {
		if regexp.MustCompile(`e\.g\.|^#(\[|rights|auth)`).MatchString(line) {
			return line
		}
		return line[1:]
	})
	got, err := Parse(text, ".")
	if err != nil {
		t.Fatal(err)
	}
	got.Catalog.Budget = Budget{} // The harvester has these defaults.
	if diff := cmp.Diff(want, got, sameness...); diff != "" {
		t.Error(diff)
	}
}

func TestManualHasEveryKey(t *testing.T) {
	manual := readRepositoryFile(t, "docs/configuration.md")
	eachKey("", reflect.TypeFor[Config](), func(key string) {
		if name := key[strings.LastIndexByte(key, '.')+1:]; !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("docs/configuration.md lacks %s", key)
		}
	})
}
