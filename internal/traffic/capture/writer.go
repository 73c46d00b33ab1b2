package capture

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

// Options configures capture. Every field but Dir may be zero.
type Options struct {
	// Dir is the folder of the capture files.
	Dir string
	// RotateBytes and RotateAfter end the active file. The defaults are 64 MiB and an hour.
	RotateBytes int64
	RotateAfter time.Duration
	// RetainBytes and RetainFor limit the finished files. The defaults are 1 GiB and 30 days.
	RetainBytes int64
	RetainFor   time.Duration
	// MaxQueryBytes is where a query's text is cut. The default is 256 KiB.
	MaxQueryBytes int
	// Logger hears of dropped records and repairs. The default is slog.Default().
	Logger *slog.Logger
}

func (o Options) withDefaults() Options {
	o.RotateBytes = positiveOr(o.RotateBytes, 64<<20)
	o.RotateAfter = positiveOr(o.RotateAfter, time.Hour)
	o.RetainBytes = positiveOr(o.RetainBytes, 1<<30)
	o.RetainFor = positiveOr(o.RetainFor, 30*24*time.Hour)
	o.MaxQueryBytes = positiveOr(o.MaxQueryBytes, 256<<10)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	return o
}

func positiveOr[T ~int | ~int64](value, fallback T) T {
	if value > 0 {
		return value
	}
	return fallback
}

// Sink is where records go. A Writer calls it from one goroutine.
type Sink interface {
	// Write stores whole lines, and must not keep the slice. With an error it
	// returns the length of the leading lines that it did store.
	Write(lines []byte) (int, error)
	Close() error
}

// Stats counts records since the Writer was made.
type Stats struct {
	Written, Dropped int64
	// Waits is how often a request had to wait for the sink.
	Waits int64
}

const (
	batchBytes    = 128 << 10
	backlogBytes  = 4 << 20
	flushDelay    = 100 * time.Millisecond
	complainEvery = 10 * time.Second
)

// Writer collects records and hands them to a sink in batches. It is safe for concurrent use.
type Writer struct {
	sink   Sink
	logger *slog.Logger

	mu      sync.Mutex
	room    sync.Cond
	encoder encoder
	pending []byte
	closed  bool

	// sinkMu orders batches, and guards the fields below it.
	sinkMu     sync.Mutex
	spare      []byte
	complained time.Time
	unreported int64

	timer *time.Timer
	close func() error

	written, dropped, waits atomic.Int64
}

// Open starts capturing to files in opts.Dir, and repairs what a crash left there.
func Open(opts Options) (*Writer, error) {
	folder, err := OpenFolder(opts)
	if err != nil {
		return nil, err
	}
	return NewWriter(folder, opts), nil
}

// NewWriter starts capturing to a sink, which the Writer closes in the end.
func NewWriter(sink Sink, opts Options) *Writer {
	opts = opts.withDefaults()
	w := &Writer{sink: sink, logger: opts.Logger, encoder: encoder{instance: randomHex(8), maxQueryBytes: opts.MaxQueryBytes}}
	w.room.L = &w.mu
	w.timer = time.AfterFunc(flushDelay, w.Flush)
	w.close = sync.OnceValue(w.finish)
	return w
}

func randomHex(size int) string {
	random := make([]byte, size)
	_, _ = rand.Read(random) // never fails
	return hex.EncodeToString(random)
}

// Append adds a record. It neither keeps nor changes r, whose strings may
// alias a request's buffers. While the sink is far behind, it waits.
func (w *Writer) Append(r *Record) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.pending) >= backlogBytes {
		w.waits.Add(1)
		for len(w.pending) >= backlogBytes {
			w.room.Wait()
		}
	}
	if w.closed {
		w.dropped.Add(1)
		return
	}
	before := len(w.pending)
	w.pending = w.encoder.appendRecord(w.pending, r)
	switch {
	case before < batchBytes && len(w.pending) >= batchBytes:
		w.timer.Reset(0)
	case before == 0:
		w.timer.Reset(flushDelay)
	}
}

// Flush returns once the sink has been given every record appended so far.
func (w *Writer) Flush() {
	w.sinkMu.Lock()
	defer w.sinkMu.Unlock()
	w.mu.Lock()
	batch := w.pending
	w.pending = w.spare[:0]
	w.room.Broadcast()
	w.mu.Unlock()
	w.spare = batch
	if len(batch) > 0 {
		w.store(batch)
	}
}

func (w *Writer) store(batch []byte) {
	stored, err := w.sink.Write(batch)
	w.written.Add(countLines(batch[:stored]))
	lost := countLines(batch[stored:])
	w.dropped.Add(lost)
	w.unreported += lost
	if err != nil && time.Since(w.complained) >= complainEvery {
		w.logger.Error("capture is dropping records", "dropped", w.unreported, "dropped_total", w.dropped.Load(), "error", err)
		w.complained, w.unreported = time.Now(), 0
	} else if err == nil {
		w.reportRest()
	}
}

func (w *Writer) reportRest() {
	if w.unreported > 0 {
		w.logger.Error("capture dropped records", "dropped", w.unreported, "dropped_total", w.dropped.Load())
		w.unreported = 0
	}
}

func countLines(lines []byte) int64 { return int64(bytes.Count(lines, []byte{'\n'})) }

// Stats returns the counts so far.
func (w *Writer) Stats() Stats {
	return Stats{Written: w.written.Load(), Dropped: w.dropped.Load(), Waits: w.waits.Load()}
}

// Close stores what is pending and closes the sink. Call it after the last
// request has ended: later records count as dropped.
func (w *Writer) Close() error { return w.close() }

func (w *Writer) finish() error {
	w.mu.Lock()
	w.closed = true
	w.timer.Stop()
	w.mu.Unlock()
	w.Flush()
	w.sinkMu.Lock()
	defer w.sinkMu.Unlock()
	w.reportRest()
	return w.sink.Close()
}
