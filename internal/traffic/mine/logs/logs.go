// Package logs reads capture files, access logs and HAR files as one kind of record.
package logs

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/url"
	"regexp"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Format is a kind of log.
type Format string

// The formats. Empty is a file with nothing in it.
const (
	Capture   Format = "capture"
	AccessLog Format = "access log"
	HAR       Format = "HAR"
	Empty     Format = "empty"
)

// ErrUnknownFormat is returned for content that is none of the formats.
var ErrUnknownFormat = errors.New("not a capture file, a HAR file, or an access log in the common or combined format of Apache, nginx or Virtuoso")

const sniffBytes = 1 << 20

var harStart = regexp.MustCompile(`^\s*\{\s*"log"\s*:\s*\{`)

// Read recognises a log by its content, which may be compressed. A HAR file
// records one client, who gets the given name.
func Read(name string, r io.Reader) (Format, capture.Records, error) {
	text, err := textfile.DecodeUnchecked(r)
	if err != nil {
		return "", nil, err
	}
	buffered := bufio.NewReaderSize(text, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	var content io.Reader = buffered
	if err != nil && !errors.Is(err, io.EOF) {
		// What precedes the damage can still be read.
		content = io.MultiReader(bytes.NewReader(head), failing{err})
	}
	switch format := sniff(head); {
	case format == HAR:
		return HAR, readHAR(name, content), nil
	case format == AccessLog:
		return AccessLog, capture.ReadLines(content, parseAccessLine), nil
	case format != "":
		return format, capture.Read(content), nil
	case err != nil && !errors.Is(err, io.EOF):
		return "", nil, err
	}
	return "", nil, ErrUnknownFormat
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

// sniff goes by the first line that it can make sense of.
func sniff(head []byte) Format {
	if len(bytes.TrimSpace(head)) == 0 {
		return Empty
	}
	if harStart.Match(head) {
		return HAR
	}
	for line := range bytes.Lines(head) {
		line = bytes.Trim(line, "\x00 \t\r\n")
		if bytes.HasPrefix(line, []byte(`{"v":`)) {
			return Capture
		}
		if _, err := capture.Decode(line); err == nil {
			return Capture
		}
		if _, err := parseAccessLine(line); err == nil {
			return AccessLog
		}
	}
	return ""
}

// describeTarget fills in what a request's URL or path asks for.
func describeTarget(r *capture.Record, target string) {
	path, query, _ := strings.Cut(target, "?")
	r.Route, r.Operation = capture.Redact(path), capture.Other
	if describeForm(r, query) {
		return
	}
	if fragment := capture.Fragment(tpf.Requested(target)); fragment.Pattern != [3]string{} {
		r.Operation, r.Fragment = capture.FragmentLookup, &fragment
	}
}

// describeForm reports whether URL-encoded parameters hold a query or an update.
func describeForm(r *capture.Record, form string) bool {
	for pair := range strings.SplitSeq(form, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if describeParameter(r, name, value) {
			return true
		}
	}
	return false
}

func describeParameter(r *capture.Record, name, encoded string) bool {
	operation := capture.Operation(name)
	if encoded == "" || operation != capture.Query && operation != capture.Update {
		return false
	}
	r.Operation, r.Query = operation, capture.Redact(strings.ToValidUTF8(unescape(encoded), "\uFFFD"))
	return true
}

// unescape keeps a "%" that starts no escape, as servers do, and as a line that was cut short needs.
func unescape(encoded string) string {
	if text, err := url.QueryUnescape(encoded); err == nil {
		return text
	}
	var text strings.Builder
	for encoded = strings.ReplaceAll(encoded, "+", " "); encoded != ""; {
		size := 1
		if char, err := url.PathUnescape(encoded[:min(3, len(encoded))]); encoded[0] == '%' && err == nil {
			text.WriteString(char)
			size = 3
		} else {
			text.WriteByte(encoded[0])
		}
		encoded = encoded[size:]
	}
	return text.String()
}
