package manager

import (
	"context"
	"errors"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
)

// attempt is one try at getting a catalog, which is void once the epoch has passed.
type attempt struct {
	*member
	startEpoch uint64
	// replaces is the catalog that is in use meanwhile, if any.
	replaces *edition
	// worked is how long the harvest ran.
	worked time.Duration
}

var errLeased = errors.New("another gateway is harvesting")

// keepBuilt gets a catalog whenever there is none, or it is about to be too old.
func (m *member) keepBuilt(ctx context.Context) {
	defer m.settle()
	for failures := 0; m.waitUntilDue(ctx); {
		building, a := m.begin(ctx)
		if a == nil {
			continue
		}
		err := a.obtain(building)
		void := building.Err() != nil
		// Resting as long as it worked spares a backend that keeps changing.
		pause := a.worked
		switch {
		case err == nil:
			failures = 0
		case errors.Is(err, errLeased):
			pause = m.options.Debounce
		case !void:
			pause = max(pause, m.backoff(failures, err))
			failures++
			m.report("no catalog could be built", err)
		}
		m.update(func() {
			m.cancelBuild()
			m.progress = nil
			m.postpone(min(pause, m.options.MaxAge/4))
		})
		if !errors.Is(err, errLeased) {
			m.settle()
		}
	}
}

// backoff stays short for a backend that is down, since trying costs it nothing.
func (m *member) backoff(failures int, err error) time.Duration {
	pause := doubled(m.options.Debounce, int64(failures))
	if failed, ok := errors.AsType[*backend.Error](err); ok && failed.Failure == backend.Unavailable {
		return min(pause, m.options.ProbeInterval)
	}
	return pause
}

func doubled(pause time.Duration, times int64) time.Duration { return pause << min(times, 16) }

// waitUntilDue returns false if ctx ends first.
func (m *member) waitUntilDue(ctx context.Context) bool {
	for ctx.Err() == nil {
		m.mutex.Lock()
		wait, scheduled := m.untilDue()
		disturbed := m.epoch > 0
		m.mutex.Unlock()
		if disturbed {
			m.settle() // A stream of writes must not keep the gateway from being ready.
		}
		var due <-chan time.Time
		if scheduled {
			if wait <= 0 {
				return true
			}
			due = time.After(wait)
		}
		select {
		case <-due:
		case <-m.wake:
		case <-ctx.Done():
		}
	}
	return false
}

func (m *member) untilDue() (wait time.Duration, scheduled bool) {
	wait = time.Until(m.notBefore)
	if m.current == nil {
		return wait, m.holds == 0
	}
	// The next harvest starts early enough to leave no gap.
	lead := min(m.options.MaxAge/10+2*m.current.Took, m.options.MaxAge/2)
	return max(wait, m.options.MaxAge-lead-time.Since(m.current.Started)), !m.Static
}

// begin returns no attempt if a write has just got in first.
func (m *member) begin(ctx context.Context) (context.Context, *attempt) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.holds > 0 {
		return ctx, nil
	}
	ctx, m.cancelBuild = context.WithCancel(ctx)
	return ctx, &attempt{member: m, startEpoch: m.epoch, replaces: m.current}
}

func (a *attempt) obtain(ctx context.Context) error {
	// Loading is cheap, so it does not queue behind other backends' harvests.
	if restored, err := a.restore(ctx); restored || err != nil {
		return err
	}
	if err := a.manager.slots.Acquire(ctx, 1); err != nil {
		return err
	}
	defer a.manager.slots.Release(1)
	if leases := a.options.Leases; leases != nil && !a.Static {
		release, granted := leases.Acquire(ctx, a.name)
		if !granted {
			return errLeased
		}
		defer release()
		// The last holder may have finished while this one queued.
		if restored, err := a.restore(ctx); restored || err != nil {
			return err
		}
	}
	began := time.Now()
	defer func() { a.worked = time.Since(began) }()
	return a.build(ctx)
}

// restore puts the stored catalog to use, if it is young enough and the backend has its counts.
func (a *attempt) restore(ctx context.Context) (restored bool, err error) {
	stored, size := a.load(ctx, catalogKey)
	a.mutex.Lock()
	changedAt, unwanted := a.changedAt, a.options.Rebuild && a.builds == 0
	a.mutex.Unlock()
	if stored == nil || unwanted || time.Since(stored.Started) >= a.options.MaxAge || stored.Started.Before(changedAt) ||
		a.replaces != nil && stored.Started.UnixNano() <= a.replaces.Started.UnixNano() {
		return false, nil
	}
	began := time.Now()
	same, err := harvest.Probe(ctx, a.Backend, harvest.CountsOf(stored))
	if err != nil {
		return false, err
	}
	if !same {
		a.log.Info("the stored catalog is out of date")
		a.forget()
		return false, nil
	}
	a.install(newEdition(stored, size), began, "catalog loaded")
	return true, nil
}

func (a *attempt) build(ctx context.Context) error {
	verifying := time.Now()
	options := harvest.Options{
		Level: a.Level, Budget: a.Budget, Static: a.Static, Resume: a.resumable(ctx), Checkpoint: a.keepCheckpoint,
		Progress: func(progress harvest.Progress) {
			verifying = time.Now() // The last report comes before the last count.
			a.showProgress(progress)
		},
	}
	outdated := a.isDumpOutdated(ctx) || len(a.Dump) > 0 && a.options.Written != nil && a.options.Written(a.name)
	if !outdated {
		options.Dump = a.Dump
	}
	if a.options.Wanted != nil {
		options.Wanted = a.options.Wanted()
	}
	result, err := harvest.Take(ctx, a.Backend, options)
	if errors.Is(err, harvest.ErrChanged) {
		a.dropCheckpoint()
	}
	if err != nil {
		return err
	}
	if result.Identity = a.identity(); outdated {
		result.Shortfalls = append(result.Shortfalls, "the dump was not used: the backend has changed since it was made")
	}
	data, err := data.Encode(result)
	if err != nil {
		return err
	}
	a.update(func() { a.lastError = "" })
	if a.save(catalogKey, data) {
		a.dropCheckpoint()
	}
	a.install(newEdition(result, len(data)), verifying, "catalog built")
	return nil
}

func (a *attempt) showProgress(progress harvest.Progress) {
	a.mutex.Lock()
	a.progress = &progress
	a.mutex.Unlock()
	if a.options.OnProgress != nil {
		a.options.OnProgress(a.name, progress)
	}
}

func (a *attempt) install(e *edition, confirmed time.Time, message string) {
	installed := false
	a.update(func() {
		if installed = a.epoch == a.startEpoch; installed {
			a.current, a.confirmed, a.reason, a.checkpoint = e, confirmed, "", nil
			a.builds++
		}
	})
	if !installed {
		return
	}
	a.log.Info(message, "level", e.Level.String(), "triples", e.Scopes[0].Triples, "bytes", e.bytes)
	for _, shortfall := range e.Shortfalls {
		a.log.Warn("the catalog falls short", "level", e.Level.String(), "reason", shortfall)
	}
}
