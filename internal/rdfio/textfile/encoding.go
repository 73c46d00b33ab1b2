package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/transform"
)

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']`)

// transcode returns source as UTF-8 and names the encoding that it had. What is
// invalid in that encoding comes out as invalid UTF-8, for the validator to place.
func transcode(source *bufio.Reader, head []byte) (io.Reader, string, error) {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	if has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff") {
		return nil, "", errors.New("UTF-32 text is not read: save it as UTF-8")
	}
	if order := utf16Order(head); order != nil {
		var err error
		if has("\xff\xfe") || has("\xfe\xff") {
			_, err = source.Discard(2)
		}
		return transform.NewReader(source, utf16Decoder{order: order}), "UTF-16", err
	}
	if has("\xef\xbb\xbf") {
		_, err := source.Discard(3)
		return source, "UTF-8", err
	}
	if match := xmlDeclaration.FindSubmatch(head); match != nil {
		return transcodeDeclared(source, string(match[1]))
	}
	return source, "UTF-8", nil
}

func transcodeDeclared(source io.Reader, name string) (io.Reader, string, error) {
	switch strings.ReplaceAll(strings.ToUpper(name), "-", "") {
	// The declaration was legible as ASCII, so a claim of UTF-16 is left over from an earlier save.
	case "UTF8", "ASCII", "USASCII", "UTF16", "UTF16LE", "UTF16BE":
		return source, "UTF-8", nil
	}
	encoding, err := ianaindex.IANA.Encoding(name)
	if err != nil || encoding == nil {
		encoding, err = htmlindex.Get(name)
	}
	if err != nil {
		return nil, "", fmt.Errorf("the declared encoding %q is unknown: save the file as UTF-8", name)
	}
	return transform.NewReader(source, transform.Chain(encoding.NewDecoder(), replacementMarker{})), name, nil
}

// utf16Order returns the byte order of UTF-16 text, or nil for other text.
// Without a mark it goes by the zero bytes of ASCII characters.
func utf16Order(head []byte) binary.ByteOrder {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	mostlyAt := func(i int) bool { return zeros[i] > len(head)/16 && zeros[i] > 2*zeros[1-i] }
	switch {
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return binary.BigEndian
	case bytes.HasPrefix(head, []byte("\xff\xfe")), mostlyAt(1):
		return binary.LittleEndian
	case mostlyAt(0):
		return binary.BigEndian
	}
	return nil
}

// invalidByte never occurs in UTF-8.
const invalidByte = 0xff

// utf16Decoder differs from that of x/text, which hides damage as U+FFFD.
type utf16Decoder struct {
	transform.NopResetter
	order binary.ByteOrder
}

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := d.next(src[read:])
		if size > len(src)-read && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		if r < 0 {
			dst[written] = invalidByte
			written++
		} else {
			written += utf8.EncodeRune(dst[written:], r)
		}
		read = min(read+size, len(src))
	}
	return written, read, nil
}

// next returns the first character, or -1, and how many bytes it needs.
func (d utf16Decoder) next(src []byte) (rune, int) {
	if len(src) < 2 {
		return -1, 2
	}
	first := rune(d.order.Uint16(src))
	if !utf16.IsSurrogate(first) {
		return first, 2
	}
	if len(src) < 4 {
		return -1, 4
	}
	if r := utf16.DecodeRune(first, rune(d.order.Uint16(src[2:]))); r != utf8.RuneError {
		return r, 4
	}
	return -1, 2
}

// replacementMarker turns U+FFFD, which a legacy decoder writes for a byte that
// it does not know, into invalid UTF-8.
type replacementMarker struct{ transform.NopResetter }

func (replacementMarker) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return read, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		if copy(dst[read:], src[read:read+size]) < size {
			return read, read, transform.ErrShortDst
		}
		if r == utf8.RuneError {
			dst[read] = invalidByte
		}
		read += size
	}
	return read, read, nil
}
