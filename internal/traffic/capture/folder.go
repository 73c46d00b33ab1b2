package capture

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	filePrefix       = "capture-"
	fileTimeLayout   = "20060102T150405.000000Z"
	plainSuffix      = ".jsonl"
	compressedSuffix = ".zst"
	partialSuffix    = ".tmp"
	fileMode         = 0o600
	folderMode       = 0o700
)

// Folder is the Sink that writes files. The active file is plain and locked;
// every plain file that nobody has locked gets compressed in the background.
// That one rule covers rotation, crashes, and two gateways in one folder.
type Folder struct {
	opts Options

	mu     sync.Mutex
	active *os.File
	size   int64
	opened time.Time

	rotated chan struct{}
	stop    chan struct{}
	done    chan struct{}
}

// OpenFolder creates opts.Dir if need be, and fails if it cannot be written to.
func OpenFolder(opts Options) (*Folder, error) {
	if opts.Dir == "" {
		return nil, errors.New("capture: no folder given")
	}
	f := &Folder{opts: opts.withDefaults(), rotated: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{})}
	// A full disk is no reason to refuse service, and it may pass.
	if err := f.create(); err != nil && !isDiskFull(err) {
		return nil, fmt.Errorf("capture: %w", err)
	}
	go f.keepTidy()
	return f, nil
}

func (f *Folder) create() error {
	if err := os.MkdirAll(f.opts.Dir, folderMode); err != nil {
		return err
	}
	now := time.Now()
	name := filePrefix + now.UTC().Format(fileTimeLayout) + "-" + randomHex(3) + plainSuffix
	file, err := os.OpenFile(filepath.Join(f.opts.Dir, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	TryLock(file)
	f.active, f.size, f.opened = file, 0, now
	return nil
}

// Write appends lines to the active file. After a failure the file still ends with a whole line.
func (f *Folder) Write(lines []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	stored := 0
	for stored < len(lines) {
		if f.active == nil {
			if err := f.create(); err != nil {
				return stored, err
			}
		}
		n, err := f.writeActive(linesCovering(lines[stored:], f.opts.RotateBytes-f.size))
		if stored += n; err != nil {
			return stored, err
		}
		if f.size >= f.opts.RotateBytes {
			f.rotate()
		}
	}
	return stored, nil
}

// linesCovering returns the fewest leading lines that have at least size bytes, or all.
func linesCovering(lines []byte, size int64) []byte {
	if int64(len(lines)) > size {
		if end := bytes.IndexByte(lines[size-1:], '\n'); end >= 0 {
			return lines[:int(size)+end]
		}
	}
	return lines
}

func (f *Folder) writeActive(lines []byte) (int, error) {
	if f.size == 0 {
		f.opened = time.Now()
	}
	n, err := f.active.Write(lines)
	if err == nil {
		f.size += int64(n)
		return n, nil
	}
	whole := bytes.LastIndexByte(lines[:n], '\n') + 1
	f.size += int64(whole)
	// Moving on to a new file lets the old one be compressed, which may free space.
	if whole < n && f.active.Truncate(f.size) != nil || n > 0 || f.size > 0 {
		f.rotate()
	}
	return whole, err
}

func (f *Folder) rotate() {
	if err := f.closeActive(); err != nil {
		f.opts.Logger.Error("cannot close a capture file", "error", err)
	}
	select {
	case f.rotated <- struct{}{}:
	default:
	}
}

func (f *Folder) closeActive() error {
	file := f.active
	if file == nil {
		return nil
	}
	f.active = nil
	err := file.Close()
	if f.size == 0 {
		_ = os.Remove(file.Name()) // a sweep removes it otherwise
	}
	return err
}

func (f *Folder) keepTidy() {
	defer close(f.done)
	ticker := time.NewTicker(min(max(f.opts.RotateAfter/4, time.Millisecond), 10*time.Second))
	defer ticker.Stop()
	for {
		f.sweep()
		select {
		case <-f.rotated:
		case <-ticker.C:
			f.rotateIfDue()
		case <-f.stop:
			return
		}
	}
}

func (f *Folder) rotateIfDue() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.active == nil {
		return
	}
	_, err := os.Stat(f.active.Name())
	if errors.Is(err, os.ErrNotExist) || f.size > 0 && time.Since(f.opened) >= f.opts.RotateAfter {
		f.rotate()
	}
}

// Close finishes and compresses the active file.
func (f *Folder) Close() error {
	close(f.stop)
	<-f.done
	f.mu.Lock()
	err := f.closeActive()
	f.mu.Unlock()
	f.sweep()
	return err
}
