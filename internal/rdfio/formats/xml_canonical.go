package formats

import (
	"cmp"
	"encoding/xml"
	"maps"
	"slices"
)

// canonicalContent reads to the end of the open element, and returns what it
// holds as exclusive canonical XML, the lexical form of an rdf:XMLLiteral.
func (s *xmlScanner) canonicalContent() (string, error) {
	var b xmlBuilder
	// For each open element, the namespaces that the output has declared.
	declared := []map[string]string{{"xml": xmlNamespace}}
	for len(b.bytes) <= s.maxToken {
		token, err := s.token()
		if err != nil {
			return "", err
		}
		switch token := token.(type) {
		case *xmlElement:
			declared = append(declared, b.canonicalTag(token, declared[len(declared)-1]))
		case xml.EndElement:
			if declared = declared[:len(declared)-1]; len(declared) == 0 {
				return string(b.bytes), s.place(b.err)
			}
			b.markup("</" + xmlName{prefix: token.Name.Space, local: token.Name.Local}.String() + ">")
		case xml.CharData:
			b.text(string(token))
		case xml.Comment:
			b.markup("<!--" + string(token) + "-->")
		case xml.ProcInst:
			b.markup("<?" + token.Target)
			if len(token.Inst) > 0 {
				b.markup(" " + string(token.Inst))
			}
			b.markup("?>")
		}
	}
	return "", tooLarge(s.position(0), s.maxToken)
}

// canonicalTag appends a start tag, and returns the namespaces declared within it.
func (b *xmlBuilder) canonicalTag(element *xmlElement, outer map[string]string) map[string]string {
	used := map[string]string{element.prefix: element.space}
	for _, attribute := range element.attributes {
		if attribute.prefix != "" {
			used[attribute.prefix] = attribute.space
		}
	}
	b.markup("<" + element.String())
	for _, prefix := range slices.Sorted(maps.Keys(used)) {
		switch {
		case outer[prefix] == used[prefix]:
		case prefix == "":
			b.attribute("xmlns", used[prefix])
		default:
			b.attribute("xmlns:"+prefix, used[prefix])
		}
	}
	slices.SortFunc(element.attributes, func(a, b xmlAttribute) int {
		return cmp.Or(cmp.Compare(a.space, b.space), cmp.Compare(a.local, b.local))
	})
	for _, attribute := range element.attributes {
		b.attribute(attribute.String(), attribute.value)
	}
	b.markup(">")
	inner := maps.Clone(outer)
	maps.Copy(inner, used)
	return inner
}
