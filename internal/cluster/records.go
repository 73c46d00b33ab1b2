package cluster

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Range narrows what Records reads. The zero value is the whole stream.
type Range struct {
	// Since skips the messages that are too old to hold a record of that time or later.
	Since time.Time
	// Newest, if not zero, keeps to that many messages at the stream's end.
	Newest uint64
	// Skipped, if set, is called if Newest has left out messages that Since would not.
	Skipped func()
}

// Records returns what the capture stream holds now, in the order in which the requests ended,
// whichever gateway served them and however long they lay in its spool. It sorts in a temporary file.
// If ctx ends or the stream breaks off, it returns the records up to there, and then the error.
func Records(ctx context.Context, options Options, wanted Range) capture.Records {
	return func(yield func(*capture.Record, error) bool) {
		r := &streamReader{link: link{Options: options.withDefaults()}, files: map[string]*spoolFile{}}
		defer r.close()
		if err := r.readSorted(ctx, wanted, yield); err != nil && !errors.Is(err, errEnough) {
			yield(nil, err)
		}
	}
}

// errEnough stands for a caller that wants no more records.
var errEnough = errors.New("enough")

type streamReader struct {
	link
	decoder *zstd.Decoder
	files   map[string]*spoolFile
}

// spoolFile is what has been read of one subject.
type spoolFile struct {
	end int64
	// lastLine is enough of the start of the last line to hold its id.
	lastLine []byte
	// unfinished is the start of a line that goes on in the next message.
	unfinished []byte
}

// unseen cuts off what earlier pieces had. A NATS 2.9 cluster can accept a piece and also the retry that has overtaken it.
func (f *spoolFile) unseen(piece []byte, start, end int64) []byte {
	const idBytes = 64
	if end <= f.end {
		return nil
	}
	if at := bytes.Index(piece, f.lastLine); start < f.end && at >= 0 {
		_, piece, _ = bytes.Cut(piece[at:], []byte("\n"))
	}
	last := piece[wholeLinesIn(bytes.TrimSuffix(piece, []byte("\n"))):]
	f.end, f.lastLine = end, bytes.Clone(last[:min(len(last), idBytes)])
	return piece
}

// maxLineBytes bounds what a damaged stream can make a reader hold.
const maxLineBytes = 32 << 20

func (r *streamReader) readSorted(ctx context.Context, wanted Range, yield func(*capture.Record, error) bool) (err error) {
	if r.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxLineBytes)); err != nil {
		return err
	}
	defer r.decoder.Close()
	sorted, err := newSorter()
	if err != nil {
		return err
	}
	defer sorted.close()
	err = r.eachMessage(ctx, wanted, func(sequence uint64, message jetstream.Msg) error {
		lines, err := r.lines(message.Subject(), message.Headers(), message.Data())
		faults := []error{err}
		if err == nil {
			if faults, err = sorted.add(lines); err != nil {
				return err
			}
		}
		for _, fault := range faults {
			if !yield(nil, &capture.UnreadableError{Place: fmt.Sprint("message ", sequence), Err: fault}) {
				return errEnough
			}
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return err
	}
	return errors.Join(err, sorted.each(func(record *capture.Record) bool { return yield(record, nil) }))
}

// lines returns the lines that end in a message.
func (r *streamReader) lines(subject string, header nats.Header, data []byte) ([]byte, error) {
	if version := header.Get(versionHeader); version != strconv.Itoa(formatVersion) {
		return nil, fmt.Errorf("it has version %q, and this program reads version %d", version, formatVersion)
	}
	start, startErr := offsetIn(header, startHeader)
	end, endErr := offsetIn(header, endHeader)
	piece, err := r.decoder.DecodeAll(data, nil)
	if err := cmp.Or(startErr, endErr, err); err != nil {
		return nil, err
	}
	if r.files[subject] == nil {
		r.files[subject] = &spoolFile{}
	}
	file := r.files[subject]
	text := append(file.unfinished, file.unseen(piece, start, end)...)
	whole := wholeLinesIn(text)
	if file.unfinished = nil; len(text)-whole > maxLineBytes {
		return nil, fmt.Errorf("a record is longer than %d MiB", maxLineBytes>>20)
	}
	file.unfinished = append(file.unfinished, text[whole:]...)
	return text[:whole], nil
}
