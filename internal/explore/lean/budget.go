package lean

import "context"

const (
	defaultSteps      = 20_000_000
	stepsPerStatement = 50
	stepsPerBlankNode = 256
	stepsBetweenPolls = 4096
)

// budget shares out the work. One search may use a quarter of what is left, and
// always a little, so that a hard structure does not keep easy ones from going.
type budget struct {
	ctx             context.Context
	pool, allowance int
	// spent and limit belong to the current search.
	spent, limit int
	untilPoll    int
	err          error
}

func newBudget(ctx context.Context, opts Options, statements int) *budget {
	pool := opts.MaxSteps
	if pool <= 0 {
		pool = defaultSteps + stepsPerStatement*statements
	}
	return &budget{ctx: ctx, pool: pool, allowance: min(pool, stepsPerBlankNode)}
}

func (b *budget) startSearch() {
	b.pool = max(0, b.pool-max(0, b.spent-b.allowance))
	b.spent, b.limit = 0, b.allowance+b.pool/4
}

func (b *budget) spend(steps int) {
	b.spent += steps
	if b.untilPoll -= steps; b.untilPoll < 0 {
		b.untilPoll, b.err = stepsBetweenPolls, b.ctx.Err()
	}
}

func (b *budget) exhausted() bool { return b.spent > b.limit || b.err != nil }
