package mine

import "github.com/sparqlsieve/sparqlsieve/sparql"

// positions is a set of places in triple patterns.
type positions uint8

const (
	asSubject positions = 1 << iota
	asPredicate
	asObject
)

// occurrences says where each variable or blank node of a pattern stands.
type occurrences map[sparql.Var]positions

// joinTypes names the pairs of positions that share a variable. The branches of a UNION are not joined.
func joinTypes(p sparql.Pattern) []string {
	var finder joinFinder
	finder.visit(p)
	return finder.types
}

type joinFinder struct{ types []string }

func (f *joinFinder) visit(p sparql.Pattern) occurrences {
	switch p := p.(type) {
	case *sparql.BGP:
		found := occurrences{}
		for _, t := range p.Triples {
			f.addTriple(found, t)
		}
		return found
	case *sparql.PathPattern:
		found := occurrences{}
		f.addTriple(found, sparql.Triple{S: p.Subject, O: p.Object})
		return found
	}
	_, isUnion := p.(*sparql.Union)
	var found occurrences
	sparql.Walk(p, func(child sparql.Pattern) bool {
		if child != p {
			found = f.combine(found, f.visit(child), !isUnion)
		}
		return child == p
	})
	if project, ok := p.(*sparql.Project); ok {
		visible := occurrences{}
		for _, v := range project.Vars {
			visible[v] = found[v]
		}
		return visible
	}
	return found
}

func (f *joinFinder) addTriple(found occurrences, t sparql.Triple) {
	var names [3]sparql.Var
	for i, n := range [...]sparql.Node{t.S, t.P, t.O} {
		if names[i] = n.Var; n.Term.IsBlank() {
			names[i] = sparql.Var(n.String())
		}
		f.note(found[names[i]], 1<<i)
	}
	for i, name := range names {
		if name != "" {
			found[name] |= 1 << i
		}
	}
}

func (f *joinFinder) combine(larger, smaller occurrences, joined bool) occurrences {
	if len(larger) < len(smaller) {
		larger, smaller = smaller, larger
	}
	for n, at := range smaller {
		if joined {
			f.note(larger[n], at)
		}
		larger[n] |= at
	}
	return larger
}

func (f *joinFinder) note(a, b positions) {
	if a == 0 {
		return
	}
	for _, join := range [...]struct {
		one, other positions
		name       string
	}{
		{asSubject, asSubject, "subject-subject (star)"},
		{asSubject, asObject, "subject-object (chain)"},
		{asObject, asObject, "object-object (sink)"},
		{asSubject, asPredicate, "subject-predicate"},
		{asPredicate, asPredicate, "predicate-predicate"},
		{asPredicate, asObject, "predicate-object"},
	} {
		if a&join.one != 0 && b&join.other != 0 || b&join.one != 0 && a&join.other != 0 {
			include(&f.types, join.name)
		}
	}
}
