package rawtext

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

// name is an IRI reference, a prefixed name, or any other token after SERVICE.
type name struct {
	text      string
	bracketed bool
}

// findings is what all the readings of one text hold between them.
type findings struct {
	complete      bool
	updateKeyword bool
	names         map[name]bool
	services      []name
	// Each reading may declare a prefix or the base differently, and more than once.
	prefixes map[string][]string
	bases    []string
	// expansion is how many more bytes of IRIs may be made from the names.
	expansion int
}

// These bound the work of resolving. Real queries stay far below them.
const (
	mostDeclarations = 4
	longestNamespace = 1024
)

// mostExpansion is what the parser allows a text of some length.
func mostExpansion(length int) int { return 16<<20 + 16*length }

// declare adds a value, and keeps one more than is allowed to show the excess.
func declare(values []string, value string) []string {
	if len(values) > mostDeclarations || slices.Contains(values, value) {
		return values
	}
	return append(values, value)
}

func isModest(values []string) bool {
	return len(values) <= mostDeclarations &&
		!slices.ContainsFunc(values, func(value string) bool { return len(value) > longestNamespace })
}

// declareBase also covers a relative base, which builds on an earlier one.
func (f *findings) declareBase(ref string) {
	if f.expansion < 0 {
		return
	}
	for _, base := range f.absolute(ref) {
		f.bases = declare(f.bases, base)
	}
}

// resolve returns all that n may stand for, and false if that is too much to list.
func (f *findings) resolve(n name) (iris []string, ok bool) {
	if f.expansion < 0 {
		return nil, false
	}
	if n.bracketed {
		if !iri.IsAbsolute(n.text) && !isModest(f.bases) {
			return nil, false
		}
		return f.absolute(n.text), true
	}
	prefix, local, prefixed := strings.Cut(n.text, ":")
	namespaces := f.prefixes[prefix]
	if !prefixed || namespaces == nil {
		return []string{n.text}, true
	}
	if !isModest(namespaces) || !isModest(f.bases) {
		return nil, false
	}
	for _, namespace := range namespaces {
		iris = append(iris, f.absolute(namespace+local)...)
		if !iri.IsAbsolute(namespace) {
			// Servers differ on whether they resolve before or after joining the parts.
			for _, resolved := range f.absolute(namespace) {
				iris = append(iris, resolved+local)
			}
		}
	}
	return iris, true
}

func (f *findings) absolute(ref string) []string {
	var iris []string
	f.expansion -= len(ref)
	if isModest(f.bases) && !iri.IsAbsolute(ref) {
		for _, base := range f.bases {
			f.expansion -= len(base) + len(ref)
			if resolved, err := iri.Resolve(base, ref); err == nil {
				iris = declare(iris, resolved)
			}
		}
	}
	if iris == nil {
		return []string{ref}
	}
	return iris
}
