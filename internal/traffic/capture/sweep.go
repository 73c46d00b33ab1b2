package capture

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/zstd"
)

// Files lists the capture files in a folder, oldest first. A file that is
// being compressed is listed once.
func Files(dir string) ([]string, error) {
	paths, err := allFiles(dir)
	var listed []string
	for _, path := range paths {
		if _, twice := slices.BinarySearch(paths, path+compressedSuffix); !twice {
			listed = append(listed, path)
		}
	}
	return listed, err
}

// OpenFile opens a file that Files has listed, or its compressed form if that has replaced it since.
func OpenFile(path string) (*os.File, error) {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		if compressed, err := os.Open(path + compressedSuffix); err == nil {
			return compressed, nil
		}
	}
	return file, err
}

func allFiles(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	var paths []string
	for _, entry := range entries {
		name := strings.TrimSuffix(entry.Name(), compressedSuffix)
		if strings.HasPrefix(name, filePrefix) && strings.HasSuffix(name, plainSuffix) && !entry.IsDir() {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths, err
}

// sweep compresses finished files and applies the retention limits.
func (f *Folder) sweep() {
	paths, err := allFiles(f.opts.Dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		f.opts.Logger.Error("cannot list the capture folder", "error", err)
	}
	var finished []string
	for _, path := range paths {
		if strings.HasSuffix(path, plainSuffix) {
			path = f.finish(path)
		}
		if path != "" {
			finished = append(finished, path)
		}
	}
	f.retain(slices.Compact(finished))
}

// finish compresses a plain file and returns its path afterwards, or "" if it is in use or gone.
func (f *Folder) finish(path string) string {
	if f.isActive(path) {
		return ""
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return ""
	}
	defer file.Close()
	info, err := file.Stat()
	// An empty new file may belong to a writer that is about to lock it.
	if err != nil || info.Size() == 0 && time.Since(info.ModTime()) < time.Minute || !TryLock(file) {
		return ""
	}
	if err := f.compress(file); err != nil {
		f.opts.Logger.Error("cannot compress a capture file; it stays as it is", "file", path, "error", err)
		return path
	}
	_ = file.Close() // Windows removes no open file
	if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		f.opts.Logger.Warn("cannot remove a capture file that has been compressed", "error", err)
	}
	return path + compressedSuffix
}

func (f *Folder) isActive(path string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.active != nil && f.active.Name() == path
}

// compress leaves either a complete compressed copy or none.
func (f *Folder) compress(plain *os.File) error {
	target := plain.Name() + compressedSuffix
	if _, err := os.Stat(target); err == nil {
		return nil
	}
	info, err := plain.Stat()
	if err != nil {
		return err
	}
	whole, err := wholeLinesSize(plain, info.Size())
	if err != nil {
		return err
	}
	if whole < info.Size() {
		f.opts.Logger.Warn("skipping the torn last line of a capture file", "file", plain.Name(), "bytes", info.Size()-whole)
	}
	if whole == 0 {
		return nil
	}
	// The leading dot keeps it from globs.
	partial := filepath.Join(f.opts.Dir, "."+filepath.Base(target)+partialSuffix)
	defer os.Remove(partial)
	if err := writeCompressed(partial, io.NewSectionReader(plain, 0, whole)); err != nil {
		return err
	}
	// Retention goes by the time of the last record.
	if err := os.Chtimes(partial, time.Time{}, info.ModTime()); err != nil {
		return err
	}
	return os.Rename(partial, target)
}

func wholeLinesSize(file io.ReaderAt, size int64) (int64, error) {
	block := make([]byte, 4096)
	for end := size; end > 0; {
		start := max(0, end-int64(len(block)))
		if _, err := file.ReadAt(block[:end-start], start); err != nil {
			return 0, err
		}
		if i := bytes.LastIndexByte(block[:end-start], '\n'); i >= 0 {
			return start + int64(i) + 1, nil
		}
		end = start
	}
	return 0, nil
}

func writeCompressed(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
	if err != nil {
		return err
	}
	compressor, err := zstd.NewWriter(file, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20))
	if err == nil {
		_, err = io.Copy(compressor, content)
		err = errors.Join(err, compressor.Close())
	}
	return errors.Join(err, file.Sync(), file.Close())
}

// retain removes the oldest files until the rest are within the limits.
func (f *Folder) retain(oldestFirst []string) {
	var total int64
	for _, path := range slices.Backward(oldestFirst) {
		info, err := os.Stat(path)
		if err != nil {
			continue
		}
		if total += info.Size(); total <= f.opts.RetainBytes && time.Since(info.ModTime()) <= f.opts.RetainFor {
			continue
		}
		if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
			f.opts.Logger.Error("cannot remove an old capture file", "error", err)
		}
	}
}

// PlainName returns the path that a file has, or had before it was compressed.
func PlainName(path string) string { return strings.TrimSuffix(path, compressedSuffix) }
