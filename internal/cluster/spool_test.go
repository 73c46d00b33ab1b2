package cluster

import (
	"bytes"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

type recorder struct {
	*capture.Writer
	spool *Spool
	names *Pseudonyms
}

func openRecorder(t *testing.T, url, dir string, limit int64) *recorder {
	r := &recorder{names: must(NewPseudonyms(filepath.Join(dir, "pseudonym.key")))}
	options := optionsFor(url)
	r.spool = must(OpenSpool(options, SpoolOptions{Dir: filepath.Join(dir, "spool"), Limit: limit, Pseudonyms: r.names}))
	r.Writer = capture.NewWriter(r.spool, capture.Options{MaxQueryBytes: 8 << 20, Logger: options.Logger})
	t.Cleanup(func() { _ = r.Close() })
	return r
}

// add records requests whose numbers are their times and their ids.
func (r *recorder) add(numbers ...int) {
	for _, number := range numbers {
		r.Append(&capture.Record{
			Time: time.Unix(1e9+int64(number), 0), RequestID: fmt.Sprint(number), Query: `ASK { "client":"sealed:00" }`,
			Client: r.names.Address(netip.MustParseAddr("192.0.2.7")),
		})
	}
	r.Flush()
}

func (r *recorder) awaitShipping(t *testing.T) {
	t.Helper()
	eventually(t, "the spool is shipped", func() bool { return r.spool.Backlog() == 0 })
}

func upTo(count int) (numbers []int) {
	for i := range count {
		numbers = append(numbers, i)
	}
	return numbers
}

func streamed(t *testing.T, url string, wanted Range) (records []*capture.Record) {
	t.Helper()
	for record, err := range Records(t.Context(), optionsFor(url), wanted) {
		check(t, err)
		records = append(records, record)
	}
	return records
}

// wantNumbered wants each record once, in order, and under one pseudonym.
func wantNumbered(t *testing.T, url string, count int) {
	t.Helper()
	records := streamed(t, url, Range{})
	if len(records) != count {
		t.Fatalf("%d records, want %d", len(records), count)
	}
	for i, r := range records {
		if r.RequestID != fmt.Sprint(i) || r.Client != records[0].Client || len(r.Client) != 16 || r.Query != `ASK { "client":"sealed:00" }` {
			t.Fatalf("record %d is %+v, and the first client %q", i, r, records[0].Client)
		}
	}
}

func spoolFiles(dir string) []string { return must(filepath.Glob(filepath.Join(dir, "spool", "*"))) }

func TestRecordsOfAllGatewaysComeInOrderUnderOneKey(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	relay, dir := nats.Relay(), t.TempDir()
	relay.Cut()
	recorders := []*recorder{openRecorder(t, relay.URL, dir, 0), openRecorder(t, nats.URL, t.TempDir(), 0), openRecorder(t, nats.URL, t.TempDir(), 0)}
	random := mathrand.New(mathrand.NewPCG(1, 2))
	for _, number := range upTo(3000) {
		recorders[random.IntN(3)].add(number)
	}
	recorders[1].awaitShipping(t)
	if text := must(os.ReadFile(spoolFiles(dir)[0])); bytes.Contains(text, []byte("192.0.2.7")) {
		t.Error("the spool shows the client's address")
	}
	relay.Mend()
	for i, r := range recorders {
		r.awaitShipping(t)
		r.add(3000 + i)
		r.awaitShipping(t)
		check(t, r.Close())
	}
	wantNumbered(t, nats.URL, 3003)
	if left := spoolFiles(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestASpoolIsReplayedOnceAfterACrashAndTheDuplicateWindow(t *testing.T) {
	t.Parallel()
	const window = 100 * time.Millisecond
	nats, dir := natstest.Start(t), t.TempDir()
	l := connected(t, nats.URL)
	must(l.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: l.streamName(), Subjects: []string{l.Prefix + ".capture.*"}, Duplicates: window}))
	first := openRecorder(t, nats.URL, dir, 0)
	first.add(upTo(1000)...)
	first.awaitShipping(t)
	nats.Stop()
	first.add(upTo(2000)[1000:]...)
	check(t, first.Close())
	path := spoolFiles(dir)[0]
	crashed := append(must(os.ReadFile(path)), `{"v":1,"id":"torn`...)
	nats.Start()
	for range 2 {
		time.Sleep(2 * window)
		check(t, os.WriteFile(path, crashed, 0o600))
		next := openRecorder(t, nats.URL, dir, 0)
		eventually(t, "the file is gone", func() bool { return len(spoolFiles(dir)) == 0 })
		check(t, next.Close())
		wantNumbered(t, nats.URL, 2000)
	}
}

func TestALostAcknowledgementDoublesNothing(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	relay := nats.Relay()
	r := openRecorder(t, relay.URL, t.TempDir(), 0)
	r.add(0)
	r.awaitShipping(t)
	relay.Deafen()
	r.add(1)
	eventually(t, "the message has arrived", func() bool { return len(streamed(t, nats.URL, Range{})) == 2 })
	r.add(2)
	time.Sleep(requestTimeout)
	relay.Mend()
	r.awaitShipping(t)
	wantNumbered(t, nats.URL, 3)
}

func TestAFullSpoolCountsWhatItDropsAndRecovers(t *testing.T) {
	t.Parallel()
	const limit, offered = 64 << 10, 500
	nats, dir := natstest.Start(t), t.TempDir()
	nats.Stop()
	r := openRecorder(t, nats.URL, dir, limit)
	for batch := range slices.Chunk(upTo(offered), 7) {
		r.add(batch...)
	}
	stats, onDisk := r.Stats(), int64(0)
	for _, path := range spoolFiles(dir) {
		onDisk += must(os.Stat(path)).Size()
	}
	if stats.Written+stats.Dropped != offered || onDisk > limit || onDisk < limit-1000 || onDisk != r.spool.Backlog() {
		t.Fatalf("%+v, with %d bytes on disk", stats, onDisk)
	}
	nats.Start()
	r.awaitShipping(t)
	r.add(int(stats.Written))
	r.awaitShipping(t)
	wantNumbered(t, nats.URL, int(stats.Written)+1)
}

func TestTwoGatewaysCanShareAFolder(t *testing.T) {
	t.Parallel()
	url, dir := natstest.Start(t).URL, t.TempDir()
	first := openRecorder(t, url, dir, 0)
	first.add(0)
	check(t, openRecorder(t, url, dir, 0).Close())
	if first.add(1); len(spoolFiles(dir)) != 1 {
		t.Error("a file in use was taken away")
	}
	first.awaitShipping(t)
	wantNumbered(t, url, 2)
}

func TestARecordLargerThanAMessage(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	r := openRecorder(t, url, t.TempDir(), 0)
	var query strings.Builder
	for query.Len() < 2<<20 {
		query.WriteString(rand.Text())
	}
	r.add(0)
	r.Append(&capture.Record{Time: time.Unix(1e9+1, 0), Query: query.String()})
	r.add(2)
	r.awaitShipping(t)
	if records := streamed(t, url, Range{}); len(records) != 3 || records[1].Query != query.String() {
		t.Errorf("%d records, or the long one is damaged", len(records))
	}
}

func TestRanges(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	r := openRecorder(t, url, t.TempDir(), 0)
	for number := range 3 {
		r.add(number)
		r.awaitShipping(t)
	}
	for _, test := range []struct {
		wanted  Range
		records int
		skipped bool
	}{
		{Range{Newest: 2}, 2, true},
		{Range{Newest: 3}, 3, false},
		{Range{Since: time.Now().Add(-time.Hour)}, 3, false},
		{Range{Since: time.Now().Add(time.Hour), Newest: 1}, 0, false},
	} {
		skipped := false
		test.wanted.Skipped = func() { skipped = true }
		if got := len(streamed(t, url, test.wanted)); got != test.records || skipped != test.skipped {
			t.Errorf("%+v: %d records, skipped %v", test, got, skipped)
		}
	}
}
