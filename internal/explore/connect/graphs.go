package connect

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/graphs"
)

// widenedCache has the options under which look-ups also match in named graphs, where those have triples of their own.
type widenedCache struct {
	mutex      sync.Mutex
	options    *Options
	generation uint64
	read       time.Time
}

func (c *widenedCache) get(ctx context.Context, plain *Options) *Options {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	generation := plain.Catalogs.Generation()
	if c.options != nil && !plain.Private && c.generation == generation && time.Since(c.read) < time.Minute {
		return c.options
	}
	widened := *plain
	widened.Members = slices.Clone(plain.Members)
	var group errgroup.Group
	group.SetLimit(parallelLookups)
	for i, member := range plain.Members {
		group.Go(func() error {
			if graphs.HasOwn(ctx, member, plain.Catalogs.Summary(member.Name())) {
				widened.Members[i] = graphs.Merged{Backend: member}
			}
			return nil
		})
	}
	if _ = group.Wait(); slices.ContainsFunc(widened.Members, isMerged) {
		widened.Federation = graphs.Merged{Backend: plain.Federation}
	}
	if ctx.Err() == nil {
		c.options, c.generation, c.read = &widened, generation, time.Now()
	}
	return &widened
}

func isMerged(member backend.Backend) bool {
	_, merged := member.(graphs.Merged)
	return merged
}
