package cluster

import (
	"crypto/tls"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testcert"
)

func TestAWriteReachesAllBeforeItIsSent(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	writer, reader := join(t, url), join(t, url)
	before := reader.Generation()
	write := writer.beginWrite(t, "films", time.Minute)
	for _, n := range []*testNode{writer, reader, join(t, url)} {
		if n.caches() || n.Fresh() && !n.holding("films") || n.ever("people") {
			t.Errorf("caching %v, holding %v, other backend held %v", n.caches(), n.holding("films"), n.ever("people"))
		}
	}
	write.End(false)
	eventually(t, "caches work again", func() bool { return reader.caches() && !reader.holding("films") })
	if reader.Generation() == before || !reader.Written("films") || reader.Written("people") {
		t.Error("the write has left no trace, or the wrong one")
	}
}

func TestAWriteWaitsOutTheLeaseOfAGatewayThatCannotHearIt(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*natstest.Relay){"cut": (*natstest.Relay).Cut, "deaf": (*natstest.Relay).Deafen} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nats := natstest.Start(t)
			relay := nats.Relay()
			writer, reader := join(t, nats.URL), join(t, relay.URL)
			before := reader.Generation()
			fail(relay)
			writer.beginWrite(t, "films", time.Minute).End(false)
			if reader.Fresh() || reader.caches() {
				t.Fatal("the write went ahead while the other gateway trusted its caches")
			}
			if _, err := reader.BeginWrite(t.Context(), "people", ledger.Announcement("urn:p"), time.Minute); err == nil {
				t.Errorf("cut off, it announced a write (%v) or kept its catalogs", err)
			}
			relay.Mend()
			eventually(t, "it has recovered", func() bool { return reader.caches() })
			if !reader.ever("films") || reader.Generation() == before {
				t.Error("it has not learnt of the write that it missed")
			}
		})
	}
}

// Each reader caches a counter under its generation, and must never see less than was acknowledged before it looked.
func TestNoStaleReadWhileConnectionsFail(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	var data, acknowledged, hits atomic.Int64
	var done atomic.Bool
	var work sync.WaitGroup
	for seed := range uint64(3) {
		relay := nats.Relay()
		n := follow(t, Options{URLs: []string{relay.URL}, Lease: 300 * time.Millisecond})
		repeat := func(stream uint64, step func(nap func(milliseconds int))) {
			random := rand.New(rand.NewPCG(seed, stream))
			work.Go(func() {
				for !done.Load() {
					step(func(most int) { time.Sleep(time.Duration(random.IntN(most*1000)) * time.Microsecond) })
				}
			})
		}
		repeat(1, func(nap func(int)) { nap(1500); relay.Cut(); nap(500); relay.Mend() })
		repeat(2, func(nap func(int)) {
			nap(400)
			if write, err := n.BeginWrite(t.Context(), "films", ledger.Announcement("urn:p"), time.Second); err == nil {
				nap(20)
				if value := data.Add(1); write.Confirm(t.Context()) == nil {
					acknowledged.Store(value)
				}
				write.End(false)
			}
		})
		var cachedAt uint64
		var cached int64
		repeat(3, func(nap func(int)) {
			least := acknowledged.Load()
			if generation := n.Generation(); generation != cachedAt {
				cachedAt, cached = generation, data.Load()
			} else if hits.Add(1); cached < least {
				t.Errorf("read %d after %d was acknowledged", cached, least)
			}
			nap(2)
		})
	}
	defer work.Wait()
	defer done.Store(true)
	eventually(t, "enough has been tried", func() bool { return acknowledged.Load() >= 30 && hits.Load() >= 1000 })
}

func TestStartingWithoutNATS(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	nats.Stop()
	n := follow(t, optionsFor(nats.URL))
	if _, granted := n.Acquire(t.Context(), "films"); granted || n.Fresh() || n.caches() {
		t.Error("it trusts something")
	}
	if _, err := n.BeginWrite(t.Context(), "films", ledger.Announcement("urn:p"), time.Minute); err == nil || !strings.Contains(err.Error(), "NATS cannot be reached") {
		t.Errorf("a write got %v", err)
	}
	nats.Start()
	eventually(t, "it has joined", func() bool { return n.caches() && !n.holding("films") })
}

func TestALostJournalIsStartedAnew(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	writer, reader := join(t, nats.URL), join(t, nats.URL)
	for range 10 {
		writer.beginWrite(t, "films", time.Minute).End(false)
	}
	nats.Stop()
	nats.Wipe()
	nats.Start()
	eventually(t, "both are in the new journal", func() bool {
		return !reader.Written("films") && !writer.Written("films") && reader.caches() && writer.Gateways() == 2
	})
	defer writer.beginWrite(t, "films", time.Minute).End(false)
	if reader.caches() || !reader.ever("") {
		t.Error("the reader still goes by the old journal")
	}
}

func TestGatewaysThatHaveLeftAreForgotten(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	stays := follow(t, Options{URLs: []string{url}, Lease: 200 * time.Millisecond})
	leaves := follow(t, Options{URLs: []string{url}, Lease: time.Hour})
	eventually(t, "both are known", func() bool { return stays.Gateways() == 2 })
	leaves.Close()
	stays.beginWrite(t, "films", time.Minute).End(false)
	// The bucket's Get would overlook a delete marker, and its History waits for good for an entry that is purged meanwhile.
	bucket := journalAt(t, url).Bucket()
	journal := must(connected(t, url).js.Stream(t.Context(), "KV_"+bucket))
	isGone := func(key string) bool {
		_, err := journal.GetLastMsgForSubject(t.Context(), "$KV."+bucket+"."+key)
		return errors.Is(err, jetstream.ErrMsgNotFound)
	}
	eventually(t, "only its heartbeats are gone", func() bool { return isGone(leaves.key()) && !isGone(stays.key()) })
}

func TestPrefixesKeepClustersApart(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	ours, theirs := join(t, url), follow(t, Options{URLs: []string{url}, Prefix: "other"})
	defer theirs.beginWrite(t, "films", time.Minute).End(false)
	ours.beginWrite(t, "people", time.Minute).End(false)
	if ours.ever("films") || ours.Gateways() > 1 {
		t.Error("the other cluster shows")
	}
}

func TestAnEntryOfANewerVersionEndsAllTrust(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL
	n, journal := join(t, url), journalAt(t, url)
	must(journal.Put(t.Context(), "gateway.newer", []byte(`{"v":2,"seen":"differently"}`)))
	eventually(t, "it is cut off", func() bool { return !n.Fresh() })
	eventually(t, "the cause is named", func() bool {
		_, err := n.BeginWrite(t.Context(), "films", ledger.Announcement("urn:p"), time.Minute)
		return strings.Contains(err.Error(), `"gateway.newer": it has version 2`)
	})
	check(t, journal.Delete(t.Context(), "gateway.newer"))
	eventually(t, "it has recovered", n.caches)
}

func TestCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	pool := testcert.Write(t, dir)
	cert, key := filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	secured := natstest.Start(t, func(o *server.Options) {
		o.Username, o.Password, o.TLSTimeout, o.AuthTimeout = "gateway", "right-secret", 10, 10
		o.TLSConfig = &tls.Config{
			Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(cert, key))}, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert,
		}
	})
	byToken := natstest.Start(t, func(o *server.Options) { o.Authorization = "right-secret" })
	plain := natstest.Start(t, func(o *server.Options) { o.JetStream = false })
	for _, test := range []struct {
		url     string
		options Options
		want    string
	}{
		{secured.URL, Options{Username: "gateway", Password: "right-secret", CAFile: cert, CertFile: cert, KeyFile: key}, ""},
		{secured.URL, Options{Username: "gateway", Password: "wrong-secret", CAFile: cert, CertFile: cert, KeyFile: key}, "Authorization"},
		{secured.URL, Options{Username: "gateway", Password: "right-secret", CertFile: cert, KeyFile: key}, "certificate"},
		{byToken.URL, Options{Token: "right-secret"}, ""},
		{strings.Replace(byToken.URL, "//", "//wrong-secret@", 1), Options{}, "Authorization"},
		{plain.URL, Options{}, "jetstream not enabled"},
	} {
		test.options.URLs = []string{test.url}
		err := Check(t.Context(), test.options)
		if (err == nil) != (test.want == "") || err != nil && (!strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%+v: got %v, want %q", test.options, err, test.want)
		}
	}
}

func TestTheWriteOfASilentGatewayEndsWithItsLease(t *testing.T) {
	t.Parallel()
	nats := natstest.Start(t)
	relay := nats.Relay()
	writer, reader := join(t, relay.URL), join(t, nats.URL)
	write := writer.beginWrite(t, "films", time.Hour)
	relay.Cut()
	eventually(t, "the others have given up on it", func() bool { return reader.caches() && !reader.holding("films") })
	if write.Confirm(t.Context()) == nil {
		t.Error("the reader caches while the writer may still acknowledge the write")
	}
	before := reader.Generation()
	relay.Mend()
	eventually(t, "the write is announced again", func() bool { return write.Confirm(t.Context()) == nil })
	if reader.Fresh() && reader.Generation() == before {
		t.Error("the reader has kept what it cached meanwhile")
	}
}
