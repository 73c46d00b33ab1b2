package formats

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// tagParts is the set of attributes on a tag, which decides its production.
type tagParts uint8

const (
	hasAbout tagParts = 1 << iota
	hasID
	hasNodeID
	hasResource
	hasDatatype
	hasParseType
	hasProperties
)

// rdfxmlTag is a start tag in the terms of RDF/XML.
type rdfxmlTag struct {
	name  string
	scope xmlScope
	parts tagParts
	// node is from rdf:about, rdf:resource or rdf:nodeID.
	node, id, reifier   rdf.Term
	datatype, parseType string
	// properties are given as attributes, and have no subject yet.
	properties []rdf.Triple
}

func (t *rdfxmlTag) has(part tagParts) bool      { return t.parts&part != 0 }
func (t *rdfxmlTag) hasOnly(parts tagParts) bool { return t.parts&^parts == 0 }

func (p *rdfxmlParser) interpret(element *xmlElement, scope xmlScope) (rdfxmlTag, error) {
	tag := rdfxmlTag{name: element.space + element.local, scope: scope}
	if !iri.IsAbsolute(element.space) {
		return tag, p.errorAt(0, "<%v> is not in an absolute namespace, so this is not RDF/XML", element.xmlName)
	}
	if language, ok := element.attribute(xmlNamespace, "lang"); ok {
		tag.scope.language = language
		if err := checkLanguage(language); err != nil {
			return tag, p.place(err)
		}
	}
	if _, ok := element.attribute(rdf.Namespace, "version"); ok {
		tag.scope.modern = true
	}
	if direction, ok := element.attribute(itsNamespace, "dir"); ok {
		tag.scope.direction = direction
	}
	if reference, ok := element.attribute(xmlNamespace, "base"); ok {
		base, err := p.resolveIRI(scope, reference)
		if err != nil {
			return tag, err
		}
		tag.scope.base = base.Value()
	}
	for _, attribute := range element.attributes {
		if err := p.interpretAttribute(&tag, attribute); err != nil {
			return tag, err
		}
	}
	return tag, nil
}

func (p *rdfxmlParser) interpretAttribute(tag *rdfxmlTag, attribute xmlAttribute) (err error) {
	name, value := attributeIRI(attribute.xmlName), attribute.value
	switch name {
	case "", rdf.Namespace + "version", itsNamespace + "dir", itsNamespace + "version":
	case rdf.Namespace + "annotation":
		tag.reifier, err = p.resolveIRI(tag.scope, value)
	case rdf.Namespace + "annotationNodeID":
		tag.reifier, err = p.blanks.labelled(value), p.checkName(value)
	case rdf.Namespace + "about":
		tag.parts |= hasAbout
		tag.node, err = p.resolveIRI(tag.scope, value)
	case rdf.Namespace + "resource":
		tag.parts |= hasResource
		tag.node, err = p.resolveIRI(tag.scope, value)
	case rdf.Namespace + "nodeID":
		tag.parts |= hasNodeID
		tag.node, err = p.blanks.labelled(value), p.checkName(value)
	case rdf.Namespace + "ID":
		tag.parts |= hasID
		tag.id, err = p.identify(tag.scope, value)
	case rdf.Namespace + "parseType":
		tag.parts |= hasParseType
		tag.parseType = value
	case rdf.Namespace + "datatype":
		var datatype rdf.Term
		datatype, err = p.resolveIRI(tag.scope, value)
		tag.parts |= hasDatatype
		tag.datatype = datatype.Value()
	default:
		if !isPropertyIRI(name) || name == rdfLi || !iri.IsAbsolute(name) {
			return p.errorAt(0, "RDF/XML does not allow the attribute %v", attribute.xmlName)
		}
		object := tag.scope.literal(value)
		if name == rdf.Type {
			object, err = p.resolveIRI(tag.scope, value)
		}
		tag.parts |= hasProperties
		tag.properties = append(tag.properties, rdf.Triple{P: rdf.IRI(name), O: object})
	}
	return err
}

// attributeIRI returns "" for the attributes that XML keeps for itself.
func attributeIRI(name xmlName) string {
	leading := name.prefix
	if leading == "" {
		leading = name.local
		switch name.local {
		case "ID", "about", "resource", "parseType", "type": // as the first RDF/XML wrote them
			return rdf.Namespace + name.local
		}
	}
	if strings.HasPrefix(strings.ToLower(leading), "xml") {
		return ""
	}
	return name.space + name.local
}

func (p *rdfxmlParser) checkName(name string) error {
	if !isNCName(name) {
		return p.errorAt(0, "rdf:ID and rdf:nodeID need an XML name, not %s", excerpt([]byte(name)))
	}
	return nil
}

func (p *rdfxmlParser) identify(scope xmlScope, name string) (rdf.Term, error) {
	if err := p.checkName(name); err != nil {
		return rdf.Term{}, err
	}
	id, err := p.resolveIRI(scope, "#"+name)
	if p.ids[id.Value()] {
		return id, p.errorAt(0, "the rdf:ID %s is used twice", excerpt([]byte(name)))
	}
	if len(p.ids) < maxIDs {
		p.ids[id.Value()] = true
	}
	return id, err
}

// itsNamespace has the attribute for a base direction.
const itsNamespace = "http://www.w3.org/2005/11/its"
