package manager

import (
	"context"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// keepProbing counts the backend's triples at least once an interval, also while a catalog is rebuilt.
func (m *member) keepProbing(ctx context.Context) {
	interval := m.options.ProbeInterval
	// The jitter spreads out the probes of backends that started together.
	wait := interval - rand.N(interval/4+1)
	m.mutex.Lock()
	if m.current != nil {
		wait -= time.Since(m.confirmed)
	}
	m.mutex.Unlock()
	for sleep(ctx, wait) {
		began := time.Now()
		wait = interval
		if !m.probe(ctx, began) {
			wait = interval / 4
		}
		wait -= time.Since(began)
	}
}

func sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

const probeFailed = "the probe failed"

// probe reports whether the backend answered.
func (m *member) probe(ctx context.Context, began time.Time) bool {
	m.mutex.Lock()
	current := m.current
	m.mutex.Unlock()
	if current == nil {
		return true
	}
	same, down, err := m.recount(ctx, current)
	switch {
	case ctx.Err() != nil:
	case err != nil:
		m.report(probeFailed, err)
		m.update(func() {
			// One that has lapsed stays so: its backend may have changed while it was up.
			if down && m.published.Load() == current.catalog {
				m.confirmed = began
			}
		})
	case !same:
		m.refute(current, "the number of triples changed", 0)
	default:
		m.update(func() {
			if m.current == current {
				m.confirmed = began
			}
			if strings.HasPrefix(m.lastError, probeFailed) {
				m.lastError = ""
			}
		})
	}
	return err == nil
}

// recount compares the backend's counts with a catalog's. Under TrustWhileDown, if they
// fail or are late, it also finds out whether the backend answers anything at all.
func (m *member) recount(ctx context.Context, current *edition) (same, down bool, err error) {
	patience := m.options.ProbeInterval / 4
	counting, cancel := context.WithTimeout(ctx, 2*m.options.ProbeInterval)
	defer cancel()
	counted := make(chan struct{})
	go func() {
		defer close(counted)
		same, err = harvest.Probe(counting, m.Backend, harvest.CountsOf(current.Summary))
	}()
	select {
	case <-counted:
		if err == nil {
			return same, false, nil
		}
	case <-time.After(patience):
	}
	if down = m.options.TrustWhileDown && !m.answersWithin(ctx, patience); down {
		cancel()
	}
	<-counted
	return same, down, err
}

func (m *member) answersWithin(ctx context.Context, patience time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := m.Backend.Ask(ctx, &sparql.Query{Form: sparql.Ask, Pattern: &sparql.BGP{}})
	return err == nil
}
