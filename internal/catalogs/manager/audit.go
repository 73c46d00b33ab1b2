package manager

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	auditQueue      = 16
	auditsPerSecond = 1
	auditTimeout    = 30 * time.Second
)

// audit is an ASK that a catalog says is false.
type audit struct {
	member  *member
	edition *edition
	ask     *sparql.Query
	due     time.Time
}

// Audit offers an ASK that a backend's catalog says is false. It never blocks.
// A share of the offers is put to the backend, and one that is true drops the catalog.
func (m *Manager) Audit(name string, ask *sparql.Query) {
	member := m.byName[name]
	if member == nil || member.Static || rand.Float64() >= m.options.AuditShare {
		return
	}
	member.mutex.Lock()
	current := member.current
	member.mutex.Unlock()
	if current == nil || !m.auditRate.Allow() {
		return
	}
	select {
	case m.audits <- audit{member, current, ask, time.Now().Add(m.options.AuditDelay)}:
	default:
	}
}

func (m *Manager) runAudits(ctx context.Context) {
	for {
		select {
		case a := <-m.audits:
			if sleep(ctx, time.Until(a.due)) {
				a.run(ctx)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (a audit) run(ctx context.Context) {
	m := a.member
	if m.published.Load() != a.edition.catalog {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, auditTimeout)
	defer cancel()
	found, err := m.Backend.Ask(ctx, a.ask)
	if err != nil {
		m.log.Debug("an audit failed", "error", err)
		return
	}
	m.mutex.Lock()
	m.audits++
	// After a write through the gateway, a match is no fault of the catalog.
	missed, earlier := found && m.current == a.edition, m.auditMisses
	if missed {
		m.auditMisses++
	}
	m.mutex.Unlock()
	if missed {
		m.log.Error("the catalog ruled out a pattern that matches", "query", a.ask.String())
		m.outdateDump()
		// A backend that keeps contradicting its catalogs spends ever longer without one.
		m.refute(a.edition, "an audit found a match that the catalog ruled out", min(doubled(m.options.Debounce, earlier), m.options.MaxAge))
	}
}
