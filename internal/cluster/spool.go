package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// SpoolOptions configure a Spool. Only Dir is needed.
type SpoolOptions struct {
	Dir string
	// Limit bounds the files. New records that do not fit are refused.
	Limit int64
	// RetainBytes and RetainFor bound the stream, if this gateway is the one to create it. Zero is no bound.
	RetainBytes int64
	RetainFor   time.Duration
	// Pseudonyms, if set, is given the shared key.
	Pseudonyms *Pseudonyms
}

// Spool is a capture.Sink that takes every record to the stream by way of the
// disk, so that a request never waits for NATS and a crash loses nothing that it has taken.
type Spool struct {
	options SpoolOptions
	shipper *shipper
	stop    context.CancelFunc
	stopped chan struct{}

	mu sync.Mutex
	// segments are in the order of shipping. active is among them, unless it is nil.
	segments []*segment
	active   *segment
}

const (
	// segmentsPerSpool keeps what has been shipped, but not yet removed, to a small part of the limit.
	segmentsPerSpool = 16
	// shipEvery trades the stream's delay for fewer messages that compress better.
	shipEvery = 500 * time.Millisecond
)

// OpenSpool starts shipping, first what earlier gateways have left in the folder. NATS may be away.
func OpenSpool(nats Options, options SpoolOptions) (*Spool, error) {
	options.Limit = cmp.Or(options.Limit, config.DefaultSpoolBytes)
	shipper, err := newShipper(nats.withDefaults(), options)
	if err != nil {
		return nil, err
	}
	s := &Spool{options: options, shipper: shipper, stopped: make(chan struct{})}
	if err := s.adoptLeftovers(); err != nil {
		return nil, fmt.Errorf("capture spool: %w", err)
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	go s.keepShipping(ctx)
	return s, nil
}

func (s *Spool) adoptLeftovers() error {
	if err := os.MkdirAll(s.options.Dir, 0o700); err != nil {
		return err
	}
	files, err := os.ReadDir(s.options.Dir)
	for _, file := range files {
		if !strings.HasSuffix(file.Name(), segmentSuffix) {
			continue
		}
		if left, err := adoptSegment(filepath.Join(s.options.Dir, file.Name())); left != nil {
			s.segments = append(s.segments, left)
		} else if err != nil && !errors.Is(err, os.ErrNotExist) {
			s.shipper.Logger.Warn("a file in the capture spool is left alone", "error", err)
		}
	}
	return err
}

// Write stores as many of the lines as fit.
func (s *Spool) Write(lines []byte) (stored int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	room := s.options.Limit
	for _, held := range s.segments {
		room -= held.size
	}
	if int64(len(lines)) > room {
		lines, err = lines[:wholeLinesIn(lines[:max(room, 0)])], errors.New("the spool is full (cluster.spool_size)")
	}
	if len(lines) == 0 {
		return 0, err
	}
	if s.active == nil {
		created, err := createSegment(s.options.Dir)
		if err != nil {
			return 0, err
		}
		s.active, s.segments = created, append(s.segments, created)
	}
	stored, failure := s.active.append(lines)
	if s.active.size >= s.options.Limit/segmentsPerSpool {
		s.active = nil
	}
	return stored, cmp.Or(failure, err)
}

// Backlog returns the bytes that are not known to be in the stream.
func (s *Spool) Backlog() (bytes int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, held := range s.segments {
		bytes += max(held.size-held.shipped, 0)
	}
	return bytes
}

func (s *Spool) keepShipping(ctx context.Context) {
	defer close(s.stopped)
	failing := false
	for ok := true; ok; ok = pause(ctx, shipEvery) {
		err := s.ship(ctx)
		switch {
		case ctx.Err() != nil, failing == (err != nil):
		case err != nil:
			s.shipper.Logger.Warn("capture is being kept on disk", "error", err)
		default:
			s.shipper.Logger.Info("capture has caught up")
		}
		if failing = err != nil; failing {
			s.sync()
		}
	}
}

func (s *Spool) held() []*segment {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.segments)
}

func (s *Spool) sync() {
	for _, held := range s.held() {
		_ = held.file.Sync() // A disk that fails shows at the next write.
	}
}

// ship sends what the spool holds now. A file that cannot be read does not hold up the others.
func (s *Spool) ship(ctx context.Context) (faults error) {
	if err := s.shipper.open(ctx); err != nil {
		return err
	}
	for _, held := range s.held() {
		err := s.shipSegment(ctx, held)
		if _, ofFile := errors.AsType[*os.PathError](err); err != nil && !ofFile {
			return err
		}
		faults = errors.Join(faults, err)
	}
	return faults
}

func (s *Spool) shipSegment(ctx context.Context, held *segment) error {
	s.mu.Lock()
	size, shipped, finished := held.size, held.shipped, held != s.active
	s.mu.Unlock()
	for shipped < size {
		var err error
		if shipped, err = s.shipper.send(ctx, held, size); err != nil {
			return err
		}
		s.mu.Lock()
		held.shipped = shipped
		s.mu.Unlock()
	}
	if !finished {
		return nil
	}
	s.mu.Lock()
	s.segments = slices.DeleteFunc(s.segments, func(other *segment) bool { return other == held })
	s.mu.Unlock()
	return held.remove()
}

// Close ships what it can in a moment. The rest stays for the next start.
func (s *Spool) Close() (err error) {
	s.stop()
	<-s.stopped
	defer s.shipper.close()
	s.mu.Lock()
	s.active = nil
	s.mu.Unlock()
	ctx, cancel := context.WithTimeout(context.Background(), 2*requestTimeout)
	defer cancel()
	for len(s.held()) > 0 {
		if err := s.ship(ctx); err != nil && (errors.Is(err, errUnreachable) || !pause(ctx, retryPause)) {
			s.shipper.Logger.Warn("capture stays in the spool until the next start", "bytes", s.Backlog(), "error", err)
			break
		}
	}
	for _, held := range s.held() {
		err = errors.Join(err, held.file.Sync(), held.file.Close())
	}
	return err
}
