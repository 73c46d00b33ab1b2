package cli

import (
	"context"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// boundHeap keeps garbage from doubling a large heap, and a small one from being collected every
// few hundred requests, unless the operator has set GOMEMLIMIT or GOGC. It returns when ctx ends.
func boundHeap(ctx context.Context) {
	const least, slack, leastGarbage = 384 << 20, 64 << 20, 16 << 20
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	defer debug.SetMemoryLimit(math.MaxInt64)
	ownPace := os.Getenv("GOGC") == ""
	if ownPace {
		defer debug.SetGCPercent(100)
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	for ticks, before := time.Tick(100*time.Millisecond), int64(0); ; {
		metrics.Read(live)
		if held := int64(live[0].Value.Uint64() + live[1].Value.Uint64()); held != before { // Each setting stops the world.
			before = held
			debug.SetMemoryLimit(max(least, held+held/3+slack))
			if ownPace {
				debug.SetGCPercent(int(min(max(100*leastGarbage/held, 100), 400)))
			}
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}
