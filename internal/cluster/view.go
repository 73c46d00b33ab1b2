package cluster

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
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
	written, harvest uint64
	holder           string
	// changes has the last entry of each key that announces one.
	changes map[string]announced
}

type announced struct {
	revision uint64
	outline  ledger.Change
}

// since returns all that has been announced after a revision. An entry may have replaced others of its key, which
// may have done anything to its predicate.
func (b *backendState) since(revision uint64) (all ledger.Change) {
	for _, change := range b.changes {
		if change.revision > revision {
			all = all.And(change.outline)
		}
	}
	return all
}

func outlineOf(change ledger.Change) ledger.Change {
	return change.And(ledger.Change{Rewritten: slices.Collect(maps.Keys(change.Deleted))})
}

func (v *view) startEra(era string) {
	*v = view{era: era, gaps: v.gaps + 1, gateways: map[string]*peer{}, backends: map[string]*backendState{}}
}

func (v *view) backend(name string) *backendState {
	if v.backends[name] == nil {
		v.backends[name] = &backendState{changes: map[string]announced{}}
	}
	return v.backends[name]
}

func (v *view) markGap() { v.gaps, v.complete = v.gaps+1, false }

// apply takes in an entry, which it may have had before. It returns the change to e.Backend, if there is a new one.
func (v *view) apply(key string, revision uint64, e entry, now time.Time) (change ledger.Change, changed bool) {
	if revision != v.position+1 {
		v.markGap()
	}
	v.position = revision
	kind, id, _ := strings.Cut(key, ".")
	if known := v.gateways[id]; kind == gatewayKey && (known == nil || known.revision < revision) {
		v.gateways[id] = &peer{e, revision, now}
	}
	if e.Backend == "" {
		return change, false
	}
	b := v.backend(e.Backend)
	switch {
	case (kind == writtenKey || kind == refutedKey) && revision > b.changes[key].revision:
		if kind == writtenKey {
			b.written = max(b.written, revision)
		}
		change = e.change()
		b.changes[key] = announced{revision, outlineOf(change)}
		if !v.complete {
			change = b.changes[key].outline
		}
		return change, true
	case kind == harvestKey && revision > b.harvest:
		// A NATS 2.9 cluster can accept rival updates of one revision. The first one counts.
		if e.After >= b.harvest {
			b.holder = e.Holder
		}
		b.harvest = revision
	}
	return change, false
}

// stretched allows for another machine's clock that runs slower than ours.
func stretched(duration time.Duration) time.Duration { return duration + duration/100 }

// within reports whether a time span that the heartbeat gave may still be running.
func (p *peer) within(span time.Duration, now time.Time) bool {
	return now.Sub(p.heard) < stretched(span)
}

func (p *peer) alive(now time.Time) bool { return p != nil && p.within(p.Lease, now) }

// writing returns the backends that some gateway may be writing to, and those whose writer has fallen silent.
// All that was put in the journal before heardUntil has been seen.
func (v *view) writing(now, heardUntil time.Time) (backends, abandoned map[string]bool) {
	backends, abandoned = map[string]bool{}, map[string]bool{}
	for _, p := range v.gateways {
		for backend, limit := range p.Writing {
			if p.Reannounces && !p.alive(heardUntil) && p.heard.Before(heardUntil) {
				abandoned[backend] = abandoned[backend] || p.within(limit, now)
			} else if p.within(limit, now) {
				backends[backend] = true
			}
		}
	}
	return backends, abandoned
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
