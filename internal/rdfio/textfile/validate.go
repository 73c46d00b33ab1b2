package textfile

import (
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"
)

// Position is a place in a text. Lines and columns count from 1, columns in characters.
type Position struct{ Line, Column int }

// Start returns the position of a text's first character.
func Start() Position { return Position{Line: 1, Column: 1} }

// After returns the position that follows text, which starts at p. A line ends at LF.
func (p Position) After(text []byte) Position {
	if last := bytes.LastIndexByte(text, '\n'); last >= 0 {
		p = Position{Line: p.Line + bytes.Count(text, []byte("\n")), Column: 1}
		text = text[last+1:]
	}
	p.Column += utf8.RuneCount(text)
	return p
}

func (p Position) String() string { return fmt.Sprintf("line %d, column %d", p.Line, p.Column) }

// EncodingError places bytes that are not text in the file's encoding.
type EncodingError struct {
	Position
	Encoding string
}

func (e *EncodingError) Error() string {
	return fmt.Sprintf("%v: the text is not valid %s; if it has another encoding, save it as UTF-8", e.Position, e.Encoding)
}

// validator passes on valid UTF-8 only.
type validator struct {
	source   io.Reader
	encoding string
	buffer   []byte
	checked  []byte   // not yet handed out
	partial  []byte   // a character that the last read cut
	position Position // of partial
	err      error
}

func newValidator(source io.Reader, encoding string) *validator {
	return &validator{source: source, encoding: encoding, buffer: make([]byte, bufferSize), position: Start()}
}

func (v *validator) Read(p []byte) (int, error) {
	for len(v.checked) == 0 {
		if v.err != nil {
			return 0, v.err
		}
		v.fill()
	}
	n := copy(p, v.checked)
	v.checked = v.checked[n:]
	return n, nil
}

func (v *validator) fill() {
	kept := copy(v.buffer, v.partial)
	n, err := v.source.Read(v.buffer[kept:])
	text := v.buffer[:kept+n]
	valid := validLength(text)
	v.checked, v.partial, v.err = text[:valid], text[valid:], err
	v.position = v.position.After(v.checked)
	if len(v.partial) > 0 && (err == io.EOF || utf8.FullRune(v.partial)) { //nolint:errorlint // Only a bare EOF is a clean end.
		v.err = &EncodingError{Position: v.position, Encoding: v.encoding}
	}
}

// validLength returns the length of the longest start of text that is UTF-8.
func validLength(text []byte) int {
	if utf8.Valid(text) {
		return len(text)
	}
	valid := 0
	for {
		r, size := utf8.DecodeRune(text[valid:])
		if r == utf8.RuneError && size <= 1 {
			return valid
		}
		valid += size
	}
}
