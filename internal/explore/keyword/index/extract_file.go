package index

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// extract is a file of statements. After its header come zstd frames, in which a statement is four terms.
// A term is a byte for its form, then its value and its language or datatype, each after its length.
type extract struct{ path, stamp string }

type extractHeader struct {
	Magic   [8]byte
	Version uint8
	// Whole is 0 if the statements are only the first.
	Whole uint8
	Rows  uint64
	Stamp [sha256.Size]byte
}

func (x extract) header(whole bool, rows int) extractHeader {
	h := extractHeader{Magic: [8]byte([]byte("SIEVEKWX")), Version: 1, Rows: uint64(rows), Stamp: sha256.Sum256([]byte(x.stamp))}
	if whole {
		h.Whole = 1
	}
	return h
}

// The forms of a stored term.
const (
	storedNone = iota
	storedIRI
	storedBlank
	storedTagged
	storedTyped
)

func appendTerm(dst []byte, term rdf.Term) []byte {
	form, more := byte(storedTyped), term.Datatype()
	switch {
	case term.IsZero():
		return append(dst, storedNone)
	case term.IsIRI():
		form, more = storedIRI, ""
	case term.IsBlank():
		form, more = storedBlank, ""
	case term.Language() != "":
		form, more = storedTagged, term.Language()
	}
	dst = append(binary.AppendUvarint(append(dst, form), uint64(len(term.Value()))), term.Value()...)
	return append(binary.AppendUvarint(dst, uint64(len(more))), more...)
}

var errDamagedExtract = errors.New("the extract is damaged")

func readTerm(in *bufio.Reader) (rdf.Term, error) {
	const longest = 16 << 20
	form, err := in.ReadByte()
	if err != nil || form == storedNone {
		return rdf.Term{}, err
	}
	var texts [2]string
	for i := range texts {
		size, err := binary.ReadUvarint(in)
		if err != nil || size > longest {
			return rdf.Term{}, errDamagedExtract
		}
		text := make([]byte, size)
		if _, err := io.ReadFull(in, text); err != nil {
			return rdf.Term{}, err
		}
		texts[i] = string(text)
	}
	switch form {
	case storedIRI:
		return rdf.IRI(texts[0]), nil
	case storedBlank:
		return rdf.Blank(texts[0]), nil
	case storedTagged:
		return rdf.LangString(texts[0], texts[1]), nil
	case storedTyped:
		return rdf.Typed(texts[0], texts[1]), nil
	}
	return rdf.Term{}, errDamagedExtract
}

// read visits the statements, or with a positive limit about that many. It reports whether the file could give them.
func (x extract) read(limit int, visit func(statement)) bool {
	file, err := os.Open(x.path)
	if err != nil {
		return false
	}
	defer file.Close()
	var h extractHeader
	if binary.Read(file, binary.LittleEndian, &h) != nil || h != x.header(h.Whole == 1, int(h.Rows)) {
		return false
	}
	// A predicate's share shifts a little with the sizes of all others, which is no reason to read it again.
	if h.Whole == 0 && (limit <= 0 || 10*h.Rows < 9*uint64(limit)) {
		return false
	}
	if limit > 0 {
		h.Rows = min(h.Rows, uint64(limit))
	}
	frames, err := zstd.NewReader(file, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(64<<20))
	if err != nil {
		return false
	}
	defer frames.Close()
	in := bufio.NewReader(frames)
	for range h.Rows {
		var terms [4]rdf.Term
		for i := range terms {
			if terms[i], err = readTerm(in); err != nil {
				return false
			}
		}
		visit(statement{terms[0], terms[1], terms[2], terms[3]})
	}
	// The last frame's checksum comes after its statements.
	_, err = in.Peek(1)
	return err == nil || errors.Is(err, io.EOF)
}

// extractWriter opens no file until it has a frame to write, since a harvest may fill thousands at once.
type extractWriter struct {
	dir     string
	pending []byte
	rows    int
	file    *os.File
	err     error
}

var packer = sync.OnceValue(func() *zstd.Encoder {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20)) // The options are valid.
	return encoder
})

func (w *extractWriter) add(s statement) {
	const frameBytes = 512 << 10
	for _, term := range [...]rdf.Term{s.subject, s.object, s.subjectClass, s.objectClass} {
		w.pending = appendTerm(w.pending, term)
	}
	if w.rows++; len(w.pending) >= frameBytes {
		w.flush()
	}
}

func (w *extractWriter) flush() {
	if w.file == nil && w.err == nil {
		if w.err = os.MkdirAll(w.dir, 0o750); w.err == nil {
			w.file, w.err = os.CreateTemp(w.dir, "*.tmp")
		}
		if w.err == nil {
			w.err = binary.Write(w.file, binary.LittleEndian, extractHeader{})
		}
	}
	if w.err == nil {
		_, w.err = w.file.Write(packer().EncodeAll(w.pending, nil))
	}
	w.pending = w.pending[:0]
}

// keep does not wait for the disk: a file that a crash has cut fails its reading, and is made again.
func (w *extractWriter) keep(as extract, whole bool) error {
	if w.flush(); w.err != nil {
		return w.err
	}
	_, err := w.file.Seek(0, io.SeekStart)
	if err = errors.Join(err, binary.Write(w.file, binary.LittleEndian, as.header(whole, w.rows)), w.file.Close()); err != nil {
		return err
	}
	return os.Rename(w.file.Name(), as.path)
}

// drop does nothing to what has been kept.
func (w *extractWriter) drop() {
	if w.file != nil {
		_ = w.file.Close()
		_ = os.Remove(w.file.Name())
	}
}
