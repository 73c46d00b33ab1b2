package lift

import (
	"container/list"
	"slices"
	"time"
)

const (
	// maxNodes bounds a BGP. A recursive property path would grow one without end.
	maxNodes = 64
	// maxValues bounds how far a client may read ahead in an outer loop.
	maxValues = 20_000
	// maxRecent bounds the variables that are remembered for one value, and the roots for one pattern.
	maxRecent = 16

	nodeWeight    = 4
	sessionWeight = 8
)

// A node is a triple pattern of a query.
type node struct {
	key nodeKey
	// first is the request that made the node, without its rows.
	first     request
	outputs   [2]variable
	component *component
	// entries is the session's count of entry requests when the node was last asked for.
	entries int
	// asked counts the node's requests, and due the rows that they followed.
	asked, due int

	// The rest is about roots, the nodes that take no value from another.
	paged   bool
	refined bool
	burst   *burst
	// places holds the places in the session of the latest requests.
	places []int
	// looped is the place of the first request that followed from the root.
	looped int
	// probes counts, by predicate, the requests without constants that were made beside this root.
	probes map[value]int
}

// beside counts the requests for this root that are close to the latest for another, and precede its loop.
func (n *node) beside(root *node) int {
	count, place := 0, root.places[len(root.places)-1]
	for _, own := range n.places {
		if max(own-place, place-own) <= probeReach && (root.looped == 0 || own < root.looped) {
			count++
		}
	}
	return count
}

// passes is how often the client went through the rows that the node follows.
func (n *node) passes() int { return (2*n.asked + n.due) / max(1, 2*n.due) }

type nodeKey struct {
	predicate value
	inputs    [2]input
}

// An input is where one side of a node gets its value: from a variable, from a constant, or from nowhere.
type input struct {
	variable *variable
	constant value
}

func (n *node) isRoot() bool {
	return n.key.inputs[subject].variable == nil && n.key.inputs[object].variable == nil
}

func (n *node) isConsumed() bool { return n.outputs[subject].consumed || n.outputs[object].consumed }

// A variable is an unbound side of a node.
type variable struct {
	node *node
	side side
	// values is in the order in which the server sent them. dropped counts those before it.
	values   []*occurrence
	dropped  int
	consumed bool
}

// An occurrence is a value of a variable.
type occurrence struct {
	variable *variable
	value    value
	// from is the request that first returned it.
	from   pattern
	number int
	// count is the number of rows with the value, each of which a loop may follow.
	count int
	uses  []use
}

type use struct {
	by    *node
	count int
}

func (o *occurrence) usesBy(n *node) int {
	if i := slices.IndexFunc(o.uses, func(u use) bool { return u.by == n }); i >= 0 {
		return o.uses[i].count
	}
	return 0
}

func (o *occurrence) use(n *node) {
	i := slices.IndexFunc(o.uses, func(u use) bool { return u.by == n })
	if i < 0 {
		i, o.uses = len(o.uses), append(o.uses, use{by: n})
		n.due += o.count
	}
	o.uses[i].count++
	n.asked++
	o.variable.consumed = true
}

// A component is a connected set of nodes, each after those that it takes values from.
type component struct {
	nodes  []*node
	latest time.Time
	// entries is the session's count of entry requests at the latest request.
	entries int
	element *list.Element
	// inferred has the variables that no request shows to be one.
	inferred [][2]*variable
}

// A burst is a run of roots, as a client sends to count a query's patterns before it joins them.
type burst struct {
	// planned is set once one of them turns out to belong to a join, or to end it by being empty.
	planned bool
	roots   []*node
	// crowded is set if several queries began at once, so that timing tells nothing.
	crowded bool
}

// origins indexes occurrences by value, newest last.
type origins map[value][]*occurrence

// add notes that a request returned a value, and returns the change in the number of values held.
func (index origins) add(v *variable, returned value, from pattern) int {
	known := index[returned]
	for _, o := range known {
		if o.variable == v {
			o.count++
			for _, u := range o.uses {
				u.by.due++
			}
			return 0
		}
	}
	o := &occurrence{variable: v, value: returned, from: from, number: v.dropped + len(v.values), count: 1}
	index[returned] = appendRecent(known, o)
	if v.values = append(v.values, o); len(v.values) <= maxValues {
		return 1
	}
	index.remove(v.values[0])
	v.values[0] = nil
	v.values, v.dropped = v.values[1:], v.dropped+1
	return 0
}

func (index origins) remove(o *occurrence) {
	rest := slices.DeleteFunc(index[o.value], func(known *occurrence) bool { return known == o })
	if len(rest) == 0 {
		delete(index, o.value)
	} else {
		index[o.value] = rest
	}
}

func appendRecent[T any](recent []T, item T) []T {
	if len(recent) == maxRecent {
		recent = slices.Delete(recent, 0, 1)
	}
	return append(recent, item)
}
