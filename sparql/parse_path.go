package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// anyPredicate stands for !(), which some servers refuse.
func anyPredicate() Path { return &Alternative{Link(rdf.Type), &NegatedSet{[]string{rdf.Type}}} }

func (p *parser) atPathOperator() bool {
	return p.at("/") || p.at("|") || p.at("*") || p.at("+") || p.at("?")
}

// path reads a path. If first is not nil, it is the first primary, already read.
func (p *parser) path(first Path) Path {
	outer := p.beginChain()
	path := p.pathSequence(first)
	for p.accept("|") {
		path = &Alternative{path, p.pathSequence(nil)}
		p.link()
	}
	p.endChain(outer)
	return path
}

func (p *parser) pathSequence(first Path) Path {
	outer := p.beginChain()
	var path Path
	if first != nil {
		path = p.pathMod(first)
	} else {
		path = p.pathEltOrInverse()
	}
	for p.accept("/") {
		path = &Sequence{path, p.pathEltOrInverse()}
		p.link()
	}
	p.endChain(outer)
	return path
}

func (p *parser) pathEltOrInverse() Path {
	if p.accept("^") {
		return &Inverse{p.pathMod(p.pathPrimary())}
	}
	return p.pathMod(p.pathPrimary())
}

func (p *parser) pathMod(path Path) Path {
	switch {
	case p.accept("*"):
		return &ZeroOrMore{path}
	case p.accept("+"):
		return &OneOrMore{path}
	case p.accept("?"):
		return &ZeroOrOne{path}
	}
	return path
}

func (p *parser) pathPrimary() Path {
	switch {
	case p.accept("!"):
		return p.pathNegatedPropertySet()
	case p.at("("):
		p.open("(")
		path := p.path(nil)
		p.close(")")
		return path
	}
	return Link(p.predicate())
}

func (p *parser) pathNegatedPropertySet() Path {
	var forward, backward []string
	member := func() {
		if p.accept("^") {
			backward = append(backward, p.predicate())
		} else {
			forward = append(forward, p.predicate())
		}
	}
	if !p.accept("(") {
		member()
	} else if !p.accept(")") {
		for more := true; more; more = p.accept("|") {
			member()
		}
		p.expect(")")
	}
	switch {
	case forward == nil && backward == nil:
		return anyPredicate()
	case backward == nil:
		return &NegatedSet{forward}
	case forward == nil:
		return &Inverse{&NegatedSet{backward}}
	}
	return &Alternative{&NegatedSet{forward}, &Inverse{&NegatedSet{backward}}}
}
