package manager

import (
	"net/url"
	"path"
	"strings"
)

// Suspend drops a backend's catalog and voids all work on it until resume is called,
// for a change through another gateway. It leaves the Store to that gateway, and never blocks.
func (m *Manager) Suspend(name, reason string) (resume func()) {
	member := m.byName[name]
	if member == nil || member.Static {
		return func() {}
	}
	return member.hold(reason)
}

// Value is the kind of thing that a key of a Store stands for.
type Value string

// The values that hold only as long as the backend is unchanged. Any other is about this machine's files.
const (
	CatalogValue    Value = catalogKey
	CheckpointValue Value = checkpointKey
)

// ParseKey returns the backend and the kind of value that a key of a Store stands for.
func ParseKey(key string) (name string, value Value) {
	ending := path.Ext(key)
	name, _ = url.PathUnescape(strings.ReplaceAll(strings.TrimSuffix(key, ending), "=", "%")) // keyOf made the escapes.
	return name, Value(ending)
}
