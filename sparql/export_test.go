package sparql

// RandomPatterns returns trees of any shape whose answers do not depend on the
// evaluator. They use the nodes x:i, x:j and x:k and the predicates x:p and x:q.
func RandomPatterns(seed uint64, count int) []Pattern {
	g := newGenerator(seed)
	g.exact = true
	patterns := make([]Pattern, count)
	for i := range patterns {
		patterns[i] = g.pattern(g.IntN(5))
	}
	return patterns
}
