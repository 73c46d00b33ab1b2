package mine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/logs"
)

// Expand returns a file's own path. For a folder it returns the capture files in it or, if it has none, all its files.
func Expand(path string) ([]string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	return logsIn(path)
}

func logsIn(dir string) ([]string, error) {
	files, err := capture.Files(dir)
	if err != nil || len(files) > 0 {
		return files, err
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			files = append(files, filepath.Join(dir, entry.Name()))
		}
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s has no files", dir)
	}
	return files, err
}

// ReadFile takes in a log of any format, and copies the file's bytes to progress as it goes.
func (m *Miner) ReadFile(ctx context.Context, path string, progress io.Writer) error {
	file, err := capture.OpenFile(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return m.ReadStream(ctx, path, io.TeeReader(file, progress))
}

// ReadStream takes in a log of any format. Content that is no log is reported as a Source without a Format.
func (m *Miner) ReadStream(ctx context.Context, name string, r io.Reader) error {
	format, records, err := logs.Read(name, r)
	if err != nil {
		records = func(yield func(*capture.Record, error) bool) { yield(nil, err) }
	}
	return m.Read(ctx, name, string(format), records)
}

// ReadRecent takes in a gateway's capture folder, newest file first, until the
// budget is spent. It reports whether it has read everything from Options.Since on.
func (m *Miner) ReadRecent(ctx context.Context, dir string, budget time.Duration) (complete bool, err error) {
	files, err := capture.Files(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return false, err
	}
	limited, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	for _, path := range slices.Backward(files) {
		if info, err := os.Stat(path); err == nil && info.ModTime().Before(m.opts.Since) {
			continue
		}
		// Retention may remove a file at any time.
		if err := m.ReadFile(limited, path, io.Discard); limited.Err() != nil {
			return false, ctx.Err()
		} else if err != nil && !errors.Is(err, os.ErrNotExist) {
			return false, err
		}
	}
	return true, nil
}
