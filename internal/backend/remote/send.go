package remote

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/sony/gobreaker/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// A request that may have been throttled is tried suspectRetries times more, and one that teaches a slower pace up to mostRetries.
const suspectRetries, mostRetries = 5, 16

// send gets a response with a status below 400 from one of the replicas. If
// begin is set it must accept the response too, and its faults are retried like any other.
func (c *Client) send(ctx context.Context, request *ForwardRequest, replicas []*replica, begin func(*Response) error) (*Response, error) {
	var last, suspect *fault
	retries := c.options.Retries
	for tries, round := 0, 0; ; round++ {
		triedBefore := tries
		for i, r := range replicas {
			if round > 0 && tries > retries {
				return nil, last
			}
			response, err := c.tryReplica(ctx, r, attempt{request, begin, tries > 0, i == len(replicas)-1 && tries == triedBefore})
			if err == nil {
				if suspect != nil && suspect.visit.host == r.peers { // The same request has passed, so it was only too early.
					suspect.visit.throttled(c.options.Backoff, response.began.Sub(suspect.visit.began))
				}
				return response, nil
			}
			f, ok := errors.AsType[*fault](err)
			switch {
			case !ok, ctx.Err() != nil, f.remedy == giveUp, request.Update:
				return nil, err
			case !f.skipped:
				if tries, last = tries+1, f; f.outage {
					backend.NoteRetry(ctx)
				}
			case last == nil || last.skipped:
				last = f
			}
			if f.mayBeThrottled {
				suspect = f
			}
			if retries > 0 && (f.slower || f.mayBeThrottled && retries < suspectRetries) {
				retries = min(retries+1, max(retries, mostRetries))
			}
		}
		doublings := round
		if last.slower { // The spacing doubles in its place.
			doublings = 0
		}
		delay, worthwhile := c.nextRound(ctx, replicas, doublings)
		if !worthwhile || last.remedy != tryAgain || tries > retries || round > retries {
			return nil, last
		}
		if err := sleep(ctx, delay); err != nil {
			return nil, err
		}
	}
}

// nextRound says how long to wait before trying the replicas again, and whether one will be ready by then.
func (c *Client) nextRound(ctx context.Context, replicas []*replica, round int) (time.Duration, bool) {
	const mostDoublings = 6
	soonest := c.options.MaxRetryAfter + 1
	for _, r := range replicas {
		if r.breaker.State() != gobreaker.StateOpen {
			soonest = min(soonest, r.pause())
		}
	}
	backoff := c.options.Backoff << min(round, mostDoublings)
	delay := soonest + backoff/2 + rand.N(backoff)
	deadline, limited := ctx.Deadline()
	return delay, soonest <= c.options.MaxRetryAfter && (!limited || time.Until(deadline) > delay)
}

func sleep(ctx context.Context, delay time.Duration) error {
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

type attempt struct {
	request *ForwardRequest
	begin   func(*Response) error
	isRetry bool
	// lastResort is set when no other replica is taking requests.
	lastResort bool
}

func (c *Client) tryReplica(ctx context.Context, r *replica, a attempt) (response *Response, err error) {
	if left := r.pause(); left > 0 {
		return nil, skip(true, "asked for a pause, of which %v is left", left.Round(time.Millisecond))
	}
	_, err = r.breaker.Execute(func() (struct{}, error) {
		response, err = c.try(ctx, r, a)
		return struct{}{}, err
	})
	switch {
	case err == nil:
	case a.lastResort && (errors.Is(err, gobreaker.ErrTooManyRequests) || errors.Is(err, gobreaker.ErrOpenState) && r.slow.Load()):
		// The breaker's trial request, or those that opened it, may be slow queries, which must not keep out all others.
		return c.try(ctx, r, a)
	case errors.Is(err, gobreaker.ErrTooManyRequests), errors.Is(err, gobreaker.ErrOpenState):
		return nil, skip(r.slow.Load(), "the circuit breaker is open after repeated failures, the last being: %s", *r.lastCause.Load())
	}
	return response, err
}

func skip(busy bool, format string, args ...any) *fault {
	return &fault{failure: backend.Unavailable, err: fmt.Errorf(format, args...), remedy: tryAgain, busy: busy, skipped: true}
}

// try makes one attempt. The response holds a slot until its body ends or it is closed.
func (c *Client) try(ctx context.Context, r *replica, a attempt) (*Response, error) {
	if err := c.takeSlot(ctx); err != nil {
		return nil, err
	}
	turn, err := r.peers.enter(ctx, c.options.ResponseTimeout)
	if err != nil {
		<-c.slots
		return nil, err
	}
	if a.isRetry {
		c.retries.Add(1)
	}
	response := &Response{client: c, ctx: ctx, replica: r, meter: backend.MeterOf(ctx), forwarded: c.forwardedAuthorization(ctx), holdsSlot: true, began: turn.began}
	response.beginSpan()
	err = response.fetch(a.request)
	if err == nil && a.begin != nil {
		err = a.begin(response)
	}
	if err == nil {
		r.observeSuccess()
		return response, nil
	}
	response.observeFailure(err)
	f, isFault := errors.AsType[*fault](err)
	if !isFault || f.response == nil {
		response.Close()
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if isFault {
		f.attribute(a, turn, response)
	}
	if isFault && f.outage {
		// A query that crashes the server each time counts once.
		f.outage = !a.isRetry || f.status != 500
		r.slow.Store(f.failure == backend.TimedOut || f.status == 500)
		r.recordFailure(c.describe(ctx, f), f.status)
	}
	return nil, err
}

func (c *Client) takeSlot(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case c.slots <- struct{}{}:
		return nil
	default:
	}
	c.waiting.Add(1)
	defer c.waiting.Add(-1)
	select {
	case c.slots <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(c.options.ResponseTimeout):
		return failf(backend.TimedOut, "all of its %d concurrent requests stayed in use for %v", cap(c.slots), c.options.ResponseTimeout)
	}
}
