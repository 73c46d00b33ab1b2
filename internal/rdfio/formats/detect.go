package formats

import (
	"bufio"
	"errors"
	"fmt"
	"regexp"
	"strings"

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
	case nameOfOther(head) != "":
		return Detect, unreadSyntax(nameOfOther(head))
	case xmlStart.Match(head):
		return RDFXML, nil
	case jsonStart.Match(head):
		return JSONLD, nil
	}
	return Detect, nil
}

func unreadSyntax(name string) error {
	return fmt.Errorf("this is %s, which cannot be read: convert it to Turtle, TriG, N-Quads, RDF/XML or JSON-LD", name)
}

// otherSyntax has a group for each syntax that is known by its start, named after it.
var otherSyntax = regexp.MustCompile(`^(?:(?P<HDT>\$HDT)|(?P<binary_RDF>BRDF)|(?:\s*#.*\n)*\s*(?:(?P<OWL_functional_syntax>(?:Prefix|Ontology)\s*\()|` +
	`(?P<Manchester_syntax>Prefix:\s+\w*:\s*<|Ontology:\s)|(?P<OBO>format-version:\s)|(?P<HexTuples>\[\s*"[^"]*"\s*,\s*")|` +
	`(?P<RDF_JSON>\{\s*"[^"@][^"]*"\s*:\s*\{\s*"[^"@][^"]*:[^"]*"\s*:\s*\[\s*\{\s*"(?:type|value|lang|datatype)"\s*:)))`)

func nameOfOther(head []byte) string {
	for i, group := range otherSyntax.FindSubmatch(head) {
		if name := otherSyntax.SubexpNames()[i]; name != "" && group != nil {
			return strings.NewReplacer("RDF_JSON", "RDF/JSON", "_", " ").Replace(name)
		}
	}
	return ""
}
