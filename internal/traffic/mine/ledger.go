package mine

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// LedgerSpan is how far back a Ledger goes.
const LedgerSpan = 7 * 24 * time.Hour

// Ledger keeps running totals of a capture by the minute, and reads each record once. The zero value is empty.
// It is safe for concurrent use.
type Ledger struct {
	mu sync.Mutex
	// minutes is keyed by the second at which each starts.
	minutes map[int64]*stepCounts
	// files is keyed by the name that a file has before it is compressed.
	files map[string]*bookmark
	// unread is the latest time at which a record may have been missed.
	unread time.Time
	// older is set once the capture is known to begin before the ledger.
	older bool
}

type bookmark struct {
	// offset is in the plain text, at the end of a line.
	offset   int64
	finished bool
}

// Period sums up the time from a whole minute until now.
type Period struct {
	Requests, Errors, Cached int64
	Latency                  *Latency
	// Timeline spans the whole period.
	Timeline Timeline
	// Unread is zero if all has been read. Otherwise requests up to that time may be missing.
	Unread time.Time
}

// Follow takes in what is new in a capture folder, newest file first. It begins no file once the budget is spent.
func (l *Ledger) Follow(dir string, now time.Time, budget time.Duration) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	paths, err := capture.Files(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	began, oldest, listed := time.Now(), now.Add(-LedgerSpan-time.Minute), map[string]*bookmark{}
	l.unread = time.Time{}
	worked := false
	var faults []error
	for _, path := range slices.Backward(paths) {
		name := capture.PlainName(path)
		mark := cmp.Or(l.files[name], &bookmark{})
		if listed[name] = mark; mark.finished {
			continue
		}
		switch info, err := os.Stat(path); {
		case err != nil: // It has just been compressed or removed, which the next listing shows.
			faults = append(faults, l.read(path, mark, oldest))
		case info.ModTime().Before(oldest):
			l.older = true
		case name == path && info.Size() == mark.offset:
		case worked && time.Since(began) >= budget:
			l.unread = latest(l.unread, info.ModTime())
		default:
			worked, faults = true, append(faults, l.read(path, mark, oldest))
		}
	}
	l.files = listed
	maps.DeleteFunc(l.minutes, func(start int64, _ *stepCounts) bool {
		l.older = l.older || start < oldest.Unix()
		return start < oldest.Unix()
	})
	return errors.Join(faults...)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// read leaves out what is damaged, as mining does, and an unfinished last line.
func (l *Ledger) read(path string, mark *bookmark, oldest time.Time) error {
	file, err := capture.OpenFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	var text io.Reader = file
	if mark.finished = capture.PlainName(file.Name()) != file.Name(); !mark.finished {
		_, err = file.Seek(mark.offset, io.SeekStart)
	} else if text, err = textfile.DecodeUnchecked(file); err == nil {
		_, err = io.CopyN(io.Discard, text, mark.offset)
	}
	for lines := bufio.NewReaderSize(text, 256<<10); err == nil; {
		var line []byte
		if line, err = lines.ReadBytes('\n'); err != nil {
			break
		}
		mark.offset += int64(len(line))
		if record, damage := capture.Decode(line); damage == nil && !record.Time.Before(oldest) {
			l.add(record)
		} else if damage == nil {
			l.older = true
		}
	}
	return nil
}

func (l *Ledger) add(r *capture.Record) {
	start := r.Time.Truncate(time.Minute).Unix()
	if l.minutes == nil {
		l.minutes = map[int64]*stepCounts{}
	}
	if l.minutes[start] == nil {
		l.minutes[start] = new(stepCounts)
	}
	l.minutes[start].add(r)
}

// Replace starts over from the end of a capture that has no files. whole is asked afterwards whether nothing older was left out.
func (l *Ledger) Replace(records capture.Records, whole func() bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.minutes, l.unread = nil, time.Time{}
	broken := false
	for record, err := range records {
		if broken = broken || err != nil; err == nil {
			l.add(record)
		}
	}
	if broken {
		l.unread = time.Now()
	} else if !whole() {
		l.unread = l.beginning(time.Now()).Add(time.Minute)
	}
}

func (l *Ledger) beginning(now time.Time) time.Time {
	earliest := now.Truncate(time.Minute).Unix()
	for start := range l.minutes {
		earliest = min(earliest, start)
	}
	return time.Unix(earliest, 0)
}

// Period reports on the last stretch of time.
func (l *Ledger) Period(now time.Time, length time.Duration) Period {
	l.mu.Lock()
	defer l.mu.Unlock()
	since := now.Add(-length).Truncate(time.Minute)
	steps := timeline{from: since, to: now, step: 60, steps: map[int64]*stepCounts{}}
	for !steps.fits() {
		steps.step = nextStep(steps.step)
	}
	var all stepCounts
	for start, counts := range l.minutes {
		if start >= since.Unix() && start <= now.Unix() {
			steps.at(start).merge(counts)
			all.merge(counts)
		}
	}
	p := Period{Requests: all.requests, Errors: all.errors, Cached: all.cached, Latency: all.latency.summary(), Timeline: steps.report()}
	known := l.unread
	if known.After(since) {
		p.Unread = known
	}
	if !l.older {
		known = latest(known, l.beginning(now))
	}
	for _, point := range p.Timeline.Points {
		if point.Time.Add(time.Duration(steps.step) * time.Second).After(known) {
			break
		}
		p.Timeline.Unread++
	}
	return p
}
