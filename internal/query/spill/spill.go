// Package spill keeps temporary files within a budget of bytes.
package spill

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Limit is the configuration key of the budget.
const Limit = "limits.spill_size"

const namePattern = "spill-*"

// Disk is a folder for temporary files. It is safe for concurrent use.
type Disk struct {
	path  string
	limit int64
	used  atomic.Int64
}

// Open removes what a killed process has left in a folder, which is made when it is first needed.
func Open(path string, limit int64) *Disk {
	left, _ := fs.Glob(os.DirFS(path), namePattern) // The pattern is well-formed.
	for _, name := range left {
		_ = os.Remove(filepath.Join(path, name)) // Another process may have it open.
	}
	return &Disk{path: path, limit: limit}
}

// Used returns the bytes of all open files.
func (d *Disk) Used() int64 { return d.used.Load() }

// HalfFull leaves the other half to work that would fail without it.
func (d *Disk) HalfFull() bool { return d.used.Load() > d.limit/2 }

// File is appended to by one goroutine, and may be read by others. It is gone once it is closed.
type File struct {
	disk *Disk
	file *os.File
	size int64
}

// Create makes an empty file.
func (d *Disk) Create() (*File, error) {
	if err := os.MkdirAll(d.path, 0o750); err != nil {
		return nil, failure(err)
	}
	file, err := os.CreateTemp(d.path, namePattern)
	if err != nil {
		return nil, failure(err)
	}
	_ = os.Remove(file.Name()) // Where an open file can lose its name, not even a kill leaves it behind.
	return &File{disk: d, file: file}, nil
}

// failure does not name the path, since clients see it.
func failure(err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return &backend.LimitError{Limit: "data_dir", Shared: true, Detail: "the query needs temporary files, which cannot be written: " + err.Error()}
}

// Write appends all of data, or fails with a *backend.LimitError.
func (f *File) Write(data []byte) (int, error) {
	size := int64(len(data))
	if f.disk.used.Add(size) > f.disk.limit {
		alone := f.disk.used.Add(-size) == f.size
		return 0, &backend.LimitError{Limit: Limit, Shared: !alone, Detail: fmt.Sprintf("the running queries need more than %d bytes of temporary files", f.disk.limit)}
	}
	if _, err := f.file.WriteAt(data, f.size); err != nil {
		f.disk.used.Add(-size)
		return 0, failure(err)
	}
	f.size += size
	return len(data), nil
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.file.ReadAt(p, offset) }

// Size returns the bytes written.
func (f *File) Size() int64 { return f.size }

// Close gives the room back. It does nothing on a nil or closed File.
func (f *File) Close() {
	if f != nil && f.file != nil {
		_ = f.file.Close() // Nothing in it is wanted any more.
		_ = os.Remove(f.file.Name())
		f.disk.used.Add(-f.size)
		f.file = nil
	}
}
