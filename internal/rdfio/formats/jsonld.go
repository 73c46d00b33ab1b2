package formats

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/piprate/json-gold/ld"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// jsonldParser reads JSON-LD. The library expands it; the quads are made here,
// because its own conversion drops IRIs that fail its test for a URL.
// An object at the top is held in memory, but an array is read an item at a time.
type jsonldParser struct {
	jsonScanner
	base  string
	quads expandedQuads
	// keywords and keys say whether the document had any, to tell JSON-LD from other JSON.
	keywords, keys bool
}

func readJSONLD(text io.Reader, base string, visit func(rdf.Quad) error) (err error) {
	p := &jsonldParser{jsonScanner: jsonScanner{window: newWindow(text, DefaultMaxToken)}, base: base}
	p.quads.visit = visit
	if p.next() == '[' {
		err = p.array(p.topObject)
	} else {
		err = p.topObject()
	}
	switch {
	case err != nil:
		return err
	case p.next() != endOfInput || p.failure() != nil:
		return p.expected(0, "nothing after the document")
	case p.keys && !p.keywords && p.quads.count == 0:
		return errors.New(`this JSON has no "@context" and states no triples, so it is not JSON-LD`)
	}
	return nil
}

func (p *jsonldParser) topObject() error {
	if p.next() != '{' {
		return p.expected(0, "a JSON-LD object")
	}
	document, err := p.value(0)
	if err != nil {
		return err
	}
	nodes, err := expand(document, p.base)
	if err == nil {
		err = p.quads.nodes(nodes, rdf.Term{})
	}
	if err != nil && p.quads.visitErr == nil {
		return p.errorAt(0, "in the JSON-LD object that ends here: %.300s", err.Error())
	}
	return err
}

func expand(document any, base string) (nodes []any, err error) {
	// The library asserts types that a malformed document need not have.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("malformed JSON-LD (%v)", cause)
		}
	}()
	loader := &refusingLoader{}
	options := ld.NewJsonLdOptions(base)
	options.DocumentLoader = loader
	nodes, err = ld.NewJsonLdProcessor().Expand(document, options)
	if loader.refusal != nil {
		return nil, loader.refusal
	}
	return nodes, err
}

// refusingLoader keeps the library off the network and the disk.
type refusingLoader struct{ refusal error }

func (l *refusingLoader) LoadDocument(location string) (*ld.RemoteDocument, error) {
	l.refusal = fmt.Errorf("the remote context %s is never fetched: put its content in the file", excerpt([]byte(location)))
	return nil, l.refusal
}

// value builds the untyped tree that the library works on.
func (p *jsonldParser) value(depth int) (any, error) {
	switch c := p.next(); {
	case depth > maxDepth:
		return nil, p.errorAt(0, "values are nested more than %d deep", maxDepth)
	case c == '{':
		return p.objectValue(depth)
	case c == '[':
		items := []any{}
		err := p.array(func() error {
			item, err := p.value(depth + 1)
			items = append(items, item)
			return err
		})
		return items, err
	case c == '"':
		text, err := p.string()
		return string(text), err
	case c == '-', '0' <= c && c <= '9':
		return p.number()
	case p.word("true"):
		return true, nil
	case p.word("false"):
		return false, nil
	case p.word("null"):
		return nil, nil
	}
	return nil, p.expected(0, "a JSON value")
}

func (p *jsonldParser) objectValue(depth int) (map[string]any, error) {
	members := map[string]any{}
	err := p.object(func(text []byte) (err error) {
		key := string(text)
		if _, repeated := members[key]; repeated {
			return p.errorAt(0, "the key %s is repeated", excerpt(text))
		}
		p.keys, p.keywords = true, p.keywords || strings.HasPrefix(key, "@")
		members[key], err = p.value(depth + 1)
		return err
	})
	return members, err
}

// number keeps the digits of an integer that a float64 may round. From 1e21,
// JSON-LD asks for a double.
func (p *jsonldParser) number() (any, error) {
	text := string(p.text(0, p.span(1, jsonNumber)))
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return nil, p.expected(0, "a number that a double can hold")
	}
	p.cursor += len(text)
	if magnitude := unsigned(text); isDigits(magnitude) && 15 < len(magnitude) && len(magnitude) <= 21 {
		return json.Number(text), nil
	}
	return value, nil
}
