package federation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// checkSize counts the patterns that a plan would have. It has each once for every default graph, and the list of
// named graphs once for every GRAPH with a variable. Only a product of the two lengths could outgrow the text.
func (f *Federation) checkSize(query *sparql.Query, s *survey) error {
	const namesPerPattern = 100
	patterns := s.patterns
	if dataset := query.Dataset; dataset != nil {
		patterns = patterns*max(len(dataset.Default), 1) + s.anyGraphs*len(dataset.Named)/namesPerPattern
	}
	if limit := f.options.Limits.Patterns; limit > 0 && patterns > limit {
		return &backend.LimitError{Limit: "limits.patterns", Detail: fmt.Sprintf("the query has %d patterns, more than %d", patterns, limit)}
	}
	return nil
}

// footprintOf bounds the bytes that parsing, planning and compiling a text hold, by the places where a token can begin.
func footprintOf(text string) int64 {
	const perByte, perToken, smallText = 4, 200, 4 << 10
	if len(text) < smallText {
		return 0
	}
	tokens, inWord := 0, false
	for i := range len(text) {
		c := text[i]
		word := 'a' <= c|0x20 && c|0x20 <= 'z' || '.' <= c && c <= ':' || c == '#' || c == '_' || c >= utf8.RuneSelf
		if c > ' ' && c != '>' && (!word || !inWord) {
			tokens++
		}
		inWord = word || c == '<' || c == '?' || c == '"'
	}
	return int64(perByte*len(text) + perToken*tokens)
}

// parse reads standard text, with the prefixes of the sole backend if there is one.
func (p *Prepared) parse() (*sparql.Query, error) {
	options := p.federation.parseOptions()
	if p.sole != none {
		options.Prefixes = p.federation.options.Members[p.sole].Prefixes
	}
	return parseWith(p.request.Text, options)
}

func (f *Federation) parseOptions() sparql.ParseOptions {
	options := sparql.ParseOptions{Base: f.options.Base, MaxDepth: f.options.Limits.Depth}
	if limit := f.options.Limits.Patterns; limit > 0 {
		const mostInTemplate = 50_000
		options.MaxTriples = limit + mostInTemplate
	}
	return options
}

func parseWith(text string, options sparql.ParseOptions) (*sparql.Query, error) {
	query, err := sparql.ParseQuery(text, options)
	if errors.Is(err, sparql.ErrTooDeep) {
		err = &backend.LimitError{Limit: "limits.depth", Detail: err.Error()}
	} else if errors.Is(err, sparql.ErrTooLarge) {
		err = &backend.LimitError{Limit: "limits.patterns", Detail: err.Error()}
	}
	return query, err
}

// parseAnyhow goes on to undeclared prefixes and dialects, unless the text is for a backend to read. It reports whether the text needed them.
func (p *Prepared) parseAnyhow(ctx context.Context) (query *sparql.Query, loose bool, err error) {
	query, err = p.parse()
	if _, syntax := errors.AsType[*sparql.SyntaxError](err); !syntax || p.isProxy() {
		return query, false, err
	}
	names := expander{Prepared: p, ctx: ctx, namespaces: map[string]string{}}
	options := p.federation.parseOptions()
	options.Lenient, options.Expand = !p.federation.options.Strict, names.expand
	query, err = parseWith(p.request.Text, options)
	return query, true, cmp.Or(names.err, err)
}

// isProxy reports whether the request is for one remote backend, which is to get it as it is.
func (p *Prepared) isProxy() bool {
	return p.sole != none && !p.request.Repair && !p.federation.options.Members[p.sole].Repair && p.federation.capabilitiesOf(p.sole).TakesText()
}

// readsAlike reports whether the sole backend, with its configured prefixes, reads the request as we did.
func (p *Prepared) readsAlike(query *sparql.Query) bool {
	own, err := p.parse()
	if err != nil {
		return false
	}
	own.Dataset = query.Dataset
	return own.String() == query.String()
}
