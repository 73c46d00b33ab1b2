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

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
)

// stamp is an object's description: the state of its backend when the harvest began.
// Any change makes it a stamp that nobody looks for, so nothing depends on deleting an object in time.
type stamp struct {
	Version int    `json:"v"`
	Era     string `json:"era"`
	Change  uint64 `json:"change"`
}

func (s stamp) String() string {
	text, _ := json.Marshal(s) // These types cannot fail.
	return string(text)
}

// stampOf needs the lock.
func (n *Node) stampOf(backend string) stamp {
	return stamp{formatVersion, n.view.era, n.view.backend(backend).change()}
}

// transferTimeout bounds one try. NATS may hand a transfer to a server that has just died, and then says nothing.
func transferTimeout(size uint64) time.Duration {
	const slowestBytesPerSecond = 1 << 20
	return requestTimeout + time.Duration(size/slowestBytesPerSecond)*time.Second
}

// loadPatience is how long new tries at loading are begun.
const loadPatience = 30 * time.Second

// store keeps catalogs and checkpoints in the object store.
type store struct {
	*Node
	local manager.Store
}

// Store returns the store of a harvest.Manager whose Leases is n. What concerns only this machine goes to local.
func (n *Node) Store(local manager.Store) manager.Store { return store{n, local} }

func parseKey(key string) (backend string, shared bool) {
	backend, value := manager.ParseKey(key)
	return backend, value == manager.CatalogValue || value == manager.CheckpointValue
}

// Load finds only what was harvested after the backend's last change had ended.
func (s store) Load(ctx context.Context, key string) ([]byte, error) {
	backend, shared := parseKey(key)
	if !shared {
		return s.local.Load(ctx, key)
	}
	trying, cancel := context.WithTimeout(ctx, loadPatience)
	defer cancel()
	// A replica that lags can cut an object short, but a damaged one stays damaged.
	for mismatches := 3; ; {
		var objects jetstream.ObjectStore
		var wanted stamp
		if err := s.await(trying, func() bool {
			objects, wanted = s.objects, s.stampOf(backend)
			return true
		}); err != nil {
			return nil, err
		}
		data, err := fetch(ctx, objects, key, wanted)
		if errors.Is(err, jetstream.ErrDigestMismatch) {
			mismatches--
		}
		// Waiting out the election of a leader is cheaper than a harvest.
		if err == nil || errors.Is(err, fs.ErrNotExist) || mismatches == 0 || !pause(trying, retryPause) {
			return data, err
		}
	}
}

func fetch(ctx context.Context, objects jetstream.ObjectStore, key string, wanted stamp) ([]byte, error) {
	asking, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := objects.GetInfo(asking, key)
	if err != nil || info.Description != wanted.String() {
		return nil, missing(err)
	}
	ctx, cancel = context.WithTimeout(ctx, transferTimeout(info.Size))
	defer cancel()
	object, err := objects.Get(ctx, key)
	if err != nil {
		return nil, missing(err)
	}
	defer object.Close()
	if info, err := object.Info(); err != nil || info.Description != wanted.String() {
		return nil, missing(err)
	}
	return io.ReadAll(object)
}

func missing(err error) error {
	if err == nil || errors.Is(err, jetstream.ErrObjectNotFound) {
		return fmt.Errorf("%w in NATS for the backend's present state", fs.ErrNotExist)
	}
	return err
}

// harvesting returns the stamp of this gateway's harvest, and a nil store if there is none or a change has overtaken it.
func (s store) harvesting(ctx context.Context, backend string) (objects jetstream.ObjectStore, began stamp, err error) {
	err = s.await(ctx, func() bool {
		if began = s.harvests[backend]; began == s.stampOf(backend) {
			objects = s.objects
		}
		return true
	})
	return objects, began, err
}

// Save stores nothing for a harvest that a change has overtaken.
func (s store) Save(ctx context.Context, key string, data []byte) error {
	backend, shared := parseKey(key)
	if !shared {
		return s.local.Save(ctx, key, data)
	}
	for {
		objects, began, err := s.harvesting(ctx, backend)
		if objects == nil {
			return err
		}
		putting, cancel := context.WithTimeout(ctx, transferTimeout(uint64(len(data))))
		_, err = objects.Put(putting, jetstream.ObjectMeta{Name: key, Description: began.String()}, bytes.NewReader(data))
		if cancel(); err == nil || !pause(ctx, retryPause) {
			return err
		}
	}
}

// Delete of a catalog means that the backend has contradicted it, which all gateways are told.
func (s store) Delete(ctx context.Context, key string) error {
	backend, shared := parseKey(key)
	if !shared {
		return s.local.Delete(ctx, key)
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	if _, value := manager.ParseKey(key); value == manager.CatalogValue {
		return s.refute(ctx, backend)
	}
	objects, _, err := s.harvesting(ctx, backend)
	if objects == nil {
		return err
	}
	if err := objects.Delete(ctx, key); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err
	}
	return nil
}

func (n *Node) refute(ctx context.Context, backend string) error {
	var journal jetstream.KeyValue
	if err := n.await(ctx, func() bool {
		if !n.writing(time.Now())[backend] { // A write has outdated the catalog already.
			journal = n.journal
		}
		return true
	}); journal == nil {
		return err
	}
	_, err := journal.Put(ctx, backendKey(refutedKey, backend), entry{Backend: backend}.encode())
	return err
}
