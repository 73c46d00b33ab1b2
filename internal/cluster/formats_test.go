package cluster

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// storedInNATS is what gateways of version 1 leave in NATS.
type storedInNATS struct {
	Journal []struct {
		Key   string
		Value json.RawMessage
	}
	Object struct {
		Name        string
		Description json.RawMessage
		Data        string
	}
	Message struct {
		Subject string
		Header  nats.Header
		Data    []byte
	}
}

func readFixture(t testing.TB) (stored storedInNATS) {
	if err := json.Unmarshal(must(os.ReadFile("testdata/nats-v1.json")), &stored); err != nil {
		t.Fatal(err)
	}
	return stored
}

func TestVersion1InNATSAndInTheSpool(t *testing.T) {
	t.Parallel()
	url, stored := natstest.Start(t).URL, readFixture(t)
	l, journal := connected(t, url), journalAt(t, url)
	for _, e := range stored.Journal {
		must(journal.Put(t.Context(), e.Key, e.Value))
	}
	meta := jetstream.ObjectMeta{Name: stored.Object.Name, Description: string(stored.Object.Description)}
	must(must(l.catalogs(t.Context())).Put(t.Context(), meta, strings.NewReader(stored.Object.Data)))
	n := join(t, url)
	if data, _, err := n.Load(t.Context(), "films"); string(data) != stored.Object.Data {
		t.Errorf("loaded %q: %v", data, err)
	}
	if _, granted := n.Acquire(t.Context(), "films"); granted || !n.Written("films") || !n.holding("people") {
		t.Error("the lease, the past write or the open one was not understood")
	}

	// The stream has the first record of the spool's two.
	must(l.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "sparqlsieve_capture", Subjects: []string{"sparqlsieve.capture.*"}}))
	must(l.js.PublishMsg(t.Context(), &nats.Msg{Subject: stored.Message.Subject, Header: stored.Message.Header, Data: stored.Message.Data}))
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/data-v1")))
	newer := filepath.Join(dir, "spool", "v2-20270101T000000Z-A.jsonl")
	check(t, os.WriteFile(newer, []byte("unknown\n"), 0o600))
	openRecorder(t, url, dir, 0).awaitShipping(t)
	var got []string
	for _, record := range streamed(t, url, Range{}) {
		got = append(got, record.Query+" "+record.Client)
	}
	client := must(capture.NewPseudonyms(capture.PseudonymOptions{Key: "the key that all gateways share"})).Name("192.0.2.7")
	if want := []string{"ASK { ?s ?p 1 } " + client, "ASK { ?s ?p 2 } " + client}; !slices.Equal(got, want) || !slices.Contains(spoolFiles(dir), newer) {
		t.Errorf("got %q, want %q; files: %v", got, want, spoolFiles(dir))
	}
}

func TestUnreadableMessagesAreNamedAndSkipped(t *testing.T) {
	t.Parallel()
	url, good := natstest.Start(t).URL, readFixture(t).Message
	l := connected(t, url)
	for _, err := range Records(t.Context(), optionsFor(url), Range{}) {
		if !errors.Is(err, jetstream.ErrStreamNotFound) {
			t.Errorf("without a stream: %v", err)
		}
	}
	must(l.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: l.streamName(), Subjects: []string{good.Subject}}))
	for _, message := range []*nats.Msg{
		{Header: nats.Header{versionHeader: {"2"}}, Data: good.Data}, {Header: good.Header, Data: []byte("not compressed")}, {Header: good.Header, Data: good.Data},
	} {
		message.Subject = good.Subject
		must(l.js.PublishMsg(t.Context(), message))
	}
	var got []string
	for record, err := range Records(t.Context(), optionsFor(url), Range{}) {
		if skipped, ok := errors.AsType[*capture.UnreadableError](err); ok {
			got = append(got, skipped.Place)
		} else if check(t, err); record != nil {
			got = append(got, record.Query)
		}
	}
	if want := []string{"message 1", "message 2", "ASK { ?s ?p 1 }"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzJournalEntry(f *testing.F) {
	for _, e := range readFixture(f).Journal {
		f.Add(e.Key, []byte(e.Value))
	}
	f.Fuzz(func(t *testing.T, key string, data []byte) {
		e, err := decodeEntry(key, data)
		if err != nil {
			return
		}
		n := NewNode(Options{})
		n.update(func() { n.take(key, 7, e) })
		if _, err := decodeEntry(key, e.encode()); err != nil || n.Fresh() {
			t.Errorf("encoding again: %v; trusting without a heartbeat: %v", err, n.Fresh())
		}
	})
}

func TestOverlappingPiecesAreReadOnce(t *testing.T) {
	random, reader := rand.New(rand.NewPCG(1, 2)), &streamReader{decoder: must(zstd.NewReader(nil)), files: map[string]*spoolFile{}}
	defer reader.decoder.Close()
	encoder := must(zstd.NewWriter(nil))
	var file, got []byte
	offsets := []int{0}
	for i := range 1000 {
		file = fmt.Appendf(file, `{"v":1,"id":"gateway-%d"}`+"\n", i)
		offsets = append(offsets, len(file))
	}
	for line := 0; line < 1000; {
		start := offsets[line]
		// Each try begins at the same place, and the shipper goes on from the one that came last.
		for first, tries := line, 1+random.IntN(3); tries > 0; tries-- {
			line = min(first+1+random.IntN(5), 1000)
			header := nats.Header{versionHeader: {"1"}, startHeader: {fmt.Sprint(start)}, endHeader: {fmt.Sprint(offsets[line])}}
			got = append(got, must(reader.lines("subject", header, encoder.EncodeAll(file[start:offsets[line]], nil)))...)
		}
	}
	if !bytes.Equal(got, file) {
		t.Errorf("read %d bytes of %d", len(got), len(file))
	}
}

func TestTheFirstOfRivalClaimsCounts(t *testing.T) {
	var v view
	v.startEra("era")
	for i, step := range []struct {
		holder string
		after  uint64
		want   string
	}{{"a", 0, "a"}, {"b", 0, "a"}, {"", 2, ""}, {"b", 3, "b"}, {"a", 3, "b"}, {"", 3, "b"}} {
		v.apply(backendKey(harvestKey, "films"), uint64(i+1), entry{Backend: "films", Holder: step.holder, After: step.after}, time.Now())
		if got := v.backend("films").holder; got != step.want {
			t.Errorf("step %d: the holder is %q, want %q", i, got, step.want)
		}
	}
}
