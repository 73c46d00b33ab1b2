package formats

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// xmlScanner adds to encoding/xml what it lacks: bounds on size, depth and
// entities, positions in characters, and prefixes next to their namespaces.
// The cursor stays at the start of the last token, which is where errors point.
type xmlScanner struct {
	window
	decoder *xml.Decoder
	// is11 is set for XML 1.1. standIn is what is still to be fed in place of a reference.
	is11    bool
	standIn []byte
	// fed is how far past the cursor the decoder has read, and consumed how far it has parsed in all.
	fed        int
	consumed   int64
	open       []openElement
	bindings   []xml.Attr // prefixes in scope, innermost last
	entities   entities
	equalSigns int // in the current tag
}

type openElement struct {
	name     xml.Name
	bindings int
}

// xmlName is a name with both its prefix and its namespace.
type xmlName struct{ prefix, space, local string }

func (n xmlName) String() string {
	if n.prefix == "" {
		return n.local
	}
	return n.prefix + ":" + n.local
}

type xmlAttribute struct {
	xmlName
	value string
}

// xmlElement is a start tag, without its namespace declarations.
type xmlElement struct {
	xmlName
	attributes []xmlAttribute
}

func (e *xmlElement) attribute(space, local string) (string, bool) {
	for _, a := range e.attributes {
		if a.space == space && a.local == local {
			return a.value, true
		}
	}
	return "", false
}

func newXMLScanner(input window) *xmlScanner {
	s := &xmlScanner{window: input}
	s.decoder = xml.NewDecoder(xmlFeed{s})
	// Text arrives as UTF-8 whatever it declares, and the decoder refuses any that is not.
	s.decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	return s
}

// xmlFeed gives the decoder single bytes, so that it never reads ahead.
type xmlFeed struct{ *xmlScanner }

func (f xmlFeed) ReadByte() (byte, error) {
	c := f.at(f.fed)
	if c == endOfInput {
		return 0, f.stop
	}
	f.fed++
	// The decoder would collect millions of attributes before we could count them.
	if c == '=' && f.at(0) == '<' && f.at(1) != '!' {
		if f.equalSigns++; f.equalSigns > maxEqualSigns {
			return 0, errors.New("too many attributes")
		}
	}
	if c == ';' && len(f.entities.values) > 0 {
		if err := f.entities.charge(f.text(0, f.fed), f.consumed); err != nil {
			return 0, err
		}
	}
	if c == '1' || f.is11 {
		return f.as10(byte(c)), nil
	}
	return byte(c), nil
}

func (f xmlFeed) Read(p []byte) (n int, err error) {
	if len(p) == 0 {
		return 0, nil
	}
	if p[0], err = f.ReadByte(); err != nil {
		return 0, err
	}
	return 1, nil
}

// advance moves the cursor past the last token.
func (s *xmlScanner) advance() {
	size := int(s.decoder.InputOffset() - s.consumed)
	s.cursor, s.fed, s.consumed = s.cursor+size, s.fed-size, s.consumed+int64(size)
	s.equalSigns = 0
}

// token returns an *xmlElement or a token of encoding/xml. It returns io.EOF
// only outside every element.
func (s *xmlScanner) token() (xml.Token, error) {
	s.advance()
	token, err := s.decoder.RawToken()
	if err != nil {
		return nil, s.diagnose(err)
	}
	if s.is11 {
		token = as11(token)
	}
	switch token := token.(type) {
	case xml.StartElement:
		return s.start(token)
	case xml.EndElement:
		return token, s.end(token)
	}
	return token, nil
}

func (s *xmlScanner) diagnose(err error) error {
	if s.failure() == nil && isEnd(err) && len(s.open) == 0 {
		return io.EOF
	}
	var syntax *xml.SyntaxError
	if !errors.As(err, &syntax) {
		syntax = &xml.SyntaxError{Msg: err.Error()}
	}
	if isEnd(s.stop) && s.cursor+s.fed == len(s.buffer) {
		return s.expected(s.fed, s.closingTag())
	}
	return s.errorAt(max(0, s.fed-1), "%.200s in %s", syntax.Msg, excerpt(bytes.TrimSpace(s.text(0, s.fed))))
}

func (s *xmlScanner) closingTag() string {
	if len(s.open) == 0 {
		return "an element"
	}
	name := s.open[len(s.open)-1].name
	return excerpt([]byte("</" + xmlName{prefix: name.Space, local: name.Local}.String() + ">"))
}

func (s *xmlScanner) start(tag xml.StartElement) (*xmlElement, error) {
	if len(s.open) >= maxDepth {
		return nil, s.errorAt(0, "elements are nested more than %d deep", maxDepth)
	}
	s.open = append(s.open, openElement{tag.Name, len(s.bindings)})
	attributes := slices.DeleteFunc(s.normalized(tag.Attr), s.declarePrefix)
	if len(attributes)+len(s.bindings) > maxAttributes {
		return nil, s.errorAt(0, "an element has more than %d attributes and namespaces", maxAttributes)
	}
	name, err := s.resolve(tag.Name)
	element := &xmlElement{name, make([]xmlAttribute, 0, len(attributes))}
	for _, attribute := range attributes {
		name := xmlName{local: attribute.Name.Local}
		if attribute.Name.Space != "" && err == nil {
			name, err = s.resolve(attribute.Name)
		}
		if _, repeated := element.attribute(name.space, name.local); repeated && err == nil {
			err = s.errorAt(0, "the attribute %v is repeated", name)
		}
		element.attributes = append(element.attributes, xmlAttribute{name, attribute.Value})
	}
	return element, err
}

const (
	// maxAttributes keeps the linear searches among them cheap.
	maxAttributes = 2000
	// maxEqualSigns leaves room for those within attribute values.
	maxEqualSigns = 100_000
)

// normalized reads tabs and line ends in attribute values as spaces, as XML asks
// and encoding/xml does not. Escaped ones must stay, so the tag is parsed again.
func (s *xmlScanner) normalized(attributes []xml.Attr) []xml.Attr {
	if !slices.ContainsFunc(attributes, func(a xml.Attr) bool { return strings.ContainsAny(a.Value, "\t\n") }) {
		return attributes
	}
	tag := strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ").Replace(string(s.text(0, s.fed)))
	decoder := xml.NewDecoder(strings.NewReader(tag))
	decoder.Entity = s.decoder.Entity
	token, _ := decoder.RawToken()
	if start, ok := token.(xml.StartElement); ok {
		return start.Attr
	}
	return attributes
}

// declarePrefix reports whether an attribute is a namespace declaration, and records it.
func (s *xmlScanner) declarePrefix(attribute xml.Attr) bool {
	if attribute.Name == (xml.Name{Local: "xmlns"}) {
		attribute.Name.Local = ""
	} else if attribute.Name.Space != "xmlns" {
		return false
	}
	s.bindings = append(s.bindings, attribute)
	return true
}

func (s *xmlScanner) resolve(name xml.Name) (xmlName, error) {
	resolved := xmlName{prefix: name.Space, local: name.Local}
	if name.Space == "xml" {
		resolved.space = xmlNamespace
		return resolved, nil
	}
	for _, binding := range slices.Backward(s.bindings) {
		if binding.Name.Local == name.Space {
			resolved.space = binding.Value
			return resolved, nil
		}
	}
	if name.Space != "" {
		return resolved, s.errorAt(0, "the prefix %s is not declared", excerpt([]byte(name.Space)))
	}
	return resolved, nil
}

func (s *xmlScanner) end(tag xml.EndElement) error {
	last := len(s.open) - 1
	if last < 0 || s.open[last].name != tag.Name {
		return s.expected(0, s.closingTag())
	}
	s.open, s.bindings = s.open[:last], s.bindings[:s.open[last].bindings]
	return nil
}

// child returns the next element within the open one, or nil at its end.
// Outside every element it returns the root, or io.EOF.
func (s *xmlScanner) child() (*xmlElement, error) {
	for {
		token, err := s.token()
		if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case *xmlElement:
			return token, nil
		case xml.EndElement:
			return nil, nil
		case xml.CharData:
			if !isBlankText(token) {
				return nil, s.expected(s.span(0, whiteSpace), "an element")
			}
		case xml.Directive:
			if err := s.doctype(token); err != nil {
				return nil, err
			}
		}
	}
}

func (s *xmlScanner) root() (*xmlElement, error) {
	element, err := s.child()
	if isEnd(err) {
		err = s.expected(0, "an element")
	}
	return element, err
}

// children calls visit with each element within the open one. It must read to that element's end.
func (s *xmlScanner) children(visit func(*xmlElement) error) error {
	for {
		element, err := s.child()
		if element == nil || err != nil {
			return err
		}
		if err := visit(element); err != nil {
			return err
		}
	}
}

// content appends text up to the next tag, and returns that if it is a start tag.
func (s *xmlScanner) content(text []byte) ([]byte, *xmlElement, error) {
	for {
		token, err := s.token()
		if err != nil {
			return nil, nil, err
		}
		switch token := token.(type) {
		case *xmlElement:
			return text, token, nil
		case xml.EndElement:
			return text, nil, nil
		case xml.CharData:
			if text = append(text, token...); len(text) > s.maxToken {
				return nil, nil, tooLarge(s.position(0), s.maxToken)
			}
		}
	}
}

// onlyText appends the text of an element that may hold nothing else.
func (s *xmlScanner) onlyText(text []byte) ([]byte, error) {
	text, child, err := s.content(text)
	if child != nil {
		err = s.expected(0, "text")
	}
	return text, err
}

// skipElement reads to the end of the open element.
func (s *xmlScanner) skipElement() error {
	for depth := len(s.open); len(s.open) >= depth; {
		if _, err := s.token(); err != nil {
			return err
		}
	}
	return nil
}

func isBlankText(text []byte) bool { return len(bytes.TrimLeft(text, " \t\r\n")) == 0 }
