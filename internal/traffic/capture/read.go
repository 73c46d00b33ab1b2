package capture

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Records is a stream of records from a file or from anywhere else. An
// *UnreadableError in it stands for one record; any other error ends it.
type Records = iter.Seq2[*Record, error]

// UnreadableError is a record that was skipped.
type UnreadableError struct {
	// Place is such as "line 12".
	Place string
	Err   error
}

func (e *UnreadableError) Error() string { return e.Place + ": " + e.Err.Error() }

func (e *UnreadableError) Unwrap() error { return e.Err }

// storedRecord is a line as the encoder writes it.
type storedRecord struct {
	Version   int          `json:"v"`
	ID        string       `json:"id"`
	Time      time.Time    `json:"time"`
	RequestID string       `json:"request_id"`
	Route     string       `json:"route"`
	Method    string       `json:"method"`
	Client    string       `json:"client"`
	UserAgent string       `json:"user_agent"`
	Operation Operation    `json:"operation"`
	Query     string       `json:"query"`
	Truncated bool         `json:"truncated"`
	Shape     string       `json:"shape"`
	Asked     []string     `json:"asked"`
	Pruned    []string     `json:"pruned"`
	Status    int          `json:"status"`
	Error     string       `json:"error"`
	Rows      int64        `json:"rows"`
	Bytes     int64        `json:"bytes"`
	Duration  int64        `json:"duration_us"`
	Planning  int64        `json:"planning_us"`
	FirstByte int64        `json:"first_byte_us"`
	Cache     string       `json:"cache"`
	Fragment  *Fragment    `json:"fragment"`
	Missing   []string     `json:"missing"`
	Cost      []storedCost `json:"cost"`
	Held      int64        `json:"held"`
	Spilled   int64        `json:"spilled"`
	Overlap   bool         `json:"overlap"`
	Nowhere   []string     `json:"nowhere"`
	Spared    []string     `json:"spared"`
}

type storedCost struct {
	Backend    string `json:"backend"`
	Requests   int64  `json:"requests"`
	Rows       int64  `json:"rows"`
	Bytes      int64  `json:"bytes"`
	Time       int64  `json:"time_us"`
	RowCap     int64  `json:"row_cap"`
	Duplicates int64  `json:"duplicates"`
}

// Decode reads one line. It does not keep the slice. The record's strings may share one copy of it.
func Decode(line []byte) (*Record, error) {
	if !utf8.Valid(line) {
		return nil, errors.New("not a capture record: the text is not UTF-8")
	}
	var err error
	s, scanned := scanRecord(string(bytes.TrimSuffix(line, []byte("\n"))))
	if !scanned {
		s, err = unmarshalRecord(line)
	}
	switch {
	case s.Version > Version:
		return nil, fmt.Errorf("the record has version %d and this program reads up to %d: upgrade it", s.Version, Version)
	case err != nil:
		return nil, fmt.Errorf("not a capture record: %w", err)
	case s.Version < 1 || s.Time.IsZero():
		return nil, errors.New(`not a capture record: "v" or "time" is missing`)
	}
	var costs []backend.Cost
	for _, c := range s.Cost {
		costs = append(costs, backend.Cost{
			Backend: c.Backend, Requests: c.Requests, Rows: c.Rows, Bytes: c.Bytes, Time: time.Duration(c.Time) * time.Microsecond, RowCap: c.RowCap, Duplicates: c.Duplicates,
		})
	}
	return &Record{
		Cost: costs, Held: s.Held, Spilled: s.Spilled, Overlap: s.Overlap, Nowhere: s.Nowhere, Spared: s.Spared,
		ID: s.ID, Time: s.Time, RequestID: s.RequestID, Route: s.Route, Method: s.Method, Client: s.Client, UserAgent: s.UserAgent,
		Operation: s.Operation, Query: s.Query, Truncated: s.Truncated, Shape: s.Shape, Asked: s.Asked, Pruned: s.Pruned, Missing: s.Missing,
		Status: s.Status, Error: s.Error, Rows: s.Rows, Bytes: s.Bytes, Cache: s.Cache, Fragment: s.Fragment,
		Duration:  time.Duration(s.Duration) * time.Microsecond,
		Planning:  time.Duration(s.Planning) * time.Microsecond,
		FirstByte: time.Duration(s.FirstByte) * time.Microsecond,
	}, nil
}

func unmarshalRecord(line []byte) (storedRecord, error) {
	s := storedRecord{Rows: UnknownRows, Operation: Query}
	err := json.Unmarshal(line, &s)
	return s, err
}

// Read reads the plain text of a capture file.
func Read(r io.Reader) Records { return ReadLines(r, Decode) }

const maxLineBytes = 32 << 20

// ReadLines reads any log that has one record a line. It skips blank lines.
func ReadLines(r io.Reader, decode func(line []byte) (*Record, error)) Records {
	return func(yield func(*Record, error) bool) {
		lines := lineReader{reader: bufio.NewReaderSize(r, 256<<10)}
		for number := 1; ; number++ {
			line, tooLong, readErr := lines.next()
			if readErr != nil && !errors.Is(readErr, io.EOF) {
				yield(nil, fmt.Errorf("line %d: %w", number, readErr))
				return
			}
			record, err := decodeLine(line, tooLong, decode)
			if err != nil && readErr != nil {
				err = fmt.Errorf("torn last line: %w", err)
			}
			if err != nil {
				err = &UnreadableError{fmt.Sprintf("line %d", number), err}
			}
			if (record != nil || err != nil) && !yield(record, err) || readErr != nil {
				return
			}
		}
	}
}

func decodeLine(line []byte, tooLong bool, decode func([]byte) (*Record, error)) (*Record, error) {
	if tooLong {
		return nil, fmt.Errorf("longer than %d MiB", maxLineBytes>>20)
	}
	// Joined files have a byte-order mark in the middle, and a log that was truncated under its writer starts with zeros.
	line = bytes.TrimPrefix(bytes.Trim(line, "\x00\x1a \t\r\n"), []byte("\uFEFF"))
	if len(line) == 0 {
		return nil, nil
	}
	if bytes.IndexByte(line, '\r') >= 0 {
		return nil, errors.New("a carriage return stands within the line: lines must end with a line feed")
	}
	return decode(line)
}

type lineReader struct {
	reader *bufio.Reader
	long   []byte
}

func (l *lineReader) next() (line []byte, tooLong bool, err error) {
	line, err = l.reader.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		return line, false, err
	}
	l.long = append(l.long[:0], line...)
	for errors.Is(err, bufio.ErrBufferFull) {
		line, err = l.reader.ReadSlice('\n')
		if tooLong = len(l.long) > maxLineBytes; !tooLong {
			l.long = append(l.long, line...)
		}
	}
	return l.long, tooLong, err
}
