package manager

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	auditQueue      = 16
	auditsPerSecond = 1
	auditTimeout    = 30 * time.Second
)

// audit is an ASK that a catalog says is false.
type audit struct {
	keeper *keeper
	ask    *sparql.Query
	due    time.Time
}

// Audit offers an ASK of triple patterns that a backend's catalog says is false. It never blocks.
// A share of the offers is put to the backend.
func (m *Manager) Audit(name string, ask *sparql.Query) {
	k := m.byName[name]
	if k == nil || k.Static || rand.Float64() >= m.options.AuditShare || !m.auditRate.Allow() {
		return
	}
	select {
	case m.audits <- audit{k, ask, time.Now().Add(m.options.AuditDelay)}:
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
	k := a.keeper
	if k.denied(a.ask) == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, auditTimeout)
	defer cancel()
	found, err := k.metered().Ask(ctx, a.ask)
	if err != nil {
		k.log.Debug("an audit failed", "error", err)
		return
	}
	k.manager.Audited(k.name, a.ask, found)
}

// Audited takes in the backend's answer to an ASK that its catalog said was false. If the catalog
// still says so, a match costs the parts that are at fault their trust, until they have stayed quiet.
func (m *Manager) Audited(name string, ask *sparql.Query, found bool) {
	k := m.byName[name]
	predicates := k.denied(ask) // After a write through the gateway, a match is no fault of the catalog.
	missed := found && predicates != nil
	k.mutex.Lock()
	k.audits++
	if missed {
		k.auditMisses++
	}
	k.mutex.Unlock()
	if !missed {
		return
	}
	k.log.Error("the catalog ruled out a pattern that matches", "predicates", predicates)
	k.ledger.Contradicted(predicates)
	k.unsaved.Store(true)
	k.publish()
	k.outdateDump()
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	change := ledger.Change{Rewritten: predicates, All: slices.Contains(predicates, "")}
	if cluster := m.options.Cluster; cluster != nil {
		k.report(faultOfStore, "the other gateways could not be told of a change", cluster.Refute(ctx, name, change))
	} else if k.files != nil {
		k.report(faultOfStore, "a change could not be noted", k.files.note(ctx, name, change, false))
	}
}

// denied returns the predicates of an ASK if the present catalog says that it is false. A variable is the empty one.
func (k *keeper) denied(ask *sparql.Query) (predicates []string) {
	known, absent := k.published.Load().catalog, false
	var unnamed []sparql.Triple
	var visit func(pattern sparql.Pattern, scope catalog.Scope)
	visit = func(pattern sparql.Pattern, scope catalog.Scope) {
		switch p := pattern.(type) {
		case *sparql.Join:
			visit(p.Left, scope)
			visit(p.Right, scope)
		case *sparql.Graph:
			absent = absent || !p.Name.IsVar() && !known.MayHoldGraph(p.Name.Term)
			visit(p.Input, catalog.NamedGraphs)
		case *sparql.BGP:
			for _, triple := range p.Triples {
				predicates = append(predicates, triple.P.Term.Value())
				absent = absent || known.Match(triple, scope).Verdict == catalog.Absent
			}
			if scope == catalog.DefaultGraph {
				unnamed = append(unnamed, p.Triples...)
			}
		}
	}
	visit(ask.Pattern, catalog.DefaultGraph)
	if together, _ := known.MatchShape(unnamed, catalog.DefaultGraph); !absent && together != catalog.Absent {
		return nil
	}
	return predicates
}
