package formats

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Entities may add freeExpansion bytes, and expansionRatio for each byte of the
// document. That is far above the namespaces of an ontology and far below a bomb.
const (
	freeExpansion  = 1 << 20
	expansionRatio = 10
	maxEntityName  = 256
)

var (
	entityDeclaration = regexp.MustCompile(`<!ENTITY\s+([^\s%]+)\s+("[^"]*"|'[^']*')\s*>`)
	entityReference   = regexp.MustCompile(`&[^\s&;]+;`)
	numericReference  = regexp.MustCompile(`&#[^\s&;]+;`)

	errExpansion = errors.New("entities expand to far more text than the document holds")
)

// entities are the internal text entities of a DOCTYPE. External ones are never
// read, so using one is an error.
type entities struct {
	values   map[string]string
	expanded int64
}

// charge counts the reference, if there is one, at the end of text.
func (e *entities) charge(text []byte, documentSize int64) error {
	tail := text[max(0, len(text)-maxEntityName-2) : len(text)-1]
	if start := bytes.LastIndexByte(tail, '&'); start >= 0 {
		e.expanded += int64(len(e.values[string(tail[start+1:])]))
	}
	if e.expanded > freeExpansion+expansionRatio*(documentSize+int64(len(text))) {
		return errExpansion
	}
	return nil
}

func (s *xmlScanner) doctype(directive xml.Directive) error {
	if len(s.open) > 0 || s.entities.values != nil || !bytes.HasPrefix(directive, []byte("DOCTYPE")) {
		return s.expected(0, "an element")
	}
	expander := entityExpander{written: map[string]string{}, values: map[string]string{}}
	var names []string
	for _, match := range entityDeclaration.FindAllStringSubmatch(string(directive), -1) {
		name, quoted := match[1], match[2]
		if _, known := expander.written[name]; !known && !slices.Contains([]string{"lt", "gt", "amp", "apos", "quot"}, name) {
			expander.written[name], names = quoted[1:len(quoted)-1], append(names, name)
		}
	}
	for _, name := range names {
		if _, err := expander.value(name, 0); err != nil {
			return s.place(err)
		}
	}
	s.entities.values, s.decoder.Entity = expander.values, expander.values
	return nil
}

// entityExpander resolves entities that use each other, in any order.
type entityExpander struct {
	written, values map[string]string
	size            int
}

const maxEntityDepth = 16

func (e *entityExpander) value(name string, depth int) (string, error) {
	if value, done := e.values[name]; done {
		return value, nil
	}
	text, declared := e.written[name]
	// XML replaces numeric references where an entity is declared, and again where it is used.
	text = numericReference.ReplaceAllStringFunc(text, func(reference string) string {
		character, _ := plainEntity(reference[1 : len(reference)-1]) // A bad one stays, and fails below.
		return cmp.Or(character, reference)
	})
	switch {
	case !declared:
		return plainEntity(name)
	case depth > maxEntityDepth:
		return "", fmt.Errorf("the entity %.80q refers to itself, or is nested too deep", name)
	case len(name) > maxEntityName:
		return "", fmt.Errorf("the entity name %.80q is too long", name)
	case strings.Contains(text, "<"):
		return "", fmt.Errorf("the entity %.80q holds markup, which is not supported", name)
	}
	var err error
	value := entityReference.ReplaceAllStringFunc(text, func(reference string) (inner string) {
		if err == nil {
			inner, err = e.value(reference[1:len(reference)-1], depth+1)
		}
		if e.size += len(inner); e.size > freeExpansion {
			err = errExpansion
		}
		return inner
	})
	e.values[name] = value
	return value, err
}

// plainEntity resolves a character reference or one of XML's own entities.
func plainEntity(name string) (string, error) {
	var text string
	if err := xml.Unmarshal([]byte("<a>&"+name+";</a>"), &text); err != nil {
		return "", fmt.Errorf("the entity %.80q is not declared in the document", name)
	}
	return text, nil
}
