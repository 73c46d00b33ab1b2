package manager

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"sync"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
)

// files is the Archive of one backend of a gateway that stands alone.
//
// Saving a catalog at each write would be slow. A small mark lists the predicates that have been written
// since the last save. It is on disk before a write is sent, and changes only when that list grows.
type files struct {
	store Store
	// keepMark is set for a process that works beside the gateway, and does not hear of its writes.
	keepMark bool

	mutex     sync.Mutex
	unsettled map[*ledger.Change]bool
}

const markVersion = 1

type mark struct {
	Version int `json:"v"`
	ledger.Change
	// Sent is set if an update is among the changes. After a kill, the backend may still be applying it.
	Sent bool `json:"sent,omitempty"`
}

// readMark takes a mark that cannot be read for one that lists everything.
func (f *files) readMark(ctx context.Context, name string) (m mark) {
	content, err := f.store.Load(ctx, keyOf(name, writesKey))
	if !errors.Is(err, fs.ErrNotExist) && (err != nil || json.Unmarshal(content, &m) != nil || m.Version != markVersion) {
		return mark{Change: ledger.Announcement()}
	}
	return m
}

func (f *files) writeMark(ctx context.Context, name string, m mark) error {
	m.Version = markVersion
	content, _ := json.Marshal(m) // These types cannot fail.
	return f.store.Save(ctx, keyOf(name, writesKey), content)
}

// Load falls back on the unfinished harvest of an earlier release.
func (f *files) Load(ctx context.Context, name string) ([]byte, ledger.Change, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	content, err := f.store.Load(ctx, keyOf(name, catalogKey))
	if errors.Is(err, fs.ErrNotExist) {
		content, err = f.store.Load(ctx, keyOf(name, checkpointKey))
	}
	return content, f.readMark(ctx, name).Change, err
}

// Save leaves in the mark only the writes that may still be under way.
func (f *files) Save(ctx context.Context, name string, snapshot func() ([]byte, error)) error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	content, err := snapshot()
	if err == nil {
		err = f.store.Save(ctx, keyOf(name, catalogKey), content)
	}
	if err == nil {
		err = f.store.Delete(ctx, keyOf(name, checkpointKey))
	}
	if err != nil || f.keepMark {
		return err
	}
	if len(f.unsettled) == 0 {
		return f.store.Delete(ctx, keyOf(name, writesKey))
	}
	left := mark{Sent: true}
	for change := range f.unsettled {
		left.Change = left.And(*change)
	}
	return f.writeMark(ctx, name, left)
}

// note adds a change to the mark. If that fails, the stored catalog goes instead.
func (f *files) note(ctx context.Context, name string, change ledger.Change, sent bool) error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	old := f.readMark(ctx, name)
	grown := mark{Change: old.And(change), Sent: old.Sent || sent}
	if grown.Equal(old.Change) && grown.Sent == old.Sent || f.writeMark(ctx, name, grown) == nil {
		return nil
	}
	return errors.Join(f.store.Delete(ctx, keyOf(name, catalogKey)), f.store.Delete(ctx, keyOf(name, checkpointKey)))
}

// hold keeps a change in the mark, through any save, until release.
func (f *files) hold(change ledger.Change) (release func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.unsettled[&change] = true
	return func() {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		delete(f.unsettled, &change)
	}
}
