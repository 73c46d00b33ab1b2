package extension

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// LabelService is the name of Wikibase's label service, and AutoLanguage the word in it for the user's languages.
const LabelService, AutoLanguage = iri.Wikibase + "label", "[AUTO_LANGUAGE]"

const (
	label       = iri.RDFS + "label"
	altLabel    = "http://www.w3.org/2004/02/skos/core#altLabel"
	description = "http://schema.org/description"
	// mostLanguages keeps a rank within two digits.
	mostLanguages = 100
)

// lookup binds a variable to one text of a subject, in the first language that has any.
type lookup struct {
	subject   sparql.Node
	predicate string
	out       sparql.Var
	languages []string
}

// wanted is what the services of one query ask for. They all switch on the automatic mode, with the first one's languages.
type wanted struct {
	lookups   []lookup
	automatic bool
	languages []string
}

// withLabels takes a query or subquery with its modifiers.
func (r *rewriter) withLabels(top sparql.Pattern) sparql.Pattern {
	body := &top
	slice, _ := (*body).(*sparql.Slice)
	if slice != nil {
		body = &slice.Input
	}
	_, distinct := (*body).(*sparql.Distinct)
	if _, reduced := (*body).(*sparql.Reduced); distinct || reduced {
		body = operandsOf(*body)[0]
	}
	project, _ := (*body).(*sparql.Project)
	if project != nil {
		body = &project.Input
	}
	var w wanted
	r.takeServices(body, &w)
	if w.automatic && project != nil {
		w.addAutomatic(project)
	}
	var last []lookup
	for _, l := range w.lookups {
		if slice != nil && slice.Limit != sparql.NoLimit && project != nil && canComeLast(l, project, distinct) &&
			!slices.ContainsFunc(w.lookups, func(other lookup) bool { return other.subject.Var == l.out }) {
			last = append(last, l)
		} else {
			r.place(body, l)
		}
	}
	if last == nil {
		return top
	}
	return r.afterLimit(top, project, last)
}

// takeServices removes the services of one query. A lookup stays in a branch that binds its subject.
func (r *rewriter) takeServices(at *sparql.Pattern, w *wanted) {
	switch p := (*at).(type) {
	case *sparql.Service:
		if p.Endpoint.Term == rdf.IRI(LabelService) {
			*at, r.Changed = build.BGP(), true
			r.readService(p.Input, w)
		}
		return
	case *sparql.Slice, *sparql.Distinct, *sparql.Reduced, *sparql.Project:
		*at = r.withLabels(p)
		return
	}
	_, isUnion := (*at).(*sparql.Union)
	operands := operandsOf(*at)
	for i, operand := range append(operands, existsIn(*at)...) {
		before := len(w.lookups)
		if r.takeServices(operand, w); i == 0 && !isUnion {
			continue
		}
		w.lookups = append(w.lookups[:before], slices.DeleteFunc(slices.Clone(w.lookups[before:]), func(l lookup) bool {
			own := i >= len(operands) || binds(*operand, l.subject)
			if own {
				r.place(operand, l)
			}
			return own
		})...)
	}
}

func (r *rewriter) readService(body sparql.Pattern, w *wanted) {
	bgp, ok := body.(*sparql.BGP)
	if !ok {
		r.fail("the label service takes only triples")
		return
	}
	var languages []string
	first, named := len(w.lookups), false
	for _, t := range bgp.Triples {
		switch predicate := t.P.Term.Value(); {
		case predicate == iri.Wikibase+"language" && t.O.Term.IsLiteral():
			list := strings.ReplaceAll(t.O.Term.Value(), AutoLanguage, strings.Join(r.Languages, ","))
			languages, named = append(languages, strings.FieldsFunc(strings.ToLower(list), func(r rune) bool { return r == ',' || r <= ' ' })...), true
		case t.O.IsVar() && (predicate == label || predicate == altLabel || predicate == description):
			w.lookups = append(w.lookups, lookup{subject: t.S, predicate: predicate, out: t.O.Var})
		case !isHint(t):
			r.fail("the label service takes a list of languages, and rdfs:label, skos:altLabel or schema:description with a variable, but not %s", t)
		}
	}
	if !named || len(languages) > mostLanguages {
		r.fail(`the label service needs bd:serviceParam wikibase:language with at most %d languages, such as "en"`, mostLanguages)
	}
	for i := range w.lookups[first:] {
		w.lookups[first+i].languages = languages
	}
	if !w.automatic {
		w.automatic, w.languages = true, languages
	}
}

// addAutomatic finds the variables such as ?itemLabel that the query uses and nothing binds.
func (w *wanted) addAutomatic(project *sparql.Project) {
	used := slices.Clone(project.Vars)
	var bound []sparql.Var
	for p := project.Input; p != nil; {
		switch n := p.(type) {
		case *sparql.Extend:
			bound = append(bound, n.Var)
		case *sparql.Group:
			for _, a := range n.Aggregates {
				bound = append(bound, a.Var)
			}
		case *sparql.OrderBy, *sparql.Filter:
		default:
			bound, p = append(bound, sparql.InScope(p)...), nil
			continue
		}
		used, p = append(used, readBy(p)...), *operandsOf(p)[0]
	}
	for _, l := range w.lookups {
		bound = append(bound, l.out)
	}
	for _, v := range used {
		for _, kind := range [...][2]string{{"AltLabel", altLabel}, {"Label", label}, {"Description", description}} {
			if subject, ok := strings.CutSuffix(string(v), kind[0]); ok && slices.Contains(bound, sparql.Var(subject)) && !slices.Contains(bound, v) {
				bound, w.lookups = append(bound, v), append(w.lookups, lookup{build.Var(sparql.Var(subject)), kind[1], v, w.languages})
			}
		}
	}
}

// placeFor returns the last place for a lookup: below all that read its variable, and below the order, which a join would lose.
func placeFor(at *sparql.Pattern, l lookup) (place *sparql.Pattern, read bool) {
	for place = at; ; {
		switch p := (*at).(type) {
		case *sparql.Join, *sparql.LeftJoin, *sparql.Minus, *sparql.Filter, *sparql.Extend, *sparql.Group, *sparql.OrderBy:
			_, sorts := p.(*sparql.OrderBy)
			reads := slices.Contains(readBy(p), l.out)
			if at, read = operandsOf(p)[0], read || reads; reads || sorts {
				place = at
			}
		default:
			return place, read
		}
	}
}

func (r *rewriter) place(at *sparql.Pattern, l lookup) {
	if place, _ := placeFor(at, l); !binds(*place, build.Var(l.out)) {
		*place = r.labelled(*place, l)
	}
}

// canComeLast reports whether the same rows pass the LIMIT without the lookup, and can be sorted again.
func canComeLast(l lookup, project *sparql.Project, distinct bool) bool {
	if _, read := placeFor(&project.Input, l); read || binds(project.Input, build.Var(l.out)) {
		return false
	}
	needed := []sparql.Var{l.subject.Var}
	if order, ok := project.Input.(*sparql.OrderBy); ok {
		if existsIn(order) != nil || slices.ContainsFunc(order.Keys, func(key sparql.OrderKey) bool { return expr.Volatile(key.Expr) }) {
			return false
		}
		needed = append(needed, readBy(order)...)
	}
	return l.subject.IsVar() && (!distinct || !slices.ContainsFunc(needed, func(v sparql.Var) bool { return !slices.Contains(project.Vars, v) }))
}

// afterLimit makes a subquery of top, whose rows then get their labels.
func (r *rewriter) afterLimit(top sparql.Pattern, project *sparql.Project, lookups []lookup) sparql.Pattern {
	columns, inner := project.Vars, slices.Clone(project.Vars)
	order, _ := project.Input.(*sparql.OrderBy)
	if order != nil {
		inner = append(inner, readBy(order)...)
	}
	for _, l := range lookups {
		inner = append(inner, l.subject.Var)
	}
	project.Vars = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(inner))), func(v sparql.Var) bool {
		return slices.ContainsFunc(lookups, func(l lookup) bool { return l.out == v })
	})
	for _, l := range lookups {
		r.place(&top, l)
	}
	if order != nil {
		top = &sparql.OrderBy{Input: top, Keys: slices.Clone(order.Keys)}
	}
	return &sparql.Project{Input: top, Vars: columns}
}

// labelled gives each row of input one value at most. A text is found behind the rank of its language, so the least is the best.
func (r *rewriter) labelled(input sparql.Pattern, l lookup) sparql.Pattern {
	subject, nothing := valueOf(l.subject), r.fresh()
	var choices []sparql.Expr
	if len(l.languages) > 0 {
		key, best := r.fresh(), r.fresh()
		// An unbound subject must not match everything.
		known := build.Call("COALESCE", build.Call("IF", build.Call("ISIRI", subject), subject, nothing), build.Constant(rdf.IRI("urn:x-sparqlsieve:none")))
		input = &sparql.LeftJoin{Left: &sparql.Extend{Input: input, Var: key, Expr: known}, Right: r.bestTexts(l, key, best)}
		var tag sparql.Expr = nothing
		for rank, language := range slices.Backward(l.languages) {
			tag = build.Call("IF", build.Call("STRSTARTS", best, rankOf(rank)), build.Text(language), tag)
		}
		choices = append(choices, build.Call("STRLANG", build.Call("SUBSTR", best, build.Integer(3)), tag))
	}
	if text := build.Call("STR", subject); l.predicate == label {
		choices = append(choices, build.Call("IF", build.Call("ISIRI", subject), build.Call("REPLACE", text, build.Text("^.*?/entity/"), build.Text("")), text))
	}
	return &sparql.Extend{Input: input, Var: l.out, Expr: build.Call("COALESCE", choices...)}
}

func rankOf(index int) sparql.Expr { return build.Text(fmt.Sprintf("%02d", index)) }

func (r *rewriter) bestTexts(l lookup, key, best sparql.Var) sparql.Pattern {
	text := r.fresh()
	var tag sparql.Expr = build.Call("LANG", text)
	if slices.ContainsFunc(l.languages, func(language string) bool { return strings.Contains(language, "-") }) {
		tag = build.Call("LCASE", tag)
	}
	among := build.Call("IN", tag)
	for _, language := range l.languages {
		among.Args = append(among.Args, build.Text(language))
	}
	texts := build.Filter(build.Triple(build.Var(key), build.IRI(l.predicate), build.Var(text)), among, build.Call("ISIRI", key))
	var value sparql.Expr = build.Call("STR", text)
	if l.predicate == altLabel {
		language, joined := r.fresh(), r.fresh()
		texts = &sparql.Project{Vars: []sparql.Var{key, language, joined}, Input: &sparql.Group{
			Input: &sparql.Extend{Input: texts, Var: language, Expr: tag}, Keys: []sparql.Var{key, language},
			Aggregates: []sparql.Aggregate{{Var: joined, Func: "GROUP_CONCAT", Expr: value, Separator: ", "}},
		}}
		tag, value = language, joined
	}
	rank := rankOf(len(l.languages) - 1)
	for i, language := range slices.Backward(l.languages[:len(l.languages)-1]) {
		rank = build.Call("IF", build.Call("=", tag, build.Text(language)), rankOf(i), rank)
	}
	least := sparql.Aggregate{Var: best, Func: "MIN", Expr: build.Call("CONCAT", rank, value)}
	return &sparql.Project{Input: &sparql.Group{Input: texts, Keys: []sparql.Var{key}, Aggregates: []sparql.Aggregate{least}}, Vars: []sparql.Var{key, best}}
}
