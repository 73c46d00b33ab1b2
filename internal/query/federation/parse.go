package federation

import (
	"errors"
	"fmt"
	"maps"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// agreedPrefixes merges the members' implicit prefixes. Where two differ, the
// default backend decides; without its word the prefix must be declared.
func agreedPrefixes(options Options) map[string]string {
	agreed, disputed := map[string]string{}, map[string]bool{}
	for _, member := range options.Members {
		for prefix, namespace := range member.Prefixes {
			if other, known := agreed[prefix]; known && other != namespace {
				disputed[prefix] = true
			}
			agreed[prefix] = namespace
		}
	}
	maps.DeleteFunc(agreed, func(prefix, _ string) bool { return disputed[prefix] })
	for _, member := range options.Members {
		if member.Backend.Name() == options.DefaultBackend {
			maps.Copy(agreed, member.Prefixes)
		}
	}
	return agreed
}

// parse parses the request, and reports whether it needed implicit prefixes.
func (p *Prepared) parse() (query *sparql.Query, implicit bool, err error) {
	f := p.federation
	options := sparql.ParseOptions{Base: f.options.Base, MaxDepth: f.options.Limits.Depth}
	if limit := f.options.Limits.Patterns; limit > 0 {
		const mostInTemplate = 50_000
		options.MaxTriples = limit + mostInTemplate
	}
	query, err = sparql.ParseQuery(p.request.Text, options)
	if options.Prefixes = f.prefixes; p.sole != none {
		options.Prefixes = f.options.Members[p.sole].Prefixes
	}
	if implicit = err != nil && len(options.Prefixes) > 0; implicit {
		query, err = sparql.ParseQuery(p.request.Text, options)
	}
	if errors.Is(err, sparql.ErrTooDeep) {
		err = &backend.LimitError{Limit: "limits.depth", Detail: err.Error()}
	} else if errors.Is(err, sparql.ErrTooLarge) {
		err = &backend.LimitError{Limit: "limits.patterns", Detail: err.Error()}
	}
	return query, implicit, err
}

// knowsPrefixes reports whether the sole backend reads the request as we did.
func (p *Prepared) knowsPrefixes(query *sparql.Query) bool {
	f := p.federation
	own, err := sparql.ParseQuery(p.request.Text, sparql.ParseOptions{Base: f.options.Base, Prefixes: f.options.Members[p.sole].Prefixes, MaxDepth: f.options.Limits.Depth})
	if err != nil {
		return false
	}
	own.Dataset = query.Dataset
	return own.String() == query.String()
}

func (f *Federation) checkSize(query *sparql.Query, patterns int) error {
	if query.Dataset != nil {
		patterns *= max(len(query.Dataset.Default), 1)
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
		if c > ' ' && c != '>' && !(word && inWord) {
			tokens++
		}
		inWord = word || c == '<' || c == '?' || c == '"'
	}
	return int64(perByte*len(text) + perToken*tokens)
}
