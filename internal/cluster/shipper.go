package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A capture message is a piece of a spool file, compressed with Zstandard.
const (
	versionHeader = "Sieve-Version"
	// These are offsets in the file.
	startHeader = "Sieve-Start"
	endHeader   = "Sieve-End"
)

func offsetIn(header nats.Header, name string) (int64, error) {
	offset, err := strconv.ParseUint(header.Get(name), 10, 63)
	if err != nil {
		return 0, fmt.Errorf("header %s: %w", name, err)
	}
	return int64(offset), nil
}

// duplicateWindow can be short, because nothing rests on it.
const duplicateWindow = 10 * time.Second

// shipper publishes segments exactly once. The stream itself records how far each has come: a message
// says where it ends, and is accepted only after the one that the shipper takes for the last.
type shipper struct {
	link
	settings SpoolOptions
	encoder  *zstd.Encoder
	// stream is nil after a fault.
	stream jetstream.Stream
	last   mark
}

// mark is the last message of a segment.
type mark struct {
	segment  *segment
	sequence uint64
	end      int64
}

func newShipper(options Options, settings SpoolOptions) (*shipper, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(messageBytes))
	return &shipper{link: link{Options: options}, settings: settings, encoder: encoder}, err
}

func (s *shipper) subject(last string) string { return s.Prefix + ".capture." + last }

func (s *shipper) open(ctx context.Context) error {
	err := s.connect()
	if err != nil || s.stream != nil {
		return err
	}
	if names := s.settings.Pseudonyms; names != nil {
		if err := s.fetchKey(ctx, names); err != nil {
			return err
		}
	}
	config := jetstream.StreamConfig{
		Name: s.streamName(), Subjects: []string{s.subject("*")},
		MaxBytes: s.settings.RetainBytes, MaxAge: s.settings.RetainFor, Duplicates: duplicateWindow,
	}
	if config.MaxAge > 0 {
		config.Duplicates = min(config.Duplicates, config.MaxAge)
	}
	s.stream, err = openOrCreate(ctx, &s.link, config.Name, captureBytes, s.js.Stream, func(ctx context.Context, made shape) (jetstream.Stream, error) {
		if config.Replicas = made.replicas; config.MaxBytes > 0 {
			config.MaxBytes = s.share(ctx, config.MaxBytes, made.replicas)
		}
		config.MaxBytes = cmp.Or(made.bytes, config.MaxBytes)
		return s.js.CreateStream(ctx, config)
	})
	return err
}

func (s *shipper) fetchKey(ctx context.Context, names *Pseudonyms) error {
	journal, err := s.journal(ctx)
	if err != nil {
		return err
	}
	key, err := agree(ctx, journal, pseudonymKey, names.key)
	if err != nil {
		return err
	}
	return names.adopt(key)
}

// send publishes the next piece of a segment, and returns how much of the segment the stream has.
func (s *shipper) send(ctx context.Context, held *segment, size int64) (shipped int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if s.last.segment != held {
		err = s.findMark(ctx, held)
	}
	if err == nil && s.last.end < size {
		err = s.publish(ctx, held, size)
	}
	if _, ofFile := errors.AsType[*os.PathError](err); err != nil && !ofFile {
		s.stream, s.last = nil, mark{} // The message may have arrived all the same.
	}
	return s.last.end, explain(s.streamName(), err)
}

func (s *shipper) findMark(ctx context.Context, held *segment) error {
	last, err := s.stream.GetLastMsgForSubject(ctx, s.subject(held.name))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		// Retention may have removed what is known to have been shipped.
		s.last = mark{segment: held, end: held.shipped}
		return nil
	} else if err != nil {
		return err
	}
	end, err := offsetIn(last.Header, endHeader)
	s.last = mark{held, last.Sequence, end}
	return err
}

func (s *shipper) publish(ctx context.Context, held *segment, size int64) error {
	piece, err := held.message(s.last.end, size)
	if err != nil {
		return &os.PathError{Op: "ship", Path: held.file.Name(), Err: err}
	}
	end := s.last.end + int64(len(piece))
	message := &nats.Msg{
		Subject: s.subject(held.name), Data: s.encoder.EncodeAll(s.settings.Pseudonyms.unseal(piece), nil),
		Header: nats.Header{versionHeader: {fmt.Sprint(formatVersion)}, startHeader: {fmt.Sprint(s.last.end)}, endHeader: {fmt.Sprint(end)}},
	}
	ack, err := s.js.PublishMsg(ctx, message,
		jetstream.WithMsgID(fmt.Sprintf("%s-%d-%d", held.name, s.last.end, end)), jetstream.WithExpectLastSequencePerSubject(s.last.sequence))
	if err != nil {
		return err
	}
	if ack.Duplicate {
		return errors.New("an earlier try is still on its way")
	}
	s.last = mark{held, ack.Sequence, end}
	return nil
}
