// Package iri resolves IRI references as section 5 of RFC 3986 describes.
//
// RDF compares IRIs character by character, so unlike net/url this package
// never changes case or percent-encoding.
package iri

import (
	"fmt"
	"strings"
)

// IsAbsolute reports whether ref starts with a scheme.
func IsAbsolute(ref string) bool { return schemeLength(ref) > 0 }

// Resolve returns the IRI that ref names relative to base. An absolute ref is
// returned as it is, dot segments included. It is an error if neither is absolute.
func Resolve(base, ref string) (string, error) {
	if IsAbsolute(ref) {
		return ref, nil
	}
	if base == "" {
		return "", fmt.Errorf("relative IRI %q has no base", ref)
	}
	if !IsAbsolute(base) {
		return "", fmt.Errorf("cannot resolve %q: the base %q is not an absolute IRI", ref, base)
	}
	b, r := split(base), split(ref)
	switch {
	case r.authority != "":
		r.path = removeDotSegments(r.path)
	case r.path == "":
		r.authority, r.path = b.authority, b.path
		if r.query == "" {
			r.query = b.query
		}
	case r.path[0] == '/':
		r.authority, r.path = b.authority, removeDotSegments(r.path)
	default:
		r.authority, r.path = b.authority, removeDotSegments(b.directory()+r.path)
	}
	return b.scheme + r.authority + r.path + r.query + r.fragment, nil
}

// components keep their delimiters, which tells an empty one from a missing one.
type components struct{ scheme, authority, path, query, fragment string }

func split(ref string) components {
	var c components
	n := schemeLength(ref)
	c.scheme, ref = ref[:n], ref[n:]
	if i := strings.IndexByte(ref, '#'); i >= 0 {
		ref, c.fragment = ref[:i], ref[i:]
	}
	if i := strings.IndexByte(ref, '?'); i >= 0 {
		ref, c.query = ref[:i], ref[i:]
	}
	if strings.HasPrefix(ref, "//") {
		end := 2 + segmentLength(ref[2:])
		c.authority, ref = ref[:end], ref[end:]
	}
	c.path = ref
	return c
}

// directory returns the path up to and including its last slash.
func (c components) directory() string {
	if c.authority != "" && c.path == "" {
		return "/"
	}
	return c.path[:strings.LastIndexByte(c.path, '/')+1]
}

// schemeLength counts the scheme and its colon, and is 0 without one.
func schemeLength(ref string) int {
	for i := range len(ref) {
		switch c := ref[i]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z':
		case i == 0:
			return 0
		case c == ':':
			return i + 1
		case '0' <= c && c <= '9', c == '+', c == '-', c == '.':
		default:
			return 0
		}
	}
	return 0
}

func segmentLength(path string) int {
	if i := strings.IndexByte(path, '/'); i >= 0 {
		return i
	}
	return len(path)
}

func removeDotSegments(path string) string {
	if !strings.HasPrefix(path, ".") && !strings.Contains(path, "/.") {
		return path
	}
	var kept []string
	for path != "" {
		end := 1 + segmentLength(path[1:])
		segment, rest := path[:end], path[end:]
		switch segment {
		case ".", "..":
			rest = strings.TrimPrefix(rest, "/")
		case "/.", "/..":
			if segment == "/.." && len(kept) > 0 {
				kept = kept[:len(kept)-1]
			}
			if rest == "" {
				rest = "/"
			}
		default:
			kept = append(kept, segment)
		}
		path = rest
	}
	return strings.Join(kept, "")
}

// Forbids reports whether SPARQL and Turtle have no way to write a character in an IRI.
func Forbids(r rune) bool {
	switch r {
	case '<', '>', '"', '{', '}', '|', '^', '`', '\\':
		return true
	}
	return r <= ' '
}

// IsWritable reports whether text has no character that Forbids.
func IsWritable(text string) bool { return !strings.ContainsFunc(text, Forbids) }
