package cluster

import (
	"strings"
	"time"
)

// view is what a gateway has read of the journal.
type view struct {
	era      string
	position uint64
	// gaps counts the times that entries may have been missed. A missed entry was replaced before
	// the gap showed, so the view is complete again once a heartbeat sent after that has come back.
	gaps     uint64
	complete bool
	gateways map[string]*peer
	backends map[string]*backendState
}

// peer is a gateway's last heartbeat.
type peer struct {
	entry
	revision uint64
	heard    time.Time
}

// backendState holds the revisions of a backend's keys.
type backendState struct {
	written, refuted, harvest uint64
	holder                    string
}

// change names the backend's last known change.
func (b *backendState) change() uint64 { return max(b.written, b.refuted) }

func (v *view) startEra(era string) {
	*v = view{era: era, gaps: v.gaps + 1, gateways: map[string]*peer{}, backends: map[string]*backendState{}}
}

func (v *view) backend(name string) *backendState {
	if v.backends[name] == nil {
		v.backends[name] = &backendState{}
	}
	return v.backends[name]
}

func (v *view) markGap() { v.gaps, v.complete = v.gaps+1, false }

// apply takes in an entry, which it may have had before. It reports whether e.Backend has changed.
func (v *view) apply(key string, revision uint64, e entry, now time.Time) (changed bool) {
	if revision != v.position+1 {
		v.markGap()
	}
	v.position = revision
	kind, id, _ := strings.Cut(key, ".")
	if known := v.gateways[id]; kind == gatewayKey && (known == nil || known.revision < revision) {
		v.gateways[id] = &peer{e, revision, now}
	}
	if e.Backend == "" {
		return false
	}
	b := v.backend(e.Backend)
	before := b.change()
	switch {
	case kind == writtenKey:
		b.written = max(b.written, revision)
	case kind == refutedKey:
		b.refuted = max(b.refuted, revision)
	case kind == harvestKey && revision > b.harvest:
		// A NATS 2.9 cluster can accept rival updates of one revision. The first one counts.
		if e.After >= b.harvest {
			b.holder = e.Holder
		}
		b.harvest = revision
	}
	return b.change() != before
}

// stretched allows for another machine's clock that runs slower than ours.
func stretched(duration time.Duration) time.Duration { return duration + duration/100 }

// within reports whether a time span that the heartbeat gave may still be running.
func (p *peer) within(span time.Duration, now time.Time) bool {
	return now.Sub(p.heard) < stretched(span)
}

func (p *peer) alive(now time.Time) bool { return p != nil && p.within(p.Lease, now) }

// writing returns the backends that some gateway, alive or not, may be writing to.
func (v *view) writing(now time.Time) map[string]bool {
	backends := map[string]bool{}
	for _, p := range v.gateways {
		for backend, limit := range p.Writing {
			if p.within(limit, now) {
				backends[backend] = true
			}
		}
	}
	return backends
}

// unaware reports whether a gateway may still trust its caches without having seen a revision
// that this view has held since a given time. Only a heartbeat from before the revision can give it such a lease.
func (v *view) unaware(revision uint64, since, now time.Time) bool {
	for _, p := range v.gateways {
		if p.Seen < revision && p.alive(now) && now.Sub(since) < stretched(p.Lease) {
			return true
		}
	}
	return false
}

// gone reports whether the heartbeat has long ceased to matter.
func (p *peer) gone(grace time.Duration, now time.Time) bool {
	last := p.Lease
	for _, limit := range p.Writing {
		last = max(last, limit)
	}
	return !p.within(last+grace, now)
}
