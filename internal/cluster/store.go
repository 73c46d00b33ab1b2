package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/ledger"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
)

// stamp is an object's description: the point in the journal up to which the catalog has taken in all changes.
type stamp struct {
	Version int    `json:"v"`
	Era     string `json:"era"`
	Change  uint64 `json:"change"`
}

// Load implements manager.Archive.
func (n *Node) Load(ctx context.Context, backend string) (content []byte, since ledger.Change, err error) {
	trying, cancel := context.WithTimeout(ctx, loadPatience)
	defer cancel()
	// A replica that lags can cut an object short, but a damaged one stays damaged.
	for mismatches := 3; ; {
		var objects jetstream.ObjectStore
		var last string
		if err := n.await(trying, func() bool {
			objects, last = n.objects, n.loaded[backend]
			return true
		}); err != nil {
			return nil, since, err
		}
		content, info, err := fetch(ctx, objects, manager.CatalogKey(backend), last)
		if err == nil {
			since, err = n.changesAfter(trying, backend, info)
			return content, since, err
		}
		if errors.Is(err, jetstream.ErrDigestMismatch) {
			mismatches--
		}
		// Waiting out the election of a leader is cheaper than a harvest.
		if errors.Is(err, fs.ErrNotExist) || mismatches == 0 || !pause(trying, retryPause) {
			return nil, since, err
		}
	}
}

// changesAfter returns what has been announced since an object was stamped. One from another journal tells nothing.
func (n *Node) changesAfter(ctx context.Context, backend string, info *jetstream.ObjectInfo) (since ledger.Change, err error) {
	var saved stamp
	known := json.Unmarshal([]byte(info.Description), &saved) == nil && saved.Version == formatVersion
	err = n.await(ctx, func() bool {
		known = known && saved.Era == n.view.era
		since, n.loaded[backend] = n.view.backend(backend).since(saved.Change), info.NUID
		return true
	})
	if err == nil && !known {
		err = missing(nil)
	}
	return since, err
}

func (s stamp) String() string {
	text, _ := json.Marshal(s) // These types cannot fail.
	return string(text)
}

// transferTimeout bounds one try. NATS may hand a transfer to a server that has just died, and then says nothing.
func transferTimeout(size uint64) time.Duration {
	const slowestBytesPerSecond = 1 << 20
	return requestTimeout + time.Duration(size/slowestBytesPerSecond)*time.Second
}

// loadPatience is how long new tries at loading are begun.
const loadPatience = 30 * time.Second

// fetch finds no object whose NUID is the last one.
func fetch(ctx context.Context, objects jetstream.ObjectStore, key, last string) ([]byte, *jetstream.ObjectInfo, error) {
	asking, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := objects.GetInfo(asking, key)
	if err != nil || info.NUID == last {
		return nil, nil, missing(err)
	}
	ctx, cancel = context.WithTimeout(ctx, transferTimeout(info.Size))
	defer cancel()
	object, err := objects.Get(ctx, key)
	if err != nil {
		return nil, nil, missing(err)
	}
	defer object.Close()
	if info, err = object.Info(); err != nil {
		return nil, nil, err
	}
	content, err := io.ReadAll(object)
	return content, info, err
}

// Save implements manager.Archive. Only the holder of a backend's lease stores anything.
func (n *Node) Save(ctx context.Context, backend string, snapshot func() ([]byte, error)) error {
	for {
		var objects jetstream.ObjectStore
		var now stamp
		n.mu.Lock()
		holder := n.harvests[backend]
		n.mu.Unlock()
		if !holder {
			return nil
		}
		if err := n.await(ctx, func() bool {
			objects, now = n.objects, stamp{formatVersion, n.view.era, n.view.position}
			return true
		}); err != nil {
			return err
		}
		content, err := snapshot()
		if err != nil {
			return err
		}
		putting, cancel := context.WithTimeout(ctx, transferTimeout(uint64(len(content))))
		info, err := objects.Put(putting, jetstream.ObjectMeta{Name: manager.CatalogKey(backend), Description: now.String()}, bytes.NewReader(content))
		cancel()
		if err == nil {
			n.update(func() { n.loaded[backend] = info.NUID })
		}
		if err == nil || !pause(ctx, retryPause) {
			return err
		}
	}
}

func missing(err error) error {
	if err == nil || errors.Is(err, jetstream.ErrObjectNotFound) {
		return fmt.Errorf("%w in NATS", fs.ErrNotExist)
	}
	return err
}
