package connect

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// world is a generated graph over three schemas, each on a backend of its own.
// Class sizes and property counts follow Zipf's law, and one node in twenty
// also has a class of another schema.
type world struct {
	quads   [3][]rdf.Quad
	classOf []int
	links   [][]worldLink
}

// worldLink is an edge from one of its ends. kind tells its property and direction.
type worldLink struct{ other, kind int }

const classesPerSchema, propertiesPerSchema = 12, 20

func nodeIRI(node int) string { return fmt.Sprint("http://data.example.org/n", node) }

func schemaTerm(kind string, number, perSchema int) rdf.Term {
	return rdf.IRI(fmt.Sprintf("http://schema%d.example.org/%s%d", number/perSchema, kind, number))
}

// zipf picks a number below n, with a probability that falls with its rank to the given power.
func zipf(random *rand.Rand, n int, power float64) int {
	for {
		if rank := random.IntN(n); random.Float64() < math.Pow(float64(rank+1), -power) {
			return rank
		}
	}
}

func (w *world) add(schema int, s, p, o rdf.Term) {
	w.quads[schema] = append(w.quads[schema], rdf.Quad{S: s, P: p, O: o})
}

func (w *world) addHierarchy(random *rand.Rand, kind, predicate string, perSchema int) {
	for number := range 3 * perSchema {
		if later := perSchema - 1 - number%perSchema; later > 0 && random.IntN(3) > 0 {
			w.add(number/perSchema, schemaTerm(kind, number, perSchema), rdf.IRI(iri.RDFS+predicate), schemaTerm(kind, number+1+random.IntN(later), perSchema))
		}
	}
}

func (w *world) addNodes(random *rand.Rand, nodes int) (instances [3 * classesPerSchema][]int) {
	for node := range nodes {
		for extra := range 1 + random.IntN(20)/19 {
			schema := (node + extra) % 3
			class := schema*classesPerSchema + zipf(random, classesPerSchema, 2)
			if instances[class] = append(instances[class], node); extra == 0 {
				w.classOf = append(w.classOf, class)
			}
			w.add(schema, rdf.IRI(nodeIRI(node)), rdf.IRI(rdf.Type), schemaTerm("Class", class, classesPerSchema))
		}
	}
	return instances
}

func generate(seed uint64, nodes, edges int) *world {
	random, w := rand.New(rand.NewPCG(seed, 0)), &world{links: make([][]worldLink, nodes)}
	w.addHierarchy(random, "Class", "subClassOf", classesPerSchema)
	w.addHierarchy(random, "property", "subPropertyOf", propertiesPerSchema)
	instances := w.addNodes(random, nodes)
	var domains, ranges [3 * propertiesPerSchema][]int
	for property := range domains {
		first := property / propertiesPerSchema * classesPerSchema
		domains[property], ranges[property] = instances[first+property%propertiesPerSchema%classesPerSchema], instances[first+random.IntN(classesPerSchema)]
	}
	seen := map[[2]int]bool{}
	for len(seen) < edges {
		// The first round gives each node an edge.
		s := len(seen)
		property := random.IntN(3)*propertiesPerSchema + zipf(random, propertiesPerSchema, 1)
		if s < nodes {
			property = w.classOf[s]/classesPerSchema*propertiesPerSchema + w.classOf[s]%classesPerSchema
		} else {
			s = domains[property][random.IntN(len(domains[property]))]
		}
		o := ranges[property][random.IntN(len(ranges[property]))]
		if pair := [2]int{min(s, o), max(s, o)}; s != o && !seen[pair] {
			seen[pair] = true
			w.links[s], w.links[o] = append(w.links[s], worldLink{o, 2 * property}), append(w.links[o], worldLink{s, 2*property + 1})
			w.add(property/propertiesPerSchema, rdf.IRI(nodeIRI(s)), schemaTerm("property", property, propertiesPerSchema), rdf.IRI(nodeIRI(o)))
		}
	}
	return w
}

func (w *world) stores() (stores []backend.Backend) {
	for schema, quads := range w.quads {
		stores = append(stores, memory.FromQuads(fmt.Sprint("schema", schema), quads))
	}
	return stores
}
