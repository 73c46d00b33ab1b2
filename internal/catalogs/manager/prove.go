package manager

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
)

// restFactor keeps work that no window calls for to a fiftieth of the backend's time.
const restFactor = 49

// saveInterval bounds the work that a kill can lose.
const saveInterval = 15 * time.Second

var errLeased = errors.New("another gateway is harvesting")

// schedule says when the next round may begin.
type schedule struct {
	// notBefore holds for any round, and restUntil for one that renews nothing.
	notBefore, restUntil time.Time
	failures             int
	// whole is set once a round has got to the end of what was due.
	whole bool
}

// next returns the start of the next round, given when a renewal and when other work is due. Zero is never.
func (s *schedule) next(renewal, other time.Time) time.Time {
	latest := func(times ...time.Time) time.Time { return slices.MaxFunc(times, time.Time.Compare) }
	switch {
	case !other.IsZero() && (renewal.IsZero() || latest(other, s.restUntil).Before(renewal)):
		return latest(other, s.restUntil, s.notBefore)
	case !renewal.IsZero():
		return latest(renewal, s.notBefore)
	}
	return time.Time{}
}

// keepProving runs a round whenever something is due.
func (k *keeper) keepProving(ctx context.Context) {
	defer k.settle()
	k.restore(ctx)
	if !k.Static {
		k.manager.running.Go(func() { k.keepChecking(ctx) })
	}
	if k.options.StoredOnly && !k.Static {
		return
	}
	defer k.saveIfChanged()
	for s := new(schedule); k.waitUntilDue(ctx, s); {
		began, busy := time.Now(), k.busy.Load()
		outcome, err := k.round(ctx, s)
		if ctx.Err() != nil {
			return
		}
		if !errors.Is(err, errLeased) {
			k.report(faultOfRound, "no catalog could be built", err)
		}
		if goesOn := outcome.Unfinished && err == nil; k.unfinished.Swap(goesOn) && !goesOn {
			k.bump() // Those who wait for parts learn that no more will come.
		}
		k.reschedule(s, outcome, err, began, time.Duration(k.busy.Load()-busy))
		if !errors.Is(err, errLeased) && (!k.options.Rebuild || !outcome.Unfinished || err != nil) || k.published.Load().catalog != nil && !k.options.Rebuild {
			k.settle()
		}
	}
}

func (k *keeper) reschedule(s *schedule, outcome harvest.Outcome, err error, began time.Time, busy time.Duration) {
	w, pause := k.ledger.Windows(), k.options.Debounce
	switch renewal, _ := k.ledger.NextDue(); {
	case errors.Is(err, errLeased):
	case err != nil:
		if failure, ok := errors.AsType[*backend.Error](err); ok && failure.Failure == backend.TimedOut {
			pause = max(pause, restFactor*busy) // A count that times out costs the backend dearly.
		}
		pause = min(max(pause<<min(s.failures, 16), busy), w.MaxAge/4)
		s.failures++
		if backend.IsDown(err) { // Trying costs such a backend nothing.
			pause = min(pause, w.Interval)
		}
	case outcome.Unfinished:
		s.failures, pause = 0, k.restAfter(time.Since(began))
	default:
		// The first harvest is no upkeep, and leaves no debt.
		if s.whole {
			s.restUntil = time.Now().Add(min(restFactor*busy, w.MaxAge/2))
		}
		if !renewal.IsZero() && !renewal.After(time.Now()) { // Writes keep getting in its way.
			pause = max(pause, min(restFactor*busy, w.MaxAge/4))
		}
		s.failures, s.whole = 0, true
	}
	s.notBefore = time.Now().Add(pause)
}

// restAfter leaves a backend half its time while a harvest goes on.
func (k *keeper) restAfter(worked time.Duration) time.Duration {
	if k.options.Rebuild {
		return 0
	}
	return min(worked, k.ledger.Windows().MaxAge/4)
}

// waitUntilDue returns false if ctx ends first.
func (k *keeper) waitUntilDue(ctx context.Context, s *schedule) bool {
	for ctx.Err() == nil {
		var timer <-chan time.Time
		if due := s.next(k.ledger.NextDue()); !due.IsZero() {
			if !due.After(time.Now()) {
				return true
			}
			timer = time.After(time.Until(due))
		}
		if s.notBefore.IsZero() {
			k.settle() // Nothing is due, or writes are in the way.
		}
		select {
		case <-timer:
		case <-k.wake:
		case <-ctx.Done():
		}
	}
	return false
}

func (k *keeper) round(ctx context.Context, s *schedule) (outcome harvest.Outcome, err error) {
	cluster := k.options.Cluster
	if cluster != nil && !k.Static && !cluster.Fresh() {
		k.settle() // Queries are answered without catalogs until the gateway is back in touch.
		return outcome, errLeased
	}
	// Loading is cheap, so it does not queue behind other backends' harvests.
	if (cluster != nil || k.ledger.Totals()[0] == data.Uncounted) && k.loadAndCheck(ctx) && !k.isDue() {
		return outcome, nil
	}
	slot := &slot{slots: k.manager.slots}
	if err := slot.take(ctx); err != nil {
		return outcome, err
	}
	defer slot.leave()
	if cluster != nil && !k.Static {
		release, granted := cluster.Acquire(ctx, k.name)
		if !granted {
			return outcome, errLeased
		}
		defer release()
		// The last holder may have finished while this one queued.
		if k.loadAndCheck(ctx) && !k.isDue() {
			return outcome, nil
		}
	}
	if k.VersionQuery != nil { // All proofs must be made under a known version.
		if err := k.check(ctx); err != nil {
			return outcome, err
		}
	}
	return k.harvest(ctx, slot, time.Now().Before(s.restUntil))
}

func (k *keeper) isDue() bool {
	renewal, other := k.ledger.NextDue()
	return slices.ContainsFunc([]time.Time{renewal, other}, func(due time.Time) bool { return !due.IsZero() && !due.After(time.Now()) })
}

func (k *keeper) harvest(ctx context.Context, slot *slot, renewalsOnly bool) (harvest.Outcome, error) {
	began, saved := time.Now(), time.Now()
	options := harvest.Options{
		Level: k.Level, Budget: k.Budget, Static: k.Static, RenewalsOnly: renewalsOnly, Needed: k.neededParts(), Tap: k.Tap,
		Progress: func(progress harvest.Progress) {
			k.showProgress(&progress)
			if time.Since(saved) >= saveInterval {
				k.save()
				saved = time.Now()
			}
		},
		Rest: func(ctx context.Context) error {
			if k.unfinished.Store(true); !k.options.Rebuild {
				k.settle()
			}
			slot.leave()
			sleep(ctx, k.restAfter(time.Since(began)))
			began = time.Now()
			return slot.take(ctx)
		},
	}
	dump, outdated := k.dumpToUse(ctx)
	options.Dump = dump
	if k.options.Wanted != nil {
		options.Wanted = k.options.Wanted(k.name)
	}
	outcome, err := harvest.Round(ctx, k.metered(), k.ledger, options)
	if err == nil {
		k.finish(outcome, dump != nil, outdated)
	}
	k.showProgress(nil)
	k.publish()
	k.save()
	return outcome, err
}

func (k *keeper) finish(outcome harvest.Outcome, usedDump, outdatedDump bool) {
	known := k.ledger.Snapshot()
	if outdatedDump && outcome.Read {
		k.ledger.FellShort(append(slices.Clip(known.Shortfalls), "the dump was not used: the backend has changed since it was made"))
	}
	if outcome.Moved {
		k.outdateDump()
	}
	k.report(faultOfCheck, "", nil) // A round begins with one.
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if usedDump {
		k.usedDump = k.dumpSignature()
	}
	if !outcome.Read && k.builds > 0 {
		return
	}
	k.builds++
	k.log.Info("catalog built", "level", known.Level.String(), "triples", known.Scopes[0].Triples)
	for _, shortfall := range known.Shortfalls {
		k.log.Warn("the catalog falls short", "level", known.Level.String(), "reason", shortfall)
	}
}

func (k *keeper) neededParts() (needed map[string]int) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return maps.Clone(k.needed)
}

func (k *keeper) showProgress(progress *harvest.Progress) {
	k.mutex.Lock()
	k.progress = progress
	k.mutex.Unlock()
	if progress != nil && k.options.OnProgress != nil {
		k.options.OnProgress(k.name, *progress)
	}
}

// slot is a place among the harvests that may run at once.
type slot struct {
	slots *semaphore.Weighted
	held  bool
}

func (s *slot) take(ctx context.Context) error {
	err := s.slots.Acquire(ctx, 1)
	s.held = err == nil
	return err
}

func (s *slot) leave() {
	if s.held {
		s.slots.Release(1)
	}
	s.held = false
}
