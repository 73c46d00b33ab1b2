package formats

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

// endOfInput is what window.at gives past the last byte.
const endOfInput = -1

// A byteSet is a class of bytes, built once and only read.
type byteSet [256]bool

func bytesWhere(member func(c byte) bool) *byteSet {
	var set byteSet
	for c := range set {
		set[c] = member(byte(c))
	}
	return &set
}

func oneOf(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }
func isLetter(c byte) bool          { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c byte) bool           { return '0' <= c && c <= '9' }

var (
	digits        = bytesWhere(isDigit)
	letters       = bytesWhere(isLetter)
	alphanumerics = bytesWhere(func(c byte) bool { return isLetter(c) || isDigit(c) })
	whiteSpace    = bytesWhere(func(c byte) bool { return oneOf(c, " \t\r\n") })
)

// window is a scanner's view of its input. Offsets count from the cursor, and
// everything after the cursor is kept, so a token is always in one piece.
// Lines are counted only as text is dropped, which keeps them off the hot path.
type window struct {
	source   io.Reader
	buffer   []byte
	cursor   int
	origin   textfile.Position // of buffer[0]
	maxToken int
	pending  error // came with the last bytes
	stop     error // why the scanner did not get a byte that it asked for
}

// The buffer starts small for the many short responses and grows for long ones.
const (
	firstWindowSize  = 4 << 10
	steadyWindowSize = 64 << 10
)

func newWindow(source io.Reader, maxToken int) window {
	return window{source: source, maxToken: maxToken, origin: textfile.Start(), buffer: make([]byte, 0, min(firstWindowSize, maxToken))}
}

// at returns the byte at an offset, or endOfInput.
func (w *window) at(offset int) int {
	if offset += w.cursor; offset < len(w.buffer) {
		return int(w.buffer[offset])
	}
	return w.fetch(offset)
}

func (w *window) fetch(index int) int {
	offset := index - w.cursor
	for w.cursor+offset >= len(w.buffer) {
		if !w.fill() {
			return endOfInput
		}
	}
	return int(w.buffer[w.cursor+offset])
}

// fill reads more input, and reports whether there may be any.
func (w *window) fill() bool {
	if w.pending == nil && len(w.buffer)-w.cursor >= w.maxToken {
		w.pending = tooLarge(w.position(0), w.maxToken)
	}
	if w.pending != nil {
		w.stop = w.pending
		return false
	}
	if len(w.buffer) == cap(w.buffer) {
		w.makeRoom()
	}
	n, err := w.source.Read(w.buffer[len(w.buffer):cap(w.buffer)])
	w.buffer, w.pending = w.buffer[:len(w.buffer)+n], err
	return true
}

func (w *window) makeRoom() {
	kept, size := w.buffer[w.cursor:], cap(w.buffer)
	w.origin, w.cursor = w.position(0), 0
	if size < w.maxToken && (size < steadyWindowSize || len(kept) > size/2) {
		w.buffer = make([]byte, 0, min(2*size, w.maxToken))
	}
	w.buffer = append(w.buffer[:0], kept...)
}

// span returns the first offset, from the given one, whose byte is not in set.
func (w *window) span(offset int, set *byteSet) int {
	for {
		for i, c := range w.buffer[w.cursor+offset:] {
			if !set[c] {
				return offset + i
			}
		}
		offset = len(w.buffer) - w.cursor
		if !w.fill() {
			return offset
		}
	}
}

// skip moves past the bytes in set, however many, and returns the next one.
func (w *window) skip(set *byteSet) int {
	for {
		for i, c := range w.buffer[w.cursor:] {
			if !set[c] {
				w.cursor += i
				return int(c)
			}
		}
		w.cursor = len(w.buffer)
		if !w.fill() {
			return endOfInput
		}
	}
}

// text returns bytes that were already looked at. They are valid until the next look.
func (w *window) text(from, to int) []byte { return w.buffer[w.cursor+from : w.cursor+to] }

// has reports whether a word comes at an offset.
func (w *window) has(offset int, word string) bool {
	for i := range len(word) {
		if w.at(offset+i) != int(word[i]) {
			return false
		}
	}
	return true
}

// runeAt returns the character at an offset and its size, which is 0 at the end.
func (w *window) runeAt(offset int) (rune, int) {
	c := w.at(offset)
	if c == endOfInput {
		return endOfInput, 0
	}
	if c >= utf8.RuneSelf {
		w.at(offset + utf8.UTFMax - 1)
	}
	return utf8.DecodeRune(w.buffer[w.cursor+offset:])
}

// hexAt returns the number that some hexadecimal digits spell, or -1.
func (w *window) hexAt(offset, count int) int64 {
	var value int64
	for i := range count {
		switch c := w.at(offset + i); {
		case '0' <= c && c <= '9':
			value = value<<4 | int64(c-'0')
		case 'a' <= c|0x20 && c|0x20 <= 'f':
			value = value<<4 | int64(c|0x20-'a'+10)
		default:
			return -1
		}
	}
	return value
}

func (w *window) position(offset int) textfile.Position {
	return w.origin.After(w.buffer[:min(w.cursor+offset, len(w.buffer))])
}

// failure returns what stopped the input, unless that was its end.
func (w *window) failure() error {
	if isEnd(w.stop) {
		return nil
	}
	return w.stop
}

// errorAt blames the document, unless the input failed under the scanner.
func (w *window) errorAt(offset int, format string, arguments ...any) error {
	if err := w.failure(); err != nil {
		return err
	}
	return &SyntaxError{Position: w.position(offset), Message: fmt.Sprintf(format, arguments...)}
}

// expected quotes only what has arrived, so that it never waits on a stalled source.
func (w *window) expected(offset int, what string) error {
	if w.at(offset) == endOfInput && w.failure() == nil {
		return cutShort(w.position(offset), what)
	}
	return w.errorAt(offset, "expected %s, found %s", what, excerpt(w.buffer[min(w.cursor+offset, len(w.buffer)):]))
}

// place gives an error, if there is one, the position of the cursor.
func (w *window) place(err error) error {
	if err == nil {
		return nil
	}
	return w.errorAt(0, "%v", err)
}
