package cluster

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// segment is one file of the spool: capture records, one a line. It is locked
// while a gateway has it, and its name is that of its subject in the stream.
type segment struct {
	file *os.File
	name string
	// size and shipped are guarded by the spool's lock.
	size, shipped int64
}

const (
	segmentSuffix = ".jsonl"
	// messageBytes leaves room under the megabyte that NATS allows by default.
	messageBytes = 256 << 10
)

func segmentPrefix() string { return fmt.Sprintf("v%d-", formatVersion) }

func createSegment(dir string) (*segment, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	name := segmentPrefix() + time.Now().UTC().Format("20060102T150405Z-") + rand.Text()[:12]
	file, err := os.OpenFile(filepath.Join(dir, name+segmentSuffix), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	capture.TryLock(file)
	return &segment{file: file, name: name}, nil
}

// adoptSegment takes over a file that an ended gateway has left. It returns nil for one that is in use.
func adoptSegment(path string) (*segment, error) {
	name := strings.TrimSuffix(filepath.Base(path), segmentSuffix)
	if !strings.HasPrefix(name, segmentPrefix()) || strings.ContainsAny(name, ". *>\t") {
		return nil, fmt.Errorf("%s is no spool file of version %d", path, formatVersion)
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	// An empty file may be about to be locked by the gateway that made it.
	info, err := file.Stat()
	if err != nil || info.Size() == 0 && time.Since(info.ModTime()) < time.Minute || !capture.TryLock(file) {
		return nil, errors.Join(err, file.Close())
	}
	s := &segment{file: file, name: name}
	if s.size, err = s.wholeLines(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return s, nil
}

// wholeLines returns the size without the torn line that a crash may have left.
func (s *segment) wholeLines() (int64, error) {
	info, err := s.file.Stat()
	if err != nil {
		return 0, err
	}
	for end := info.Size(); end > 0; end -= messageBytes {
		block := make([]byte, min(end, messageBytes))
		start := end - int64(len(block))
		if _, err := s.file.ReadAt(block, start); err != nil {
			return 0, err
		}
		if last := bytes.LastIndexByte(block, '\n'); last >= 0 {
			return start + int64(last) + 1, nil
		}
	}
	return 0, nil
}

// append returns the length of the whole lines that it stored. What follows them is overwritten next time.
func (s *segment) append(lines []byte) (int, error) {
	n, err := s.file.WriteAt(lines, s.size)
	if n = wholeLinesIn(lines[:n]); err != nil {
		_ = s.file.Truncate(s.size + int64(n)) // Only a crash would bring the rest to light.
	}
	s.size += int64(n)
	return n, err
}

func wholeLinesIn(text []byte) int { return bytes.LastIndexByte(text, '\n') + 1 }

// message returns the next message's content: whole lines, or part of a line that is too long for one.
func (s *segment) message(start, size int64) ([]byte, error) {
	data := make([]byte, min(size-start, messageBytes))
	if _, err := s.file.ReadAt(data, start); err != nil {
		return nil, err
	}
	if whole := wholeLinesIn(data); whole > 0 {
		return data[:whole], nil
	}
	return data, nil
}

func (s *segment) remove() error {
	err := errors.Join(s.file.Close(), os.Remove(s.file.Name()))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}
