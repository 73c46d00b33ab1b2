package formats

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/piprate/json-gold/ld"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// expandedQuads states the quads of JSON-LD in expanded form.
type expandedQuads struct {
	visit    func(rdf.Quad) error
	visitErr error
	blanks   blankNodes
	count    int
}

func (e *expandedQuads) emit(quad rdf.Quad) error {
	e.count++
	if !quad.P.IsIRI() || quad.S.IsLiteral() {
		return fmt.Errorf("%s is not an RDF statement", excerpt([]byte(quad.String())))
	}
	e.visitErr = e.visit(quad)
	return e.visitErr
}

func (e *expandedQuads) nodes(values any, graph rdf.Term) error {
	return e.each(values, graph, func(rdf.Term) error { return nil })
}

// each states what every value holds, and calls use with its term.
func (e *expandedQuads) each(values any, graph rdf.Term, use func(rdf.Term) error) error {
	for _, value := range ld.Arrayify(values) {
		term, err := e.term(value, graph)
		if err == nil {
			err = use(term)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *expandedQuads) term(value any, graph rdf.Term) (rdf.Term, error) {
	object, isObject := value.(map[string]any)
	if !isObject {
		return e.named(value)
	}
	if _, isValue := object["@value"]; isValue {
		return jsonldLiteral(object)
	}
	if items, isList := object["@list"]; isList {
		list := listBuilder{blanks: &e.blanks, emit: func(s, p, o rdf.Term) error { return e.emit(rdf.Quad{S: s, P: p, O: o, G: graph}) }}
		if err := e.each(items, graph, list.add); err != nil {
			return rdf.Term{}, err
		}
		return list.end()
	}
	subject, err := e.named(object["@id"])
	if err != nil {
		return subject, err
	}
	return subject, e.properties(subject, object, graph, false)
}

func (e *expandedQuads) named(id any) (rdf.Term, error) {
	if id == nil {
		return e.blanks.fresh(), nil
	}
	name, _ := id.(string)
	if label, blank := strings.CutPrefix(name, "_:"); blank {
		return e.blanks.labelled(label), nil
	}
	if !iri.IsAbsolute(name) {
		return rdf.Term{}, fmt.Errorf("%s is not an absolute IRI", excerpt([]byte(name)))
	}
	return rdf.IRI(name), nil
}

func (e *expandedQuads) properties(subject rdf.Term, object map[string]any, graph rdf.Term, reverse bool) (err error) {
	for _, key := range slices.Sorted(maps.Keys(object)) {
		switch values := object[key]; {
		case key == "@graph":
			err = e.nodes(values, subject)
		case key == "@included":
			err = e.nodes(values, graph)
		case key == "@reverse":
			reversed, _ := values.(map[string]any)
			err = e.properties(subject, reversed, graph, true)
		case key == "@type":
			err = e.property(subject, rdf.Type, values, graph, false)
		case !strings.HasPrefix(key, "@"):
			err = e.property(subject, key, values, graph, reverse)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *expandedQuads) property(subject rdf.Term, name string, values any, graph rdf.Term, reverse bool) error {
	predicate, err := e.named(name)
	if err != nil {
		return err
	}
	return e.each(values, graph, func(object rdf.Term) error {
		if reverse {
			return e.emit(rdf.Quad{S: object, P: predicate, O: subject, G: graph})
		}
		return e.emit(rdf.Quad{S: subject, P: predicate, O: object, G: graph})
	})
}

func jsonldLiteral(object map[string]any) (rdf.Term, error) {
	datatype, _ := object["@type"].(string)
	if datatype == "@json" {
		var text strings.Builder
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		err := encoder.Encode(object["@value"])
		return rdf.Typed(strings.TrimSpace(text.String()), rdf.Namespace+"JSON"), err
	}
	lexical, natural, err := jsonldLexical(object["@value"], datatype == rdf.XSDDouble)
	if language, _ := object["@language"].(string); err == nil && language != "" {
		direction, _ := object["@direction"].(string)
		return rdf.DirLangString(lexical, language, direction), checkLanguage(language)
	}
	if datatype == "" {
		datatype = natural
	}
	return rdf.Typed(lexical, datatype), err
}

// jsonldLexical spells a JSON scalar, and gives the datatype that it has by nature.
func jsonldLexical(value any, asDouble bool) (lexical, datatype string, err error) {
	switch value := value.(type) {
	case string:
		return value, rdf.XSDString, nil
	case bool:
		return strconv.FormatBool(value), rdf.XSDBoolean, nil
	case json.Number:
		return value.String(), rdf.XSDInteger, nil
	case float64:
		if asDouble || value != math.Trunc(value) || math.Abs(value) >= 1e21 {
			return canonicalDouble(value), rdf.XSDDouble, nil
		}
		if value == 0 { // also -0
			return "0", rdf.XSDInteger, nil
		}
		return strconv.FormatFloat(value, 'f', 0, 64), rdf.XSDInteger, nil
	}
	return "", "", fmt.Errorf(`"@value" is not a string, a number or a boolean: %v`, value)
}

func canonicalDouble(value float64) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'E', -1, 64), "E")
	if !strings.Contains(mantissa, ".") {
		mantissa += ".0"
	}
	power, _ := strconv.Atoi(exponent) // FormatFloat wrote it.
	return mantissa + "E" + strconv.Itoa(power)
}
