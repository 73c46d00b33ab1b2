package extension

import (
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const geo = "http://www.opengis.net/ont/geosparql#"

// spatialRelation returns the function that stands behind a topological relation of GeoSPARQL.
func spatialRelation(t sparql.Triple) (function string, ok bool) {
	local, ok := strings.CutPrefix(t.P.Term.Value(), geo)
	return expr.GeoNamespace + local, ok && slices.ContainsFunc([]string{"sf", "eh", "rcc8"}, func(family string) bool { return strings.HasPrefix(local, family) })
}

// related matches a relation that some backends compute from geometries. Unless one of them has all
// geometries, two that are related may be apart, so the pairs are computed here as GeoSPARQL's rules say.
func (r *rewriter) related(t sparql.Triple, function string, graph sparql.Node) sparql.Pattern {
	stated, knowers := build.BGP(t), r.Knowers(t.P.Term.Value())
	anyGeometry := build.Triple(build.Var(r.fresh()), build.IRI(geo+"asWKT"), build.Var(r.fresh()))
	holders := slices.DeleteFunc(slices.Clone(r.Backends), func(name string) bool { return !r.holds(name, graph, anyGeometry) })
	if len(holders) == 0 || len(holders) == 1 && slices.Contains(knowers, holders[0]) {
		return stated
	}
	if !expr.Supports(function) {
		r.fail("<%s> needs the geometries of backend %q, and the gateway computes only the simple features relations", t.P.Term.Value(), holders[len(holders)-1])
	}
	geometryOf := func(node sparql.Node, text sparql.Var) sparql.Pattern {
		own := sparql.Link(geo + "asWKT")
		return &sparql.PathPattern{Subject: node, Object: build.Var(text),
			Path: &sparql.Alternative{Left: own, Right: &sparql.Sequence{Left: sparql.Link(geo + "hasDefaultGeometry"), Right: own}}}
	}
	a, b := r.fresh(), r.fresh()
	computed := build.Filter(build.Join(geometryOf(t.S, a), geometryOf(t.O, b)), call(function, a, b))
	return &sparql.Distinct{Input: &sparql.Project{Input: build.Union(stated, computed), Vars: sparql.InScope(stated)}}
}
