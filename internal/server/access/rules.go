package access

import (
	"time"

	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Rule is a configured rule, with its share of the rate.
type Rule struct {
	config.Rule
	limiter *rate.Limiter
}

// NewRules returns the rules by their shapes.
func NewRules(configured []config.Rule) map[string]*Rule {
	rules := map[string]*Rule{}
	for _, settings := range configured {
		rules[settings.Shape] = &Rule{settings, rate.NewLimiter(rate.Limit(settings.Rate), max(1, int(min(settings.Rate, 1e9))))}
	}
	return rules
}

// Take counts a query. If it is over the rate, Take returns how long the client should wait.
func (r *Rule) Take(now time.Time) (wait time.Duration, ok bool) {
	if r.Rate == 0 {
		return 0, true
	}
	return take(r.limiter, now)
}
