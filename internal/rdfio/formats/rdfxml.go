package formats

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	rdfRoot        = rdf.Namespace + "RDF"
	rdfDescription = rdf.Namespace + "Description"
	rdfLi          = rdf.Namespace + "li"
)

// isSyntaxIRI knows the names, present and withdrawn, that never denote a class or a property.
func isSyntaxIRI(name string) bool {
	local, inRDF := strings.CutPrefix(name, rdf.Namespace)
	switch local {
	case "RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype", "annotation", "annotationNodeID", "version", "aboutEach", "aboutEachPrefix", "bagID":
		return inRDF
	}
	return false
}

func isPropertyIRI(name string) bool { return name != rdfDescription && !isSyntaxIRI(name) }

// rdfxmlParser reads RDF/XML.
type rdfxmlParser struct {
	*xmlScanner
	visit  func(rdf.Quad) error
	blanks blankNodes
	// ids are the IRIs made by rdf:ID, which may not repeat.
	ids map[string]bool
}

// maxIDs bounds the memory for that check. A repeat beyond it still has a clear meaning.
const maxIDs = 100_000

// xmlScope is what an element inherits.
type xmlScope struct {
	base, language, direction string
	// modern is set by rdf:version, without which directions and triple terms are not read.
	modern bool
}

func (s xmlScope) literal(text string) rdf.Term {
	if !s.modern {
		return rdf.LangString(text, s.language)
	}
	return rdf.DirLangString(text, s.language, s.direction)
}

// tripleTerm reads a description that must say one thing.
func (p *rdfxmlParser) tripleTerm(scope xmlScope) (rdf.Term, error) {
	if !scope.modern {
		return rdf.Term{}, p.errorAt(0, `a triple term needs rdf:version="1.2"`)
	}
	var said []rdf.Quad
	outer := p.visit
	defer func() { p.visit = outer }()
	notOne := func() error { return p.errorAt(0, "a triple term must describe exactly one triple") }
	p.visit = func(quad rdf.Quad) error {
		if said = append(said, quad); len(said) > 1 {
			return notOne()
		}
		return nil
	}
	err := p.children(func(element *xmlElement) error {
		_, err := p.node(element, scope)
		return err
	})
	if err != nil {
		return rdf.Term{}, err
	}
	if len(said) == 0 {
		return rdf.Term{}, notOne()
	}
	return rdf.TripleTerm(said[0].Triple()), nil
}

func readRDFXML(text io.Reader, base string, visit func(rdf.Quad) error) error {
	p := &rdfxmlParser{xmlScanner: newXMLScanner(newWindow(text, DefaultMaxToken)), visit: visit, ids: map[string]bool{}}
	root, err := p.root()
	if err != nil {
		return err
	}
	if err := p.document(root, xmlScope{base: base}); err != nil {
		return err
	}
	if _, err = p.child(); err == nil {
		return p.expected(0, "nothing after the root element")
	} else if isEnd(err) {
		return nil
	}
	return err
}

func (p *rdfxmlParser) document(root *xmlElement, scope xmlScope) error {
	if root.space+root.local != rdfRoot {
		if err := checkRoot(root); err != nil {
			return err
		}
		_, err := p.node(root, scope)
		return err
	}
	tag, err := p.interpret(root, scope)
	if err != nil {
		return err
	}
	return p.children(func(element *xmlElement) error {
		_, err := p.node(element, tag.scope)
		return err
	})
}

func (p *rdfxmlParser) emit(subject, predicate, object rdf.Term) error {
	return p.visit(rdf.Quad{S: subject, P: predicate, O: object})
}

// node reads a node element and returns its subject.
func (p *rdfxmlParser) node(element *xmlElement, scope xmlScope) (rdf.Term, error) {
	tag, err := p.interpret(element, scope)
	if err != nil {
		return rdf.Term{}, err
	}
	if isSyntaxIRI(tag.name) || tag.name == rdfLi {
		return rdf.Term{}, p.errorAt(0, "<%v> cannot describe a resource", element.xmlName)
	}
	if !tag.hasOnly(hasAbout|hasProperties) && !tag.hasOnly(hasID|hasProperties) && !tag.hasOnly(hasNodeID|hasProperties) {
		return rdf.Term{}, p.errorAt(0, "<%v> may have only one of rdf:about, rdf:ID and rdf:nodeID, and properties", element.xmlName)
	}
	subject := tag.node
	if tag.has(hasID) {
		subject = tag.id
	} else if subject.IsZero() {
		subject = p.blanks.fresh()
	}
	if tag.name != rdfDescription {
		tag.properties = append([]rdf.Triple{{P: rdf.IRI(rdf.Type), O: rdf.IRI(tag.name)}}, tag.properties...)
	}
	if err := p.describe(subject, tag.properties); err != nil {
		return subject, err
	}
	return subject, p.properties(subject, tag.scope)
}

func (p *rdfxmlParser) describe(subject rdf.Term, properties []rdf.Triple) error {
	for _, property := range properties {
		if err := p.emit(subject, property.P, property.O); err != nil {
			return err
		}
	}
	return nil
}

// properties reads the property elements within the open element.
func (p *rdfxmlParser) properties(subject rdf.Term, scope xmlScope) error {
	members := 0
	return p.children(func(element *xmlElement) error {
		tag, err := p.interpret(element, scope)
		if err != nil {
			return err
		}
		if !isPropertyIRI(tag.name) {
			return p.errorAt(0, "<%v> cannot be a property", element.xmlName)
		}
		if tag.name == rdfLi {
			members++
			tag.name = rdf.Namespace + "_" + strconv.Itoa(members)
		}
		object, err := p.object(&tag)
		if err != nil {
			return err
		}
		triple := rdf.Triple{S: subject, P: rdf.IRI(tag.name), O: object}
		if err := p.state(triple, tag.id); err != nil || tag.reifier.IsZero() {
			return err
		}
		return p.emit(tag.reifier, rdf.IRI(rdf.Reifies), rdf.TripleTerm(triple))
	})
}

// state emits a triple and, if it has an rdf:ID, its reification.
func (p *rdfxmlParser) state(triple rdf.Triple, id rdf.Term) error {
	if err := p.emit(triple.S, triple.P, triple.O); err != nil || id.IsZero() {
		return err
	}
	return p.describe(id, []rdf.Triple{
		{P: rdf.IRI(rdf.Type), O: rdf.IRI(rdf.Namespace + "Statement")},
		{P: rdf.IRI(rdf.Namespace + "subject"), O: triple.S},
		{P: rdf.IRI(rdf.Namespace + "predicate"), O: triple.P},
		{P: rdf.IRI(rdf.Namespace + "object"), O: triple.O},
	})
}

// object reads the rest of a property element.
func (p *rdfxmlParser) object(tag *rdfxmlTag) (rdf.Term, error) {
	switch {
	case tag.hasOnly(hasID | hasDatatype):
		return p.textOrNode(tag)
	case tag.hasOnly(hasID | hasParseType):
		return p.parsedObject(tag)
	case !tag.hasOnly(hasID|hasResource|hasProperties) && !tag.hasOnly(hasID|hasNodeID|hasProperties):
		return rdf.Term{}, p.errorAt(0, "the attributes of the property %s cannot go together", excerpt([]byte(tag.name)))
	}
	object := tag.node
	if object.IsZero() {
		object = p.blanks.fresh()
	}
	if err := p.describe(object, tag.properties); err != nil {
		return object, err
	}
	return object, p.noMoreChildren()
}

func (p *rdfxmlParser) textOrNode(tag *rdfxmlTag) (rdf.Term, error) {
	text, child, err := p.content(nil)
	switch {
	case err != nil:
		return rdf.Term{}, err
	case child == nil && tag.has(hasDatatype):
		return rdf.Typed(string(text), tag.datatype), nil
	case child == nil:
		return tag.scope.literal(string(text)), nil
	case tag.has(hasDatatype) || !isBlankText(text):
		return rdf.Term{}, p.expected(0, `only text (markup needs rdf:parseType="Literal")`)
	}
	object, err := p.node(child, tag.scope)
	if err != nil {
		return object, err
	}
	return object, p.noMoreChildren()
}

func (p *rdfxmlParser) noMoreChildren() error {
	closing := p.open[len(p.open)-1].name
	return p.children(func(*xmlElement) error { return p.expected(0, "the end of the property "+closing.Local) })
}

func (p *rdfxmlParser) parsedObject(tag *rdfxmlTag) (rdf.Term, error) {
	switch tag.parseType {
	case "Resource":
		object := p.blanks.fresh()
		return object, p.properties(object, tag.scope)
	case "Collection":
		return p.collection(tag.scope)
	case "Triple":
		return p.tripleTerm(tag.scope)
	}
	markup, err := p.canonicalContent()
	return rdf.Typed(markup, rdf.Namespace+"XMLLiteral"), err
}

func (p *rdfxmlParser) collection(scope xmlScope) (rdf.Term, error) {
	list := listBuilder{blanks: &p.blanks, emit: p.emit}
	err := p.children(func(element *xmlElement) error {
		item, err := p.node(element, scope)
		if err != nil {
			return err
		}
		return list.add(item)
	})
	if err != nil {
		return rdf.Term{}, err
	}
	return list.end()
}

func (p *rdfxmlParser) resolveIRI(scope xmlScope, reference string) (rdf.Term, error) {
	resolved, err := iri.Resolve(scope.base, reference)
	return rdf.IRI(resolved), p.place(err)
}

// checkRoot refuses other syntaxes in XML, which would pass for a description of some blank nodes.
func checkRoot(root *xmlElement) error {
	_, isOWL := root.attribute("", "ontologyIRI")
	switch {
	case strings.EqualFold(root.local, "TriX"):
		return unreadSyntax("TriX")
	case root.local == "sparql":
		return errors.New("this is a table of SPARQL results, not RDF")
	case isOWL:
		return unreadSyntax("OWL/XML")
	}
	return nil
}
