package console

import (
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
)

// health is what a backend's latest requests have shown.
type health struct {
	// Tone is "good", "warn", "bad" or "idle".
	Word, Tone string
	Cause      string
	// Seen is zero for an embedded store, and for a backend that has not been asked.
	Seen time.Time
}

// Troubled reports whether queries that need the backend may fail.
func (h health) Troubled() bool { return h.Tone == "bad" || h.Tone == "warn" }

// healthOf gives the full cause only to administrators.
func healthOf(state remote.Health, admin bool) health {
	cause := func(o *remote.Outcome) string {
		if admin {
			return o.Cause
		}
		return o.Gist
	}
	failing := slices.IndexFunc(state.Replicas, func(r remote.ReplicaHealth) bool { return r.Latest != nil && r.Latest.Cause != "" })
	switch latest := state.Latest(); {
	case latest != nil && latest.Slow:
		return health{"not answering", "warn", cause(latest), latest.Time}
	case latest != nil && latest.Cause != "":
		return health{"down", "bad", cause(latest), latest.Time}
	case !state.Available:
		return health{"paused", "warn", "it has asked the gateway to wait", time.Now()}
	case latest == nil:
		return health{Word: "not asked yet", Tone: "idle"}
	case failing >= 0:
		failure := state.Replicas[failing].Latest
		return health{"degraded", "warn", "one replica: " + cause(failure), failure.Time}
	default:
		return health{Word: "up", Tone: "good", Seen: latest.Time}
	}
}
