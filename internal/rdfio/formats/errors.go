package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

const (
	// DefaultMaxToken bounds one term. Geometries of some megabytes are common.
	DefaultMaxToken = 64 << 20
	// maxDepth bounds nesting, and with it the stack.
	maxDepth = 1000
	// excerptSize is how many bytes of the input an error quotes.
	excerptSize = 80
)

// ErrTokenTooLarge is wrapped by the error for a term over the size limit.
var ErrTokenTooLarge = errors.New("a single token is too large")

// ErrUnwritable is wrapped by the error for a term that a format cannot hold.
var ErrUnwritable = errors.New("cannot be written")

// SyntaxError is a fault in a document. It wraps io.ErrUnexpectedEOF when the
// document is cut short.
type SyntaxError struct {
	textfile.Position
	Message string
	cause   error
}

func (e *SyntaxError) Error() string { return fmt.Sprintf("%v: %s", e.Position, e.Message) }

func (e *SyntaxError) Unwrap() error { return e.cause }

func cutShort(at textfile.Position, expected string) error {
	return &SyntaxError{at, "expected " + expected + ", found the end of the input", io.ErrUnexpectedEOF}
}

func tooLarge(at textfile.Position, limit int) error {
	return &SyntaxError{at, fmt.Sprintf("%v (over %d bytes)", ErrTokenTooLarge, limit), ErrTokenTooLarge}
}

// isEnd tells a clean end from a failure, which may wrap io.EOF.
func isEnd(err error) bool { return err == io.EOF } //nolint:errorlint // See above.

// excerpt quotes the start of text, up to the end of the first line that is not empty.
func excerpt(text []byte) string {
	start := len(text) - len(bytes.TrimLeft(text, "\r\n"))
	if end := bytes.IndexAny(text[start:], "\r\n"); end >= 0 {
		text = text[:start+end]
	}
	if len(text) <= excerptSize {
		return strconv.Quote(string(text))
	}
	end := excerptSize
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return strconv.Quote(string(text[:end]) + "…")
}
