package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Rule acts on all queries of one shape.
type Rule struct {
	Shape    string        `toml:"shape"`
	Deny     string        `toml:"deny"`
	CacheTTL time.Duration `toml:"cache_ttl" zero:"no"`
	Timeout  time.Duration `toml:"timeout" zero:"no"`
	// Rate is in queries a second, of all clients together.
	Rate float64 `toml:"rate" zero:"no"`
}

// String says what the rule does. It is empty for the zero Rule.
func (r Rule) String() string {
	var effects []string
	add := func(set bool, effect string) {
		if set {
			effects = append(effects, effect)
		}
	}
	add(r.Deny != "", fmt.Sprintf("denied (%s)", r.Deny))
	add(r.CacheTTL > 0, fmt.Sprint("cached for ", r.CacheTTL))
	add(r.Timeout > 0, fmt.Sprint("ended after ", r.Timeout))
	add(r.Rate > 0, fmt.Sprintf("at most %v a second", r.Rate))
	return strings.Join(effects, ", ")
}

// RuleFor returns the zero Rule for a shape that has none.
func (c *Config) RuleFor(shape string) Rule {
	if i := slices.IndexFunc(c.Rules, func(r Rule) bool { return r.Shape == shape }); i >= 0 {
		return c.Rules[i]
	}
	return Rule{}
}

var shapeDigest = regexp.MustCompile(`^[0-9a-f]{16}$`)

func checkRules(c *Config, r *report) {
	for i, rule := range c.Rules {
		switch key := item("rule", i); {
		case !shapeDigest.MatchString(rule.Shape):
			r.add(key+".shape", "expected the 16 digits and letters that mine prints, found %q", rule.Shape)
		case slices.ContainsFunc(c.Rules[:i], func(other Rule) bool { return other.Shape == rule.Shape }):
			r.add(key+".shape", "another rule has this shape: put their keys in one")
		case rule.String() == "" && len(r.problems) == 0:
			r.add(key, "needs deny, cache_ttl, timeout or rate")
		case rule.CacheTTL > 0 && !c.Cache.Enabled:
			r.add(key+".cache_ttl", "the cache is off")
		}
	}
}
