package iri

import (
	"strings"
	"testing"
)

func TestExamplesOfRFC3986(t *testing.T) {
	for ref, want := range map[string]string{
		"g:h": "g:h", "g": "http://a/b/c/g", "./g": "http://a/b/c/g", "g/": "http://a/b/c/g/",
		"/g": "http://a/g", "//g": "http://g", "?y": "http://a/b/c/d;p?y", "g?y": "http://a/b/c/g?y",
		"#s": "http://a/b/c/d;p?q#s", "g?y#s": "http://a/b/c/g?y#s", ";x": "http://a/b/c/;x",
		"": "http://a/b/c/d;p?q", ".": "http://a/b/c/", "./": "http://a/b/c/", "..": "http://a/b/",
		"../g": "http://a/b/g", "../..": "http://a/", "../../../../g": "http://a/g", "/./g": "http://a/g",
		"/../g": "http://a/g", "g.": "http://a/b/c/g.", "..g": "http://a/b/c/..g", "./g/.": "http://a/b/c/g/",
		"g;x=1/../y": "http://a/b/c/y", "g?y/../x": "http://a/b/c/g?y/../x", "g#s/../x": "http://a/b/c/g#s/../x",
		"http:g": "http:g",
	} {
		if got, err := Resolve("http://a/b/c/d;p?q", ref); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", ref, got, err, want)
		}
	}
}

func TestSpellingIsKept(t *testing.T) {
	for _, c := range [][3]string{
		{"HTTP://Ex.org/é/%7e", "ü%2f", "HTTP://Ex.org/é/ü%2f"},
		{"http://a/", "eX://a/./b/../%63", "eX://a/./b/../%63"},
		{"http://a/b?q#f", "?", "http://a/b?"},
		{"http://a/b#f", "#", "http://a/b#"},
		{"http://a", "b", "http://a/b"},
		{"http://a//b//c", "../d", "http://a//b/d"},
		{"file:///a/b", "c", "file:///a/c"},
		{"urn:a:b", "../c", "urn:c"},
	} {
		if got, err := Resolve(c[0], c[1]); got != c[2] || err != nil {
			t.Errorf("%q against %q: got %q, %v; want %q", c[1], c[0], got, err, c[2])
		}
	}
}

func TestRelativeNeedsAbsoluteBase(t *testing.T) {
	for _, base := range []string{"", "a/b", "1a:b"} {
		if got, err := Resolve(base, "c"); err == nil {
			t.Errorf("base %q: got %q, want an error", base, got)
		}
	}
}

func FuzzResolve(f *testing.F) {
	f.Add("http://a/b/c?q#f", "../.././g?y#s")
	f.Fuzz(func(t *testing.T, base, ref string) {
		got, err := Resolve(base, ref)
		if (err == nil) != (IsAbsolute(base) || IsAbsolute(ref)) {
			t.Fatalf("error %v", err)
		}
		if err == nil && (!IsAbsolute(got) || !strings.HasSuffix(got, split(ref).fragment)) {
			t.Fatalf("got %q", got)
		}
	})
}

func TestWellFormed(t *testing.T) {
	for _, text := range strings.Fields("http://e/a#b urn:x:y http://u:p@[::1]:80/%41?q=/?#/ mailto:a@b http://e/Liège file:///a x: http://e?a") {
		if !IsWellFormed(text) {
			t.Errorf("%s is refused", text)
		}
	}
	for _, text := range []string{"a", "http://e/a[]", "http://e/50%", "http://e/#a#b", "http://e/\ufffc", "http://e:x/", "http://e/ ", "1:a"} {
		if IsWellFormed(text) {
			t.Errorf("%s is accepted", text)
		}
	}
}
