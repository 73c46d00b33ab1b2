package expr

import (
	"regexp"
	"testing"
)

func TestTextQueries(t *testing.T) {
	const text = "Der Zürichsee, (draws) a PHYLO-geny"
	for search, want := range map[string]bool{
		"zurichsee": true, "zurich": false, "Zür*": true, `"draws a phylo"`: true, `'a draws'`: false, `"draws a phy*"`: true,
		"der AND NOT geny": false, "(nix OR der) and 'geny'": true, "nix OR (der AND nix)": false,
	} {
		if got := ParseTextQuery(search).matches(wordsOf(text, "")); got != want {
			t.Errorf("%s: %v", search, got)
		}
	}
	for _, search := range []string{"", "a NEAR b", "a b", "(a", "*a", "a AND", "[__lang 'de'] a"} {
		if ParseTextQuery(search) != nil {
			t.Errorf("%s is read", search)
		}
	}
}

func FuzzTextQuery(f *testing.F) {
	f.Add(`"zurich*" OR (a AND NOT b)`, "Zu\u0308richsee")
	f.Add("kelvin", "\u212Aelvin")
	f.Add("ärger", "ARGER")
	f.Fuzz(func(t *testing.T, search, text string) {
		if query := ParseTextQuery(search); query != nil && query.matches(wordsOf(text, "")) && !regexp.MustCompile("(?i)"+query.Superset()).MatchString(text) {
			t.Errorf("%s misses it", query.Superset())
		}
	})
}
