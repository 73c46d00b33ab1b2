package manager

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

// Store keeps a few named values for each backend. Keys are safe as file names.
type Store interface {
	// Load returns an error that wraps fs.ErrNotExist if there is no such value.
	Load(ctx context.Context, key string) ([]byte, error)
	// Save replaces a value durably, and wholly or not at all.
	Save(ctx context.Context, key string, data []byte) error
	// Delete removes a value durably, if there is one.
	Delete(ctx context.Context, key string) error
}

// The endings of a backend's keys.
const (
	catalogKey    = ".catalog"
	checkpointKey = ".checkpoint"
	outdatedKey   = ".outdated"
	writesKey     = ".writes"
)

// keyOf escapes capitals too, which some file systems do not tell apart.
func keyOf(name, ending string) string {
	var key strings.Builder
	for _, b := range []byte(name) {
		if 'a' <= b && b <= 'z' || '0' <= b && b <= '9' || b == '-' || b == '_' {
			key.WriteByte(b)
		} else {
			fmt.Fprintf(&key, "=%02x", b)
		}
	}
	return key.String() + ending
}

// Dir is a Store of files in a folder, which is made when it is first needed.
type Dir string

// Load reads a file.
func (d Dir) Load(_ context.Context, key string) ([]byte, error) { return os.ReadFile(d.path(key)) }

func (d Dir) path(key string) string { return filepath.Join(string(d), key) }

// Save writes a file under another name, and renames it once it is on disk.
func (d Dir) Save(_ context.Context, key string, data []byte) error {
	if err := os.MkdirAll(string(d), 0o750); err != nil {
		return err
	}
	d.sweep(key)
	file, err := os.CreateTemp(string(d), key+unfinished)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), d.path(key)); err != nil {
		return err
	}
	return d.sync()
}

const unfinished = ".*.tmp"

// sweep removes what killed saves left behind, but not what another process is writing.
func (d Dir) sweep(key string) {
	names, _ := fs.Glob(os.DirFS(string(d)), key+unfinished) // The pattern is well-formed.
	for _, name := range names {
		if info, err := os.Stat(d.path(name)); err == nil && time.Since(info.ModTime()) > time.Minute {
			_ = os.Remove(d.path(name)) // It only takes up room.
		}
	}
}

// Delete removes a file.
func (d Dir) Delete(_ context.Context, key string) error {
	switch err := os.Remove(d.path(key)); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	}
	return d.sync()
}

func (d Dir) sync() error {
	if runtime.GOOS == "windows" {
		return nil // It cannot flush a folder.
	}
	folder, err := os.Open(string(d))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// CatalogKey names a backend's catalog in a way that is safe as a file name.
func CatalogKey(name string) string { return keyOf(name, catalogKey) }

// ProfileKey names the outcome of a backend's exam, which is kept beside its catalog.
func ProfileKey(name string) string { return keyOf(name, ".profile") }
