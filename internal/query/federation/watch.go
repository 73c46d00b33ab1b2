package federation

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
)

// hangPatience is how long a job runs before its backends are asked for a sign of life, and how long they get to give one.
const hangPatience = 4 * time.Second

// watch returns a context that ends, with a backend's failure as its cause, if one that the job
// can do without answers nothing at all. A backend that is only slow at this query is waited for.
func (j Job) watch(ctx context.Context) (context.Context, func()) {
	f := j.Prepared.federation
	ctx, cancel := context.WithCancelCause(ctx)
	var watchers sync.WaitGroup
	for _, name := range j.Prepared.Backends {
		if !j.canLeaveOut(name) {
			continue
		}
		if failure, known := f.hanging.get(name); known {
			cancel(failure)
			break
		}
		watchers.Go(func() {
			if failure := awaitHang(ctx, f.members[f.indexOf(name)].Backend); failure != nil {
				f.hanging.set(name, failure, int64(len(name)), f.options.AskTTL)
				cancel(failure)
			}
		})
	}
	return ctx, func() {
		cancel(nil)
		watchers.Wait()
	}
}

// awaitHang returns nil when ctx ends.
func awaitHang(ctx context.Context, source backend.Backend) *backend.Error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(hangPatience):
		}
		asking, cancel := context.WithTimeout(ctx, hangPatience)
		_, err := source.Ask(asking, build.Ask(build.BGP()))
		late := err != nil && asking.Err() != nil && ctx.Err() == nil
		cancel()
		if late {
			return &backend.Error{Backend: source.Name(), Failure: backend.TimedOut, Err: fmt.Errorf("it has not even answered ASK {} within %v", hangPatience)}
		}
	}
}
