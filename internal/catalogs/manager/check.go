package manager

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
)

// keepChecking looks for changes at least once an interval, also while parts are read.
func (k *keeper) keepChecking(ctx context.Context) {
	// The jitter spreads out the checks of backends that started together.
	early := rand.Float64() / 4
	for tried, pause := (time.Time{}), time.Duration(0); ; {
		interval := k.ledger.Windows().Interval
		due := tried.Add(cmp.Or(pause, interval/4))
		if next := k.ledger.LastCheck().Add(interval - time.Duration(early*float64(interval))); next.After(due) {
			due = next
		}
		if !sleep(ctx, time.Until(due)) {
			return
		}
		tried, pause, early = time.Now(), 0, 0
		if k.ledger.Totals()[0] == data.Uncounted {
			continue // There is nothing to confirm yet.
		}
		if err := k.check(ctx); backend.IsDown(err) {
			early = 0.75 // It may come back changed, and asking costs it nothing until then.
		} else if err != nil {
			// A count that times out costs the backend dearly.
			pause = min(max(interval/4, restFactor*time.Since(tried)), max(k.ledger.Windows().MaxAge/4, interval))
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) bool {
	select {
	case <-time.After(duration):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func (k *keeper) check(ctx context.Context) (err error) {
	ticket, windows := k.ledger.Ticket(), k.ledger.Windows()
	patience := max(2*windows.Interval, windows.MaxAge/4)
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var moved bool
	if k.VersionQuery != nil {
		moved, err = harvest.CheckVersion(limited, k.metered(), k.ledger, k.VersionQuery)
	} else {
		moved, err = harvest.Check(limited, k.metered(), k.ledger, k.Budget)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil && limited.Err() != nil {
		err = &backend.Error{Backend: k.name, Failure: backend.TimedOut, Err: fmt.Errorf("no answer within %v", patience)}
	}
	k.report(faultOfCheck, "the check failed", err)
	// One heavy query can draw the same status as an outage.
	if k.options.TrustWhileDown && backend.IsDown(err) {
		if _, again := k.Backend.Ask(limited, build.Ask(build.BGP())); backend.IsDown(again) {
			k.ledger.Down(ticket)
		}
	}
	k.publish()
	if moved && k.ledger.Totals()[0] != data.Uncounted {
		k.log.Info("the backend has been changed by others")
		k.outdateDump()
		k.save()
	}
	return err
}
