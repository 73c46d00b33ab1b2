package cluster

import (
	"bytes"
	"cmp"
	"container/heap"
	"math"
	"os"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// sorter orders batches of records, each of which spans a short time. It keeps
// the batches on disk, and in memory only the records of those that overlap.
type sorter struct {
	file    *os.File
	size    int64
	batches []batch
}

type batch struct {
	earliest, offset int64
	length           int
}

func endOf(r *capture.Record) int64 { return r.Time.Add(r.Duration).UnixMicro() }

func newSorter() (*sorter, error) {
	file, err := os.CreateTemp("", "sparqlsieve-capture-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // Where an open file can be removed, not even a crash leaves it behind.
	return &sorter{file: file}, nil
}

func (s *sorter) close() {
	_, _ = s.file.Close(), os.Remove(s.file.Name()) // It may be gone already.
}

// add returns a fault for each line that is no record.
func (s *sorter) add(lines []byte) (faults []error, err error) {
	earliest := int64(math.MaxInt64)
	for line := range bytes.Lines(lines) {
		if record, err := capture.Decode(line); err != nil {
			faults = append(faults, err)
		} else {
			earliest = min(earliest, endOf(record))
		}
	}
	packed := s2.Encode(nil, lines)
	if _, err = s.file.Write(packed); err == nil {
		s.batches = append(s.batches, batch{earliest, s.size, len(packed)})
		s.size += int64(len(packed))
	}
	return faults, err
}

func (s *sorter) each(yield func(*capture.Record) bool) error {
	slices.SortStableFunc(s.batches, func(a, b batch) int { return cmp.Compare(a.earliest, b.earliest) })
	var open queue
	yieldUpTo := func(end int64) bool {
		for len(open) > 0 && open[0].end <= end {
			if !yield(heap.Pop(&open).(queued).record) {
				return false
			}
		}
		return true
	}
	arrivals := 0
	for _, b := range s.batches {
		if !yieldUpTo(b.earliest) {
			return errEnough
		}
		lines, err := s.load(b)
		if err != nil {
			return err
		}
		for line := range bytes.Lines(lines) {
			if record, err := capture.Decode(line); err == nil {
				arrivals++
				heap.Push(&open, queued{endOf(record), arrivals, record})
			}
		}
	}
	if !yieldUpTo(math.MaxInt64) {
		return errEnough
	}
	return nil
}

func (s *sorter) load(b batch) ([]byte, error) {
	packed := make([]byte, b.length)
	if _, err := s.file.ReadAt(packed, b.offset); err != nil {
		return nil, err
	}
	return s2.Decode(nil, packed)
}

type queued struct {
	end     int64
	arrival int
	record  *capture.Record
}

// queue is a heap with the record that ended first on top.
type queue []queued

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *queue) Push(x any)   { *q = append(*q, x.(queued)) }

func (q queue) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(q[i].end, q[j].end), cmp.Compare(q[i].arrival, q[j].arrival)) < 0
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
