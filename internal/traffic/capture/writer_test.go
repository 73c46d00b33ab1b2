package capture

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t testing.TB, opts Options) *Writer {
	w := must(Open(opts))
	t.Cleanup(func() { closeWriter(t, w) })
	return w
}

func closeWriter(t testing.TB, w *Writer) {
	if err := w.Close(); err != nil {
		t.Error(err)
	}
}

func logTo(log *bytes.Buffer) *slog.Logger { return slog.New(slog.NewTextHandler(log, nil)) }

func readFolder(t *testing.T, dir string) (records []*Record, files []string) {
	files = must(Files(dir))
	for _, path := range files {
		for record, err := range Read(bytes.NewReader(must(textfile.ReadFile(path)))) {
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			records = append(records, record)
		}
	}
	return records, files
}

func TestNoRecordIsLostAcrossRotations(t *testing.T) {
	const clients, each = 64, 500
	dir := filepath.Join(t.TempDir(), "capture")
	// Two writers share the folder, as during a restart that overlaps.
	writers := []*Writer{open(t, Options{Dir: dir, RotateBytes: 512 << 10}), open(t, Options{Dir: dir, RotateBytes: 512 << 10})}
	var group sync.WaitGroup
	for client := range clients {
		group.Go(func() {
			for i := range each {
				writers[client%2].Append(&Record{Time: time.Now(), RequestID: fmt.Sprint(client, "-", i)})
			}
		})
	}
	group.Wait()
	for _, w := range writers {
		if closeWriter(t, w); w.Stats().Written != clients*each/2 || w.Stats().Dropped != 0 {
			t.Errorf("stats: %+v", w.Stats())
		}
	}
	records, files := readFolder(t, dir)
	ids, requests := map[string]bool{}, map[string]bool{}
	for _, r := range records {
		ids[r.ID], requests[r.RequestID] = true, true
	}
	if len(records) != clients*each || len(ids) != len(records) || len(requests) != len(records) || len(files) < 10 {
		t.Errorf("%d records with %d ids for %d requests in %d files", len(records), len(ids), len(requests), len(files))
	}
	for _, entry := range must(os.ReadDir(dir)) {
		if mode := must(entry.Info()).Mode(); !strings.HasSuffix(entry.Name(), ".jsonl.zst") || mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("left %s with mode %v", entry.Name(), mode)
		}
	}
}

func TestQuietGatewayFlushesAndRotates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		w := open(t, Options{Dir: dir})
		for _, step := range []struct {
			wait   time.Duration
			suffix string
		}{{time.Second, ".jsonl"}, {61 * time.Minute, ".zst"}} {
			w.Append(&Record{Time: time.Now()})
			time.Sleep(step.wait)
			synctest.Wait()
			if records, files := readFolder(t, dir); int64(len(records)) != w.Stats().Written || len(records) == 0 || len(files) != 1 || !strings.HasSuffix(files[0], step.suffix) {
				t.Errorf("after %v: %d records in %v", step.wait, len(records), files)
			}
		}
	})
}

func TestCrashIsRepaired(t *testing.T) {
	dir := t.TempDir()
	fixture := must(os.ReadFile("testdata/v1.jsonl"))
	for name, content := range map[string][]byte{
		"capture-1.jsonl":          append(bytes.Clone(fixture), `{"v":1,"id":"torn`...),
		".capture-1.jsonl.zst.tmp": []byte("half a copy"),
		"capture-2.jsonl":          fixture,
		"notes.jsonl":              []byte("not ours"),
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	must(0, writeCompressed(filepath.Join(dir, "capture-2.jsonl.zst"), bytes.NewReader(fixture)))
	if files := must(Files(dir)); len(files) != 2 {
		t.Errorf("listed %v", files)
	}
	var log bytes.Buffer
	closeWriter(t, open(t, Options{Dir: dir, Logger: logTo(&log)}))
	records, _ := readFolder(t, dir)
	if entries := must(os.ReadDir(dir)); len(records) != 6 || len(entries) != 3 || strings.Count(log.String(), "torn last line") != 1 {
		t.Errorf("%d records in %v; log: %s", len(records), entries, &log)
	}
	must(OpenFile(filepath.Join(dir, "capture-1.jsonl"))).Close()
}

func TestRetention(t *testing.T) {
	for name, opts := range map[string]Options{"size": {RetainBytes: 250}, "age": {RetainFor: 150 * time.Minute}} {
		opts.Dir = t.TempDir()
		for i := range 5 {
			path := filepath.Join(opts.Dir, fmt.Sprint("capture-", i, ".jsonl.zst"))
			must(0, os.WriteFile(path, make([]byte, 100), 0o600))
			must(0, os.Chtimes(path, time.Time{}, time.Now().Add(time.Duration(i-5)*time.Hour)))
		}
		closeWriter(t, open(t, opts))
		if files := must(Files(opts.Dir)); len(files) != 2 || filepath.Base(files[0]) != "capture-3.jsonl.zst" {
			t.Errorf("by %s: kept %v", name, files)
		}
	}
}

type sinkFunc func([]byte) (int, error)

func (f sinkFunc) Write(lines []byte) (int, error) { return f(lines) }
func (sinkFunc) Close() error                      { return nil }

func TestFailingSinkIsCountedAndLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		full := true
		w := NewWriter(sinkFunc(func(lines []byte) (int, error) {
			if full {
				return bytes.IndexByte(lines, '\n') + 1, errors.New("no space left")
			}
			return len(lines), nil
		}), Options{Logger: logTo(&log)})
		for batch := range 4 {
			full = batch < 3
			for range 3 {
				w.Append(&Record{})
			}
			w.Flush()
		}
		closeWriter(t, w)
		if got := w.Stats(); got != (Stats{Written: 6, Dropped: 6}) || strings.Count(log.String(), "no space left") != 1 || !strings.Contains(log.String(), "dropped=4 dropped_total=6") {
			t.Errorf("%+v; log: %s", got, &log)
		}
		if w.Append(&Record{}); w.Stats().Dropped != 7 {
			t.Error("a record after Close is not counted")
		}
	})
}

func TestSlowSinkMakesRequestsWait(t *testing.T) {
	release := make(chan struct{})
	w := NewWriter(sinkFunc(func(lines []byte) (int, error) {
		<-release
		return len(lines), nil
	}), Options{})
	var group sync.WaitGroup
	group.Go(func() {
		for range 200 {
			w.Append(&Record{Query: strings.Repeat("x", 100<<10)})
		}
	})
	for deadline := time.Now().Add(time.Minute); w.Stats().Waits == 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	close(release)
	group.Wait()
	if closeWriter(t, w); w.Stats().Waits == 0 || w.Stats().Written != 200 {
		t.Errorf("%+v", w.Stats())
	}
}

func TestPseudonyms(t *testing.T) {
	keyFile := filepath.Join(t.TempDir(), "data", "key")
	name := func(opts PseudonymOptions, address string) string {
		return must(NewPseudonyms(opts)).Address(netip.MustParseAddr(address))
	}
	stored := PseudonymOptions{KeyFile: keyFile}
	first := name(stored, "192.0.2.1")
	if len(first) != 16 || first != name(stored, "::ffff:192.0.2.1") || first == name(stored, "192.0.2.2") ||
		first == name(PseudonymOptions{Key: "another key of some length"}, "192.0.2.1") {
		t.Error("a pseudonym must depend on the address and the key, and on nothing else")
	}
	if mode := must(os.Stat(keyFile)).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the key has mode %v", mode)
	}
	if name(PseudonymOptions{Mode: ClientAddress}, "192.0.2.1") != "192.0.2.1" || name(PseudonymOptions{Mode: ClientNone}, "192.0.2.1") != "" {
		t.Error("the modes are not obeyed")
	}
	for _, bad := range []PseudonymOptions{{}, {Key: "short"}, {Mode: "other"}} {
		if _, err := NewPseudonyms(bad); err == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
	p := must(NewPseudonyms(stored))
	for i := range 5000 {
		if address := netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)}); p.Address(address) != p.Name(address.String()) {
			t.Fatalf("%v got another's name", address)
		}
	}
}

// BenchmarkAppend includes writing and compressing. Run it with -cpu 1.
func BenchmarkAppend(b *testing.B) {
	record := sampleRecords()[0]
	for name, w := range map[string]func() *Writer{
		"encoding": func() *Writer { return NewWriter(sinkFunc(io.Discard.Write), Options{}) },
		"files":    func() *Writer { return must(Open(Options{Dir: b.TempDir()})) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			writer := w()
			for range b.N {
				writer.Append(record)
			}
			closeWriter(b, writer)
		})
	}
}
