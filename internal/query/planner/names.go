package planner

import (
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// namer hands out variables, each once. Its zero value is ready.
type namer struct {
	prefix string
	taken  map[sparql.Var]bool
	count  int
}

// claim returns the wanted name if it is free, or else one like it.
func (n *namer) claim(wanted sparql.Var) sparql.Var {
	if n.taken == nil {
		n.taken = map[sparql.Var]bool{}
	}
	name := sparql.Var(n.prefix) + wanted
	for n.taken[name] {
		n.count++
		name = sparql.Var(n.prefix + string(wanted) + "_" + strconv.Itoa(n.count))
	}
	n.taken[name] = true
	return name
}

// spare returns a name with which no name so far begins.
func (n *namer) spare() sparql.Var {
	spare := sparql.Var("sv")
	for clash := true; clash; {
		clash = false
		for name := range n.taken {
			if len(name) >= len(spare) && name[:len(spare)] == spare {
				spare, clash = spare+"_", true
			}
		}
	}
	return spare
}

// naming maps the variables of one scope of the query to those of the plan.
type naming struct {
	namer *namer
	vars  map[sparql.Var]sparql.Var
	// outer, if not nil, names the variables that vars lacks.
	outer *naming
}

func (n *naming) of(v sparql.Var) sparql.Var {
	name, known := n.vars[v]
	if known {
		return name
	}
	if n.outer != nil {
		return n.outer.of(v)
	}
	n.vars[v] = n.namer.claim(v)
	return n.vars[v]
}

func (n *naming) ofAll(vars []sparql.Var) []sparql.Var {
	names := make([]sparql.Var, len(vars))
	for i, v := range vars {
		names[i] = n.of(v)
	}
	return names
}

// hiding returns the naming of a subquery, which shares only visible with n.
func (n *naming) hiding(visible []sparql.Var) *naming {
	inner := &naming{namer: n.namer, vars: make(map[sparql.Var]sparql.Var, len(visible))}
	for _, v := range visible {
		inner.vars[v] = n.of(v)
	}
	return inner
}

// shadowing returns a naming like n in which v is another variable.
func (n *naming) shadowing(v sparql.Var) *naming {
	return &naming{namer: n.namer, vars: map[sparql.Var]sparql.Var{v: n.namer.claim(v)}, outer: n}
}
