package formats

import (
	"bufio"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// ReadFile calls visit with each quad of an RDF file, as ReadGraph does. The format
// is found from the content, the base is the file's URL, and errors name the file.
func ReadFile(path string, visit func(rdf.Quad) error) error {
	base, err := FileURL(path)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := ReadGraph(file, Detect, base, visit); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// FileURL returns the file: URL of a path.
func FileURL(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	// A Windows path starts with its drive, not with a slash.
	location := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")}
	return location.String(), nil
}

// ReadGraph calls visit with each quad of a document until visit fails. The source
// may be compressed or in any encoding that package textfile knows. After an
// error, the quads seen so far are only a part of the document.
//
// A blank node's label holds within its document: a caller that merges
// documents keeps their labels apart.
func ReadGraph(source io.Reader, format Format, base string, visit func(rdf.Quad) error) error {
	text, err := textfile.Decode(source)
	if err != nil {
		return err
	}
	if format == Detect {
		buffered := bufio.NewReaderSize(text, detectionSize)
		if format, err = detect(buffered); err != nil {
			return err
		}
		text = buffered
	}
	switch format {
	case NTriples, NQuads:
		return lineParser{&turtleScanner{window: newWindow(text, DefaultMaxToken), strict: true}, format == NQuads, visit}.document()
	case Turtle, TriG, Detect:
		return newTurtleParser(text, format, base, visit).document()
	case RDFXML:
		return readRDFXML(text, base, visit)
	case JSONLD:
		return readJSONLD(text, base, visit)
	}
	return notForGraphs(format)
}

// newTurtleParser makes a parser that, for Detect, takes any of the four syntaxes.
func newTurtleParser(text io.Reader, format Format, base string, visit func(rdf.Quad) error) *turtleParser {
	return &turtleParser{
		turtleScanner: turtleScanner{window: newWindow(text, DefaultMaxToken), strictIRIs: format != Detect},
		visit:         visit,
		base:          base,
		prefixes:      map[string]string{},
		blocks:        format != Turtle,
		maybeQuads:    format == Detect,
	}
}

// ParseTerm reads one IRI, literal, labelled blank node or triple term, written as in
// Turtle without prefixes or a base.
func ParseTerm(text string) (rdf.Term, error) {
	if !utf8.ValidString(text) {
		return rdf.Term{}, fmt.Errorf("%s is not valid UTF-8", excerpt([]byte(text)))
	}
	p := newTurtleParser(strings.NewReader(text), Detect, "", nil)
	if c := p.next(); c == '[' || c == '(' || p.has(0, "<<") && !p.has(0, "<<(") {
		return rdf.Term{}, p.expected(0, "a single term")
	}
	term, err := p.object()
	if err == nil && p.skip(whiteSpace) != endOfInput {
		err = p.expected(0, "nothing after the term")
	}
	return term, err
}
