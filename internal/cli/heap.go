package cli

import (
	"context"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// boundHeap keeps garbage from doubling a large heap, unless the operator has set GOMEMLIMIT. It returns when ctx ends.
func boundHeap(ctx context.Context) {
	const least, slack = 384 << 20, 64 << 20
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	defer debug.SetMemoryLimit(math.MaxInt64)
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	for ticks := time.Tick(100 * time.Millisecond); ; {
		metrics.Read(live)
		held := int64(live[0].Value.Uint64() + live[1].Value.Uint64())
		debug.SetMemoryLimit(max(least, held+held/3+slack))
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}
