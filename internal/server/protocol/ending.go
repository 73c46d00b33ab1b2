package protocol

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/bytescan"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
)

// What an Ending can find wrong.
var (
	// ErrUnclosed is a document that stops early, or has something after its end, as after a server's time-out.
	ErrUnclosed = errors.New("the response does not end as a complete document")
	// ErrDoubtful is a document that only a parser could vouch for.
	ErrDoubtful = errors.New("the response does not look like a complete, standard answer")
)

// tailBytes is enough to hold the line with which a server reports a late failure.
const tailBytes = 512

// Ending follows a document that is passed on unparsed, just closely enough to tell whether it is whole.
type Ending struct {
	Format formats.Format
	// Boolean is set for the answer to an ASK.
	Boolean bool

	json    jsonNesting
	results int
	tail    [tailBytes]byte
	tailLen int
}

// Scan takes the next piece of the document.
func (e *Ending) Scan(piece []byte) {
	if e.Format == formats.JSON || e.Format == formats.JSONLD {
		e.json.scan(piece)
		return
	}
	if e.Format == formats.XML {
		const row = "</result>"
		seam := append(slices.Clip(e.tail[max(0, e.tailLen-len(row)+1):e.tailLen]), piece[:min(len(piece), len(row)-1)]...)
		e.results += bytes.Count(seam, []byte(row)) + bytes.Count(piece, []byte(row))
	}
	if len(piece) >= tailBytes {
		e.tailLen = copy(e.tail[:], piece[len(piece)-tailBytes:])
	} else {
		kept := copy(e.tail[:], e.tail[max(0, e.tailLen+len(piece)-tailBytes):e.tailLen])
		e.tailLen = kept + copy(e.tail[kept:], piece)
	}
}

// Check returns nil if the pieces made a whole document. CSV and TSV cannot show that.
func (e *Ending) Check() error {
	tail := bytes.TrimSpace(e.tail[:e.tailLen])
	var closed, standard bool
	switch e.Format {
	case formats.JSON:
		closed, standard = e.json.closed(), !e.json.badEscape && (e.Boolean && e.json.sawBoolean || !e.Boolean && e.json.sawResults)
	case formats.JSONLD:
		closed, standard = e.json.closed(), !e.json.badEscape
	case formats.XML:
		// A comment may follow the root, and may also be how a server says that it gave up.
		closed = bytes.HasSuffix(tail, []byte(">"))
		standard = bytes.HasSuffix(tail, []byte("sparql>")) && e.Boolean == bytes.Contains(tail, []byte("boolean>"))
	case formats.RDFXML:
		closed, standard = bytes.HasSuffix(tail, []byte(">")), bytes.HasSuffix(tail, []byte("RDF>"))
	case formats.CSV, formats.TSV, formats.Detect:
		closed = true
	default:
		lastLine := tail[bytes.LastIndexByte(tail, '\n')+1:]
		closed = !bytes.Contains(tail, []byte("\n!!!!>>#")) && !bytes.Contains(tail, []byte("\n !!!!>>#"))
		standard = len(tail) == 0 || lastLine[0] != '#' && (tail[len(tail)-1] == '.' || tail[len(tail)-1] == '}')
	}
	switch {
	case !closed:
		return ErrUnclosed
	case !standard:
		return ErrDoubtful
	}
	return nil
}

// jsonNesting counts brackets outside strings, and notes the top-level keys that hold an answer.
type jsonNesting struct {
	depth, rows            int
	badEscape              bool
	inString, escaped      bool
	begun, broken          bool
	key                    [8]byte
	keyLen                 int
	sawResults, sawBoolean bool
}

func (j *jsonNesting) closed() bool { return j.begun && j.depth == 0 && !j.broken }

// rowDepth counts the document, "results", "bindings" and a solution.
const rowDepth = 4

func (j *jsonNesting) scan(piece []byte) {
	for i := 0; i < len(piece); i++ {
		if j.inString {
			i += j.scanString(piece[i:])
			continue
		}
		if j.depth > 1 {
			i += j.scanInner(piece[i:])
		}
		if i < len(piece) {
			j.scanByte(piece[i])
		}
	}
}

func (j *jsonNesting) scanByte(c byte) {
	switch {
	case c <= ' ':
	case j.depth == 0 && (j.begun || c != '{' && c != '['):
		j.broken = j.broken || j.begun || c < 0x80 // A byte-order mark may come first.
	case c == '"':
		j.inString, j.keyLen = true, 0
	case c == '{' || c == '[':
		j.open()
	case c == '}' || c == ']':
		j.depth--
	}
}

func (j *jsonNesting) open() {
	j.begun = true
	j.depth++
	if j.depth == rowDepth {
		j.rows++
	}
}

// scanInner is the quick way through the bulk of a document. It returns the index of a byte
// that it leaves to scanByte: a bracket that leads back to the top level, or the quote of a string that is cut or has an escape.
func (j *jsonNesting) scanInner(text []byte) int {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			end, marks := i+1, bytescan.Marks(0)
			for ; marks == 0 && end+bytescan.Width <= len(text); end += marks.First() {
				word := bytescan.Load(text[end:])
				marks = word.Equal('"') | word.Equal('\\')
			}
			if marks == 0 || text[end] != '"' {
				return i
			}
			i = end
		case '{', '[':
			j.open()
		case '}', ']':
			if j.depth == 2 {
				return i
			}
			j.depth--
		}
	}
	return len(text)
}

// scanString returns the index of the closing quote, or the length of text.
func (j *jsonNesting) scanString(text []byte) int {
	end := 0
	for ; end < len(text) && (j.escaped || text[end] != '"'); end++ {
		if j.escaped {
			j.escaped, j.badEscape = false, j.badEscape || strings.IndexByte(`"\/bfnrtu`, text[end]) < 0
		} else {
			j.escaped = text[end] == '\\'
		}
	}
	j.inString = end == len(text)
	if j.depth == 1 {
		j.keyLen += copy(j.key[j.keyLen:], text[:end])
		if key := j.key[:j.keyLen]; !j.inString {
			j.sawResults = j.sawResults || string(key) == "results"
			j.sawBoolean = j.sawBoolean || string(key) == "boolean"
		}
	}
	return end
}

// Rows returns the number of solutions in JSON or XML results.
func (e *Ending) Rows() int {
	if e.Format == formats.JSON {
		return e.json.rows
	}
	return e.results
}
