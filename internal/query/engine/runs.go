package engine

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"unsafe"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/spill"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	// bufferBytes is what a run's reader or writer holds.
	bufferBytes = 16 << 10
	// mostRuns bounds the runs that are merged at once.
	mostRuns = 256
	// mostClasses bounds the datatypes and tags that a file knows by number.
	mostClasses = 4096
)

// entry is a row with what it is sorted by.
type entry struct {
	row     row
	keys    []expr.SortKey
	hash    uint64
	arrival int64
	// encoded, if set, stands for row and keys. It is valid only in the file that made it.
	encoded []byte
}

func (e *entry) size() int64 {
	size := e.row.size() + entrySize + int64(len(e.encoded)) + int64(len(e.keys))*int64(unsafe.Sizeof(expr.SortKey{}))
	for i := range e.keys {
		size += int64(len(e.keys[i].Term().Value()))
	}
	return size
}

// rowFile holds entries, each behind its length and its hash.
type rowFile struct {
	*spill.File
	pending, record []byte
	// classes has a term without text for each kind, datatype and tag. Numbers count from 1.
	classes []rdf.Term
	numbers map[rdf.Term]uint64
}

func (r *run) newRowFile() (*rowFile, error) {
	file, err := r.budget.Disk.Create()
	if err != nil {
		return nil, err
	}
	r.files = append(r.files, file)
	return &rowFile{File: file, classes: []rdf.Term{{}}, numbers: map[rdf.Term]uint64{{}: 1}}, nil
}

// end is the offset of the next entry.
func (f *rowFile) end() int64 { return f.Size() + int64(len(f.pending)) }

// cursorBytes bounds what a cursor holds: its buffer, and the longest record both as read and as decoded.
func (f *rowFile) cursorBytes() int64 { return 2*bufferBytes + 2*int64(cap(f.record)) }

// encode returns an entry's record, which is valid until the next call.
func (f *rowFile) encode(e *entry) []byte {
	f.record = binary.LittleEndian.AppendUint64(f.record[:0], e.hash)
	for _, n := range [...]int64{e.arrival, int64(len(e.row)), int64(len(e.keys))} {
		f.record = binary.AppendUvarint(f.record, uint64(n))
	}
	for _, term := range e.row {
		f.addTerm(term)
	}
	for i := range e.keys {
		f.addTerm(e.keys[i].Term())
	}
	return f.record
}

func (f *rowFile) add(e *entry) error {
	record := e.encoded
	if record == nil {
		record = f.encode(e)
	}
	if f.pending = append(binary.AppendUvarint(f.pending, uint64(len(record))), record...); len(f.pending) >= 4*bufferBytes {
		return f.flush()
	}
	return nil
}

func (f *rowFile) addTerm(term rdf.Term) {
	class := term.WithValue("")
	number, known := f.numbers[class]
	if !known && (len(f.classes) < mostClasses || !term.IsLiteral()) {
		f.classes = append(f.classes, class)
		number = uint64(len(f.classes))
		f.numbers[class] = number
	}
	if f.record = binary.AppendUvarint(f.record, number); number == 0 {
		f.record = appendText(appendText(f.record, class.Language()), cmp.Or(class.Direction(), class.Datatype()))
	}
	if !term.IsZero() {
		f.record = appendText(f.record, term.Value())
	}
}

func (f *rowFile) flush() error {
	_, err := f.Write(f.pending)
	f.pending = f.pending[:0]
	return err
}

// cursor reads the entries between two offsets.
type cursor struct {
	file   *rowFile
	reader *bufio.Reader
	record []byte
	rows   slab
	entry
}

func (f *rowFile) cursor(from, to int64) *cursor {
	return &cursor{file: f, reader: bufio.NewReaderSize(io.NewSectionReader(f, from, to-from), bufferBytes)}
}

// skip moves to the next entry, and reads only its hash. It returns io.EOF after the last.
func (c *cursor) skip() error {
	length, err := binary.ReadUvarint(c.reader)
	if err != nil {
		return err
	}
	c.record = slices.Grow(c.record[:0], int(length))[:length]
	if _, err := io.ReadFull(c.reader, c.record); err != nil {
		return fmt.Errorf("a temporary file: %w", err)
	}
	c.hash = binary.LittleEndian.Uint64(c.record)
	return nil
}

// decode reads the rest of the entry. The row is new, and the keys are not.
func (c *cursor) decode() {
	text, at := string(c.record), 8
	number := func() int {
		n, size := binary.Uvarint(c.record[at:])
		at += size
		return int(n)
	}
	piece := func() string {
		length := number()
		at += length
		return text[at-length : at]
	}
	c.arrival = int64(number())
	width, keys := number(), number()
	if len(text) > longText {
		c.rows = slab{}
	}
	c.row, c.keys = c.rows.blank(width), c.keys[:0]
	for i := range width + keys {
		var term rdf.Term
		if class := number(); class > 0 {
			term = c.file.classes[class-1]
		} else if tag, directionOrType := piece(), piece(); tag != "" {
			term = rdf.DirLangString("", tag, directionOrType)
		} else {
			term = rdf.Typed("", directionOrType)
		}
		if !term.IsZero() {
			term = term.WithValue(piece())
		}
		if i < width {
			c.row[i] = term
		} else {
			c.keys = append(c.keys, expr.NewSortKey(term))
		}
	}
}

func (c *cursor) next() error {
	err := c.skip()
	if err == nil {
		c.decode()
	}
	return err
}
