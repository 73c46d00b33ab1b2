package protocol

import (
	"bytes"
	"slices"

	"github.com/valyala/fasthttp"
)

// parameter is one of a URL or of a posted form.
type parameter struct {
	name, value []byte
	// encoded is the value as it came, or nil if servers might read that in different ways.
	encoded []byte
}

// form decodes parameters in one pass, which also tells whether they can be passed on without being encoded again.
type form struct {
	parameters []parameter
	decoded    []byte
}

// CheckForm refuses a posted form whose parameters would take many times the memory of its text. One that names graphs passes.
func CheckForm(http *fasthttp.Request) error {
	const anyway, leastBytes = 1000, 16
	body := http.Body()
	if len(body) <= anyway || !bytes.Contains(bytes.ToLower(http.Header.ContentType()), []byte(FormType)) {
		return nil
	}
	if count := bytes.Count(body, []byte("&")) + 1; count > anyway+len(body)/leastBytes {
		return Refuse(fasthttp.StatusBadRequest, "the form has %d parameters in only %d bytes", count, len(body))
	}
	return nil
}

func (f *form) reset() { f.parameters, f.decoded = f.parameters[:0], f.decoded[:0] }

func (f *form) has(name string) bool {
	return slices.ContainsFunc(f.parameters, func(p parameter) bool { return string(p.name) == name })
}

func (f *form) parse(text []byte) {
	f.decoded = slices.Grow(f.decoded, len(text))
	for pair := range bytes.SplitSeq(text, []byte("&")) {
		name, value, _ := bytes.Cut(pair, []byte("="))
		if len(name)+len(value) == 0 {
			continue
		}
		var p parameter
		p.name, _ = f.decode(name)
		p.value, p.encoded = f.decode(value)
		f.parameters = append(f.parameters, p)
	}
}

// formBytes has what a byte stands for if all servers agree on that, and else zero. hexDigits has 16 more than a digit's value.
var formBytes, hexDigits = func() (plain, hex [256]byte) {
	for _, c := range []byte("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~!'()*/") {
		plain[c] = c
	}
	plain['+'] = ' '
	for i := range byte(16) {
		hex["0123456789abcdef"[i]], hex["0123456789ABCDEF"[i]] = 16+i, 16+i
	}
	return plain, hex
}()

// decode keeps a percent sign that begins no escape, as browsers do.
func (f *form) decode(text []byte) (value, encoded []byte) {
	start := len(f.decoded)
	value, encoded = f.decoded[start:start+len(text)], text
	n := 0
	for i := 0; i < len(text); i++ {
		c := formBytes[text[i]]
		switch {
		case c != 0:
		case text[i] == '%' && i+2 < len(text) && hexDigits[text[i+1]]&hexDigits[text[i+2]] >= 16:
			c, i = hexDigits[text[i+1]]<<4|hexDigits[text[i+2]]&15, i+2
		default:
			c, encoded = text[i], nil
		}
		value[n] = c
		n++
	}
	f.decoded = f.decoded[:start+n]
	return value[:n:n], encoded
}
