package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

var (
	errLeft       = errors.New("the gateway is shutting down")
	errWatchEnded = errors.New("the journal can no longer be followed")
)

// session is a stretch of unbroken contact with the journal. After any fault a new one begins.
type session struct {
	*Node
	link *link
	kv   jetstream.KeyValue
	// own is the revision of this gateway's heartbeat. Each one names the last, so a late one cannot undo a newer.
	own uint64
}

// attend holds one session after another, until ctx ends.
func (n *Node) attend(ctx context.Context) {
	l := &link{Options: n.options}
	defer l.close()
	for ok := true; ok; ok = pause(ctx, retryPause) {
		err := (&session{Node: n, link: l}).run(ctx)
		n.options.Logger.Debug("contact with the journal has ended", "error", err)
		n.update(func() {
			if n.fault = err; l.conn == nil {
				n.leaseEnd = time.Time{} // Nobody should wait for a NATS that is not there.
			}
		})
	}
	n.leave()
}

func (n *Node) leave() {
	var last entry
	n.update(func() { n.leaseEnd, n.fault, last = time.Time{}, errLeft, n.heartbeat() })
	if n.journal != nil {
		ctx, cancel := context.WithTimeout(context.Background(), requestTimeout/2)
		defer cancel()
		last.Lease = 0
		_, _ = n.journal.Put(ctx, n.key(), last.encode()) // The lease runs out anyway.
	}
}

func (n *Node) key() string { return gatewayKey + "." + n.id }

// heartbeat needs the lock.
func (n *Node) heartbeat() entry {
	e := entry{Lease: n.options.Lease, Seen: n.view.position, Reannounces: true, Writing: map[string]time.Duration{}}
	for write := range n.writes {
		e.Writing[write.backend] = max(e.Writing[write.backend], time.Until(write.deadline))
	}
	return e
}

func (s *session) run(ctx context.Context) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	updates, err := s.join(ctx, end)
	if err != nil {
		return err
	}
	read := make(chan struct{})
	go func() {
		defer close(read)
		end(s.read(ctx, updates))
	}()
	end(s.keepBeating(ctx))
	<-read
	return context.Cause(ctx)
}

// join reads the journal as it stands, and returns the entries that follow.
func (s *session) join(ctx context.Context, end context.CancelCauseFunc) (<-chan jetstream.KeyValueEntry, error) {
	err := s.link.connect()
	if err != nil {
		return nil, err
	}
	if s.kv, err = s.link.journal(ctx); err != nil {
		return nil, err
	}
	objects, err := s.link.catalogs(ctx)
	if err != nil {
		return nil, err
	}
	s.update(func() { s.journal, s.objects = s.kv, objects })
	stalled := time.AfterFunc(requestTimeout, func() { end(errWatchEnded) })
	defer stalled.Stop()
	watcher, err := s.kv.WatchAll(ctx)
	if err != nil {
		return nil, explain(s.kv.Bucket(), cmp.Or(context.Cause(ctx), err))
	}
	updates := watcher.Updates()
	context.AfterFunc(ctx, func() {
		for range updates { // The library's goroutine ends only once it has handed over all that it has.
		}
	})
	var standing []jetstream.KeyValueEntry
	for {
		stored, err := next(ctx, updates)
		if err != nil {
			return nil, err
		}
		if stalled.Reset(requestTimeout); stored == nil {
			return updates, s.catchUp(ctx, standing)
		}
		standing = append(standing, stored)
	}
}

// next returns nil once, after the entries that were there at the start.
func next(ctx context.Context, updates <-chan jetstream.KeyValueEntry) (jetstream.KeyValueEntry, error) {
	select {
	case stored, open := <-updates:
		if open && ctx.Err() == nil {
			return stored, nil
		}
	case <-ctx.Done():
	}
	return nil, errWatchEnded
}

func (s *session) catchUp(ctx context.Context, standing []jetstream.KeyValueEntry) error {
	var stored jetstream.KeyValueEntry
	if i := slices.IndexFunc(standing, func(e jetstream.KeyValueEntry) bool { return e.Key() == eraKey }); i >= 0 {
		stored = standing[i]
	}
	era, err := s.era(ctx, stored)
	if err != nil {
		return err
	}
	s.update(func() {
		if s.view.markGap(); s.view.era != era {
			s.enterEra(era)
		}
		s.view.position = 0
		for _, stored := range standing {
			if stored.Key() == s.key() {
				s.own = stored.Revision()
			}
			if err = s.takeStored(stored); err != nil {
				return
			}
		}
	})
	return err
}

func (s *session) era(ctx context.Context, stored jetstream.KeyValueEntry) (string, error) {
	if stored == nil || stored.Operation() != jetstream.KeyValuePut {
		era, err := agree(ctx, s.kv, eraKey, []byte(rand.Text()))
		return string(era), err
	}
	e, err := decodeEntry(eraKey, stored.Value())
	return string(e.Value), err
}

// agree returns the value of a key, which is the one offered if nobody has been quicker.
func agree(ctx context.Context, journal jetstream.KeyValue, key string, offer []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := journal.Create(ctx, key, entry{Value: offer}.encode())
	if !errors.Is(err, jetstream.ErrKeyExists) {
		return offer, explain(journal.Bucket(), err)
	}
	stored, err := journal.Get(ctx, key)
	if err != nil {
		return nil, explain(journal.Bucket(), err)
	}
	e, err := decodeEntry(key, stored.Value())
	return e.Value, err
}

func (s *session) read(ctx context.Context, updates <-chan jetstream.KeyValueEntry) error {
	for {
		stored, err := next(ctx, updates)
		if err == nil {
			s.update(func() { err = s.takeStored(stored) })
		}
		if err != nil {
			return err
		}
	}
}

// takeStored runs within update. An entry that cannot be read might announce a write, so it ends all trust.
func (s *session) takeStored(stored jetstream.KeyValueEntry) (err error) {
	var e entry
	if stored.Operation() == jetstream.KeyValuePut {
		if e, err = decodeEntry(stored.Key(), stored.Value()); err != nil {
			s.view.markGap()
			return err
		}
	}
	s.take(stored.Key(), stored.Revision(), e)
	return nil
}

func (s *session) keepBeating(ctx context.Context) error {
	for {
		if err := s.beat(ctx); err != nil {
			return explain("heartbeat", err)
		}
		s.tidy(ctx)
		select {
		case <-time.After(s.options.Lease / 5):
		case <-s.beatNow:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// beat renews the lease. When a heartbeat comes back, all that was put before it has been acted on.
func (s *session) beat(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	s.mu.Lock()
	sent, gaps, heartbeat, unannounced := time.Now(), s.view.gaps, s.heartbeat(), s.unannounced()
	s.mu.Unlock()
	if s.own, err = s.kv.Update(ctx, s.key(), heartbeat.encode(), s.own); err != nil {
		return err
	}
	if s.own <= heartbeat.Seen {
		return errors.New("the journal has gone back")
	}
	if err := s.announce(ctx, unannounced); err != nil {
		return err
	}
	if err := s.wait(ctx, func() bool { return s.view.position >= s.own }); err != nil {
		return err
	}
	s.update(func() {
		if s.view.gaps == gaps {
			s.view.complete, s.heardUntil, s.leaseEnd, s.fault = true, sent, sent.Add(s.options.Lease), nil
		} else {
			signal(s.beatNow)
		}
	})
	return nil
}

// tidy gives back the harvest leases that have ended, and removes the heartbeats
// of gateways that are long gone. What fails is tried again after the next heartbeat.
func (s *session) tidy(ctx context.Context) {
	const graceInLeases = 12
	ctx, cancel := context.WithTimeout(ctx, s.options.Lease/5)
	defer cancel()
	gone := map[string]*peer{}
	s.mu.Lock()
	ended := s.endedHarvests()
	for id, p := range s.view.gateways {
		if p.gone(graceInLeases*s.options.Lease, time.Now()) {
			gone[id] = p
		}
	}
	s.mu.Unlock()
	for backend, revision := range ended {
		_, _ = s.kv.Update(ctx, backendKey(harvestKey, backend), entry{Backend: backend, After: revision}.encode(), revision)
	}
	for id, p := range gone {
		if s.purge(ctx, gatewayKey+"."+id, p.revision) == nil {
			s.update(func() {
				if s.view.gateways[id] == p {
					delete(s.view.gateways, id)
				}
			})
		}
	}
}

// purge removes a key's entries up to a revision. Deleting the key would leave a marker for good.
func (s *session) purge(ctx context.Context, key string, revision uint64) error {
	stream, err := s.link.js.Stream(ctx, "KV_"+s.kv.Bucket())
	if err != nil {
		return err
	}
	return stream.Purge(ctx, jetstream.WithPurgeSubject("$KV."+s.kv.Bucket()+"."+key), jetstream.WithPurgeSequence(revision+1))
}
