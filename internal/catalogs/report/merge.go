package report

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// The namespaces of VoID and of service descriptions.
const (
	VoID = "http://rdfs.org/ns/void#"
	SD   = "http://www.w3.org/ns/sparql-service-description#"
)

const (
	// mostPartitions bounds each list, and mostTests the search for the predicates of classes. The largest go first.
	mostPartitions = 2000
	mostTests      = 100_000
)

// Part is one backend's catalog. Either field may be nil.
type Part struct {
	Summary *data.Summary
	Catalog *catalog.Catalog
}

// Dataset is the node that Merge describes.
func Dataset() rdf.Term { return rdf.Blank("dataset") }

// merger writes the description of several catalogs as that of one store.
type merger struct {
	parts []Part
	quads []rdf.Quad
	tests int
}

// Merge describes the data of all parts, and tells neither their names nor their number.
// A triple that two hold counts twice. A total is left out unless all have counted theirs.
func Merge(parts []Part) []rdf.Quad {
	m := &merger{parts: parts}
	m.add(Dataset(), rdf.Type, rdf.IRI(SD+"Dataset"))
	m.add(Dataset(), rdf.Type, rdf.IRI(VoID+"Dataset"))
	m.describe(m.child(Dataset(), SD+"defaultGraph"), catalog.DefaultGraph)
	graphs := map[string]int64{}
	for _, part := range parts {
		if part.Summary != nil {
			addUp(graphs, part.Summary.GraphSizes)
		}
	}
	for _, name := range largest(graphs) {
		named := m.child(Dataset(), SD+"namedGraph")
		m.add(named, SD+"name", rdf.IRI(name))
		m.count(m.child(named, SD+"graph"), "triples", graphs[name])
	}
	if len(graphs) > 0 {
		together := m.child(Dataset(), VoID+"subset")
		m.add(together, "http://purl.org/dc/terms/title", rdf.LangString("All named graphs", "en"))
		m.describe(together, catalog.NamedGraphs)
	}
	return m.quads
}

func (m *merger) add(subject rdf.Term, predicate string, object rdf.Term) {
	m.quads = append(m.quads, rdf.Quad{S: subject, P: rdf.IRI(predicate), O: object})
}

func (m *merger) child(parent rdf.Term, predicate string) rdf.Term {
	node := rdf.Blank("n" + strconv.Itoa(len(m.quads)))
	m.add(parent, predicate, node)
	return node
}

func (m *merger) count(subject rdf.Term, property string, n int64) {
	m.add(subject, VoID+property, rdf.Typed(strconv.FormatInt(n, 10), rdf.XSDInteger))
}

func addUp(sums, more map[string]int64) {
	for name, n := range more {
		if isWritable(name) && n > 0 {
			sums[name] += n
		}
	}
}

func largest(sizes map[string]int64) []string {
	names := slices.SortedFunc(maps.Keys(sizes), func(a, b string) int { return cmp.Or(cmp.Compare(sizes[b], sizes[a]), cmp.Compare(a, b)) })
	return names[:min(len(names), mostPartitions)]
}

func (m *merger) describe(graph rdf.Term, scope catalog.Scope) {
	predicates, classes, total, counted := map[string]int64{}, map[string]int64{}, int64(0), true
	for _, part := range m.parts {
		if part.Summary == nil || part.Summary.Scopes[scope].Triples == data.Uncounted {
			counted = false
			continue
		}
		own := &part.Summary.Scopes[scope]
		addUp(predicates, own.Sizes())
		addUp(classes, own.Classes)
		total += own.Triples
	}
	if m.add(graph, rdf.Type, rdf.IRI(VoID+"Dataset")); counted {
		m.count(graph, "triples", total)
	}
	listed := largest(predicates)
	for _, predicate := range listed {
		partition := m.child(graph, VoID+"propertyPartition")
		m.add(partition, VoID+"property", rdf.IRI(predicate))
		m.count(partition, "triples", predicates[predicate])
	}
	for _, class := range largest(classes) {
		partition := m.child(graph, VoID+"classPartition")
		m.add(partition, VoID+"class", rdf.IRI(class))
		m.count(partition, "entities", classes[class])
		typed := slices.DeleteFunc(slices.Clone(m.parts), func(part Part) bool { return part.Summary == nil || part.Summary.Scopes[scope].Classes[class] == 0 })
		for _, predicate := range listed {
			if predicate != rdf.Type && m.tests < mostTests && m.mayHave(typed, class, predicate, scope) {
				m.add(m.child(partition, VoID+"propertyPartition"), VoID+"property", rdf.IRI(predicate))
			}
		}
	}
}

// mayHave is false if the catalogs show that no instance of a class, which typed have, is the subject of a predicate.
func (m *merger) mayHave(typed []Part, class, predicate string, scope catalog.Scope) bool {
	node := func(iri string) sparql.Node { return sparql.Node{Term: rdf.IRI(iri)} }
	star := []sparql.Triple{{S: sparql.Node{Var: "s"}, P: node(rdf.Type), O: node(class)}, {S: sparql.Node{Var: "s"}, P: node(predicate), O: sparql.Node{Var: "o"}}}
	subjects := func(part Part, t sparql.Triple) *data.Terms {
		return (*data.Terms)(part.Catalog.Terms(t.P, catalog.Subject, scope))
	}
	for _, one := range typed {
		for _, other := range m.parts {
			m.tests++
			instances, described := subjects(one, star[0]), subjects(other, star[1])
			if instances == nil || described == nil || !instances.MayShare(described) {
				continue
			}
			if verdict, _ := one.Catalog.MatchShape(star, scope); one != other || verdict != catalog.Absent {
				return true
			}
		}
	}
	return false
}
