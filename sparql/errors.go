package sparql

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// ErrTooDeep is wrapped by the error for text that nests deeper than
// [ParseOptions] allows, or whose algebra would be too tall to walk safely.
// Such an error is not a [SyntaxError].
var ErrTooDeep = errors.New("nesting depth limit exceeded")

// SyntaxError reports text that is not SPARQL.
type SyntaxError struct {
	// Line and Column count from 1. Column counts characters.
	Line, Column    int
	Expected, Found string
}

// Error returns "line L, column C: expected X, found Y".
func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d, column %d: expected %s, found %s", e.Line, e.Column, e.Expected, e.Found)
}

// position turns a byte offset into a line and a column. LF, CRLF and CR each end a line.
func position(text string, offset int) (line, column int) {
	before := text[:offset]
	line = 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
	return line, 1 + utf8.RuneCountInString(before[strings.LastIndexAny(before, "\r\n")+1:])
}

// excerpt quotes the start of some input for an error message.
func excerpt(text string) string {
	const longest = 40
	if text == "" {
		return "the end of the text"
	}
	count := 0
	for i := range text {
		if count++; count > longest {
			return strconv.Quote(text[:i] + "...")
		}
	}
	return strconv.Quote(text)
}

// ErrTooLarge is wrapped by the error for text with more triples than [ParseOptions] allows.
var ErrTooLarge = errors.New("too many triples")
