package formats

import (
	"bufio"
	"errors"
	"regexp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

const detectionSize = 4 << 10

// None of these can start a Turtle document: an IRI holds no white space, and
// a string or a graph block is not a subject or a predicate.
var (
	htmlStart = regexp.MustCompile(`(?is)^\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*(<!doctype\s+html|<html\s|<html>\s*<(head|body))`)
	xmlStart  = regexp.MustCompile(`^\s*<(\?xml\s|!--|!DOCTYPE\s|\?[\w-]+\s|[\pL_][\pL\pN_.:-]*\s+[\pL_][\pL\pN_.:-]*\s*=)`)
	jsonStart = regexp.MustCompile(`^\s*(\{\s*"|\[\s*(\{|\]\s*$))`)
)

// detect tells RDF/XML and JSON-LD by their first bytes. For the Turtle family
// it returns Detect: those may differ only in their last line, so the parser decides.
func detect(text *bufio.Reader) (Format, error) {
	head, err := text.Peek(detectionSize)
	var badText *textfile.EncodingError
	switch {
	// The reader repeats an encoding error, after any syntax error before it.
	case err != nil && !isEnd(err) && !errors.As(err, &badText):
		return Detect, err
	case htmlStart.Match(head):
		return Detect, errors.New("this is an HTML page, not RDF")
	case xmlStart.Match(head):
		return RDFXML, nil
	case jsonStart.Match(head):
		return JSONLD, nil
	}
	return Detect, nil
}
