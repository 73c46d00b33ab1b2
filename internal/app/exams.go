package app

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

const (
	// examEvery notices an upgrade or a new row cap. examPatience is how long the first round may hold up readiness.
	examEvery, examPatience = time.Hour, 3 * time.Second
	profileVersion          = 1
)

// storedProfile is the outcome of an exam on disk.
type storedProfile struct {
	Version  int    `json:"v"`
	Identity string `json:"identity"`
	quirks.Profile
}

// exams tests the backends whose answers the gateway works on, and keeps the outcomes beside their catalogs.
type exams struct {
	system  *System
	members []*Member
	ready   atomic.Bool
}

// newExams starts each client from its stored profile.
func newExams(s *System) *exams {
	e := &exams{system: s}
	for _, b := range s.Members {
		if b.Client == nil || b.Type == config.TypeTPF || b.ForwardCredentials || s.autoLevel() == data.None && !b.Repair && !b.Confine {
			continue
		}
		e.members = append(e.members, b)
		var stored storedProfile
		content, err := e.store().Load(context.Background(), manager.ProfileKey(b.Name))
		if err == nil && json.Unmarshal(content, &stored) == nil && stored.Version == profileVersion && stored.Identity == b.profileIdentity() {
			b.Client.Assume(stored.Profile)
		}
	}
	return e
}

func (e *exams) store() manager.Dir { return manager.Dir(e.system.Config.CatalogDir()) }

func (b *Member) profileIdentity() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", b.identity(), b.Dialect))
	return hex.EncodeToString(sum[:16])
}

func (e *exams) Ready() bool { return e.ready.Load() }

func (e *exams) Run(ctx context.Context) {
	defer time.AfterFunc(examPatience, func() { e.ready.Store(true) }).Stop()
	for {
		const atOnce = 64
		var group errgroup.Group
		group.SetLimit(atOnce)
		for _, b := range e.members {
			group.Go(func() error { return e.examine(ctx, b) })
		}
		_ = group.Wait() // A backend that failed is examined by its next query.
		e.ready.Store(true)
		select {
		case <-time.After(examEvery):
		case <-ctx.Done():
			return
		}
	}
}

func (e *exams) examine(ctx context.Context, b *Member) error {
	before := b.Client.Profile().Warnings()
	if err := b.Client.Examine(ctx); err != nil {
		return err
	}
	profile := b.Client.Profile()
	for _, warning := range profile.Warnings() {
		if !slices.Contains(before, warning) || !e.ready.Load() {
			e.system.Logger.Warn(warning, "backend", b.Name)
		}
	}
	content, _ := json.Marshal(storedProfile{profileVersion, b.profileIdentity(), profile}) // These types cannot fail.
	if old, _ := e.store().Load(ctx, manager.ProfileKey(b.Name)); bytes.Equal(old, content) {
		return nil
	}
	return e.store().Save(ctx, manager.ProfileKey(b.Name), content)
}
