package capture

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A limit on the size of this process's files makes writes fail part-way, as a full disk does.
func TestFullDiskLeavesWholeLinesAndRecovers(t *testing.T) {
	var log bytes.Buffer
	dir := t.TempDir()
	w := open(t, Options{Dir: dir, Logger: logTo(&log)})
	appendSome := func() {
		for range 100 {
			w.Append(&Record{Time: time.Now()})
		}
		w.Flush()
	}
	var usual unix.Rlimit
	must(0, unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	for _, limit := range []uint64{5000, 0, usual.Cur} {
		must(0, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: limit, Max: usual.Max}))
		appendSome()
	}
	closeWriter(t, w)
	records, _ := readFolder(t, dir)
	stats := w.Stats()
	if int64(len(records)) != stats.Written || stats.Written+stats.Dropped != 300 || stats.Written <= 100 || stats.Dropped <= 100 || !strings.Contains(log.String(), "dropping records") {
		t.Errorf("%d records, %+v, log: %s", len(records), stats, &log)
	}
}
