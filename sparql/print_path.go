package sparql

// pathLevel orders the rules of the path grammar, loosest first.
type pathLevel uint8

const (
	pathAlternative pathLevel = iota
	pathSequence
	pathInverse
	pathElt
	pathPrimary
)

func levelOf(path Path) pathLevel {
	switch path.(type) {
	case *Alternative:
		return pathAlternative
	case *Sequence:
		return pathSequence
	case *Inverse:
		return pathInverse
	case *ZeroOrMore, *OneOrMore, *ZeroOrOne:
		return pathElt
	}
	return pathPrimary
}

// path writes path where the grammar wants the given level or a tighter one.
func (p *printer) path(path Path, wanted pathLevel) {
	if set, ok := path.(*NegatedSet); ok && len(set.IRIs) == 0 {
		path = anyPredicate()
	}
	bracketed := levelOf(path) < wanted
	p.writeIf(bracketed, "(")
	switch n := path.(type) {
	case Link:
		p.iri(string(n))
	case *Alternative:
		p.path(n.Left, pathAlternative)
		p.write("|")
		p.path(n.Right, pathSequence)
	case *Sequence:
		p.path(n.Left, pathSequence)
		p.write("/")
		p.path(n.Right, pathInverse)
	case *Inverse:
		p.write("^")
		p.path(n.Path, pathElt)
	case *ZeroOrMore:
		p.repeated(n.Path, "*")
	case *OneOrMore:
		p.repeated(n.Path, "+")
	case *ZeroOrOne:
		p.repeated(n.Path, "?")
	case *NegatedSet:
		p.write("!(")
		for i, iri := range n.IRIs {
			p.writeIf(i > 0, "|")
			p.iri(iri)
		}
		p.write(")")
	}
	p.writeIf(bracketed, ")")
}

func (p *printer) repeated(path Path, modifier string) {
	p.path(path, pathPrimary)
	p.write(modifier)
}
