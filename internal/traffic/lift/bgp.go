package lift

import (
	"slices"
	"strconv"
)

// runs is how often the component's query was run: more than once if its requests coincided, and never if it is a probe.
func (c *component) runs() int {
	root := c.nodes[0]
	switch {
	case len(c.nodes) > 1 && root.refined && root.first.more && !root.paged && root.burst.crowded:
		return 0 // It was another query's probe, whose first page has the values of some loop by chance.
	case len(c.nodes) > 1:
		return max(1, min(root.asked, c.nodes[1].passes()))
	case root.isProbe():
		return 0
	}
	return root.asked
}

func (c *component) bgp() BGP {
	w := bgpWriter{aliases: c.aliases(), names: map[*variable]string{}, written: map[nodeKey]*node{}}
	for _, n := range c.nodes {
		if !n.isConsumed() && slices.ContainsFunc(c.nodes, n.isNarrowedBy) {
			continue
		}
		if w.write(n) && c.isAskedTwice(n) {
			w.append(&node{key: n.key, first: n.first})
		}
	}
	return w.bgp
}

// isProbe holds for a lone root that the client asked for only to read its count or its search form.
func (n *node) isProbe() bool {
	unread := n.first.more && n.burst.planned
	return !n.paged && (n.first.isEntry() || n.refined || unread)
}

// isUnread holds for a pattern with two open sides of which the client has only the first of several pages so far.
func (n *node) isUnread() bool { return n.key.inputs == [2]input{} && n.first.more && !n.paged }

// isNarrowedBy reports whether other is n with the open side bound as well.
// Clients count the remaining patterns again after each binding, so n may be a probe too.
func (n *node) isNarrowedBy(other *node) bool {
	open, ok := n.openSide()
	return ok && other.key.predicate == n.key.predicate &&
		other.key.inputs[open.other()] == n.key.inputs[open.other()] && other.key.inputs[open].variable != nil
}

func (n *node) openSide() (side, bool) {
	for _, s := range sides() {
		if n.key.inputs[s] == (input{}) && n.key.inputs[s.other()] != (input{}) {
			return s, true
		}
	}
	return 0, false
}

// aliases leads from a variable to another that it is the same as.
type aliases map[*variable]*variable

func (a aliases) resolve(v *variable) *variable {
	for a[v] != nil {
		v = a[v]
	}
	return v
}

func (a aliases) unite(v, with *variable) {
	if v, with = a.resolve(v), a.resolve(with); v != with {
		a[v] = with
	}
}

// aliases finds variables that are one. In a cyclic query the client may bind
// a variable through one pattern and check it against another, and for the next
// value do the reverse.
func (c *component) aliases() aliases {
	checkedAs := map[[2]*variable]bool{}
	aliases := aliases{}
	for _, pair := range c.inferred {
		aliases.unite(pair[1], pair[0])
	}
	for _, n := range c.nodes {
		for _, other := range c.nodes {
			if !n.isNarrowedBy(other) {
				continue
			}
			open, _ := n.openSide()
			own, bound := &n.outputs[open], other.key.inputs[open].variable
			if checkedAs[[2]*variable{own, bound}] = true; checkedAs[[2]*variable{bound, own}] {
				aliases.unite(own, bound)
			}
		}
	}
	return aliases
}

// isAskedTwice finds a pattern that a query has twice, as in "?x label ?a, ?b".
// The client then asks twice for each value, and has counted it once more often than the nodes account for.
func (c *component) isAskedTwice(n *node) bool {
	if _, open := n.openSide(); !open || n.isRoot() || n.passes() < 2*c.runs() {
		return false
	}
	alike := 0
	for _, other := range c.nodes {
		if other.key.predicate == n.key.predicate && other.key.inputs[subject].constant == 0 && other.key.inputs[object].constant == 0 && !other.isRoot() {
			alike++
		}
	}
	return c.nodes[0].probes[n.key.predicate] > alike*c.runs()
}

type bgpWriter struct {
	aliases aliases
	names   map[*variable]string
	written map[nodeKey]*node
	count   int
	bgp     BGP
}

// write reports false if the aliases make the node a copy of an earlier one.
func (w *bgpWriter) write(n *node) bool {
	key := n.key
	for _, s := range sides() {
		key.inputs[s].variable = w.aliases.resolve(key.inputs[s].variable)
	}
	if earlier := w.written[key]; earlier != nil && !n.isRoot() {
		for _, s := range sides() {
			w.aliases.unite(&n.outputs[s], &earlier.outputs[s])
		}
		return false
	}
	w.written[key] = n
	return w.append(n)
}

func (w *bgpWriter) append(n *node) bool {
	triple := n.first.terms
	for _, s := range sides() {
		switch in := n.key.inputs[s]; {
		case in.variable != nil:
			triple[s.position()] = w.name(in.variable)
		case in.constant == 0:
			triple[s.position()] = w.name(&n.outputs[s])
		}
	}
	if triple[1] == "" {
		triple[1] = w.name(new(variable))
	}
	if slices.Contains(w.bgp, triple) {
		return false
	}
	w.bgp = append(w.bgp, triple)
	return true
}

func (w *bgpWriter) name(v *variable) string {
	v = w.aliases.resolve(v)
	if w.names[v] == "" {
		w.count++
		w.names[v] = "?v" + strconv.Itoa(w.count)
	}
	return w.names[v]
}
