package connect

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/labels"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// listedMeanings is how many entities an error lists.
const listedMeanings = 10

var startsWithScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:`)

func (s *search) resolveEnds(ctx context.Context) (from, to rdf.Term, err error) {
	if from, err = s.resolve(ctx, "from", strings.TrimSpace(s.request.From)); err != nil {
		return from, to, err
	}
	if to, err = s.resolve(ctx, "to", strings.TrimSpace(s.request.To)); err == nil && from == to {
		err = refuse(`"from" and "to" are the same: %s`, from)
	}
	return from, to, err
}

// resolve reads an end as an IRI if it can be one, and otherwise as a label.
func (s *search) resolve(ctx context.Context, end, text string) (rdf.Term, error) {
	name, bracketed := text, strings.HasPrefix(text, "<") && strings.HasSuffix(text, ">")
	if bracketed {
		name = text[1 : len(text)-1]
	} else if prefix, local, ok := strings.Cut(text, ":"); ok && s.Prefixes[prefix] != "" && !strings.HasPrefix(local, "//") {
		name = s.Prefixes[prefix] + local
	}
	isIRI := startsWithScheme.MatchString(name) && iri.IsWritable(name)
	if isIRI {
		if found, err := s.occurs(ctx, rdf.IRI(name)); found || err != nil {
			return rdf.IRI(name), err
		}
	}
	switch {
	case !bracketed && !strings.Contains(text, "://"):
		return s.resolveLabel(ctx, end, text)
	case !isIRI:
		return rdf.Term{}, refuse("%s: %q is not an absolute IRI", end, name)
	}
	return rdf.Term{}, &InputError{Reason: fmt.Sprintf("%s: no backend has a triple with <%s> as its subject or object", end, name), Unknown: true}
}

func (s *search) occurs(ctx context.Context, term rdf.Term) (bool, error) {
	for _, d := range directions() {
		rows, err := s.ask(ctx, s.Federation, build.Limit(build.Select(d.pattern(build.Term(term), build.Var(varPredicate), build.Var(varOther)), varPredicate), 1))
		if len(rows) > 0 || err != nil {
			return err == nil, err
		}
	}
	return false, nil
}

func (s *search) resolveLabel(ctx context.Context, end, text string) (rdf.Term, error) {
	meanings, similar := s.lookUpInIndex(text)
	if len(meanings) == 0 {
		var err error
		if meanings, err = s.lookUpInData(ctx, text); err != nil {
			return rdf.Term{}, err
		}
	}
	switch {
	case len(meanings) == 1:
		return rdf.IRI(meanings[0]), nil
	case len(meanings) > 1:
		return rdf.Term{}, &InputError{Reason: fmt.Sprintf("%s: %q names several things; give one of their IRIs:%s", end, text, listOf(meanings)), End: end, Choices: meanings}
	}
	reason := fmt.Sprintf("%s: nothing is named %q", end, text)
	if len(similar) > 0 {
		reason += "; these are similar:" + listOf(similar)
	} else if s.names == nil {
		reason += " (without a search index, a label must be exact, and in English or without a language)"
	}
	return rdf.Term{}, &InputError{Reason: reason, Unknown: true, End: end, Choices: similar}
}

func listOf(iris []string) string {
	var text strings.Builder
	for _, iri := range iris[:min(len(iris), listedMeanings)] {
		text.WriteString("\n  " + rdf.IRI(iri).String())
	}
	if len(iris) > listedMeanings {
		text.WriteString("\n  and more")
	}
	return text.String()
}

func (s *search) lookUpInIndex(text string) (meanings, similar []string) {
	if s.names == nil {
		return nil, nil
	}
	hits := s.names.Lookup(text, listedMeanings+1)
	for _, hit := range hits {
		if hit.Exact && hit.Score == hits[0].Score && iri.IsWritable(hit.IRI) {
			meanings = append(meanings, hit.IRI)
		} else {
			similar = append(similar, hit.IRI)
		}
	}
	return meanings, similar
}

// lookUpInData finds the entities with exactly that name. Main names come before other ones.
func (s *search) lookUpInData(ctx context.Context, text string) ([]string, error) {
	const mostRows = 200
	named := build.Join(build.Values(varOther, []rdf.Term{rdf.String(text), rdf.LangString(text, "en")}), build.Triple(build.Var(varNode), build.Var(varPredicate), build.Var(varOther)))
	rows, err := s.ask(ctx, s.Federation, build.Limit(build.Select(build.Filter(named, build.Call("ISIRI", varNode), isNaming()), varNode, varPredicate), mostRows))
	var main, other []string
	for _, row := range rows {
		switch name := row[0].Value(); {
		case !iri.IsWritable(name):
		case labels.Rank(row[1].Value()) < labels.Alternative:
			main = append(main, name)
		default:
			other = append(other, name)
		}
	}
	if len(main) == 0 {
		main = other
	}
	slices.Sort(main)
	return slices.Compact(main), err
}

// isNaming accepts the predicates that are called what naming ones are in most vocabularies.
func isNaming() sparql.Expr {
	return build.Call("REGEX", build.Call("STR", varPredicate), build.Constant(rdf.String("(label|name|title)$")), build.Constant(rdf.String("i")))
}

// label names the nodes, classes and predicates of a result. What cannot be read keeps the end of its IRI.
func (s *search) label(ctx context.Context, result *Result) {
	var iris []rdf.Term
	for _, name := range slices.Sorted(maps.Keys(result.Labels)) {
		if result.Labels[name] = s.names.Label(name); iri.IsWritable(name) {
			iris = append(iris, rdf.IRI(name))
		}
	}
	if s.names != nil {
		return
	}
	const namesPerIRI = 20
	language := build.Call("LANG", varOther)
	readable := build.Call("||", build.Call("=", language, build.Constant(rdf.String(""))), build.Call("LANGMATCHES", language, build.Constant(rdf.String("en"))))
	names := build.Filter(build.Join(build.Values(varNode, iris), build.Triple(build.Var(varNode), build.Var(varPredicate), build.Var(varOther))), build.Call("ISLITERAL", varOther), isNaming(), readable)
	rows, err := s.ask(ctx, s.Federation, build.Limit(build.Select(names, varNode, varPredicate, varOther), namesPerIRI*len(iris)))
	if err != nil {
		result.Notes = append(result.Notes, "the labels could not be read")
		return
	}
	maps.Copy(result.Labels, labels.Choose(rows))
}
