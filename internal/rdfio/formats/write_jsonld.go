package formats

import (
	"errors"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// jsonldNodes writes expanded JSON-LD: an array of node objects, with no context.
type jsonldNodes struct {
	last rdf.Quad
	// keys are those of the open node object. A key may not repeat, but a node may.
	keys []string
}

const maxNodeKeys = 64

func (j *jsonldNodes) item(dst []byte, quad rdf.Quad) ([]byte, error) {
	if quad.O.IsTriple() {
		return nil, errors.New("it has no triple terms")
	}
	key := quad.P.Value()
	if key == rdf.Type && !quad.O.IsLiteral() {
		key = "@type"
	}
	switch sameNode := quad.S == j.last.S && quad.G == j.last.G; {
	case sameNode && key == j.keys[len(j.keys)-1]:
		dst = append(dst, ',')
	case sameNode && len(j.keys) < maxNodeKeys && !slices.Contains(j.keys, key):
		dst = j.appendKey(append(dst, ']'), key)
	default:
		dst = j.appendKey(j.appendNode(dst, quad), key)
	}
	j.last = quad
	switch {
	case key == "@type":
		return appendJSONLDName(dst, quad.O), nil
	case quad.O.IsLiteral():
		dst = appendJSONString(append(dst, `{"@value":`...), quad.O.Value())
		dst = appendJSONAnnotation(dst, quad.O, `,"@language":`, `,"@direction":`, `,"@type":`)
	default:
		dst = appendJSONLDName(append(dst, `{"@id":`...), quad.O)
	}
	return append(dst, '}'), nil
}

func (j *jsonldNodes) appendKey(dst []byte, key string) []byte {
	j.keys = append(j.keys, key)
	return append(appendJSONString(append(dst, ",\n  "...), key), ":["...)
}

// appendNode closes the open node, changes graph if need be, and opens the next.
func (j *jsonldNodes) appendNode(dst []byte, quad rdf.Quad) []byte {
	if !j.last.S.IsZero() {
		dst = append(j.closeNode(dst, quad.G), ',')
	}
	if quad.G != j.last.G && !quad.G.IsZero() {
		dst = append(appendJSONLDName(append(dst, "\n"+`{"@id":`...), quad.G), `,"@graph":[`...)
	}
	j.keys = j.keys[:0]
	return appendJSONLDName(append(dst, "\n"+`{"@id":`...), quad.S)
}

func (j *jsonldNodes) closeNode(dst []byte, nextGraph rdf.Term) []byte {
	dst = append(dst, "]}"...)
	if !j.last.G.IsZero() && nextGraph != j.last.G {
		dst = append(dst, "\n]}"...)
	}
	return dst
}

func (j *jsonldNodes) end(dst []byte) []byte {
	if !j.last.S.IsZero() {
		dst = j.closeNode(dst, rdf.Term{})
	}
	return append(dst, "\n]\n"...)
}

func appendJSONLDName(dst []byte, node rdf.Term) []byte {
	if node.IsBlank() {
		return append(appendNTriplesTerm(append(dst, '"'), node), '"')
	}
	return appendJSONString(dst, node.Value())
}
