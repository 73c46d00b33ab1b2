package tpf

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/piprate/json-gold/ld"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// noRemoteContexts keeps a response from making the gateway fetch a URL.
type noRemoteContexts struct{}

func (noRemoteContexts) LoadDocument(url string) (*ld.RemoteDocument, error) {
	return nil, fmt.Errorf("the remote context %s is not fetched", url)
}

func readJSONLD(body []byte, base string) (statements []statement, err error) {
	// The library panics on some malformed documents.
	defer func() {
		if cause := recover(); cause != nil {
			statements, err = nil, fmt.Errorf("malformed JSON-LD: %v", cause)
		}
	}()
	var document any
	if err := json.Unmarshal(body, &document); err != nil {
		return nil, err
	}
	options := ld.NewJsonLdOptions(base)
	options.DocumentLoader = noRemoteContexts{}
	result, err := ld.NewJsonLdProcessor().ToRDF(document, options)
	if err != nil {
		return nil, err
	}
	graphs := result.(*ld.RDFDataset).Graphs
	for _, name := range slices.Sorted(maps.Keys(graphs)) {
		for _, q := range graphs[name] {
			statements = append(statements, statement{s: fromNode(q.Subject), p: fromNode(q.Predicate), o: fromNode(q.Object), g: fromNode(q.Graph)})
		}
	}
	slices.SortStableFunc(statements, func(a, b statement) int { return strings.Compare(a.s.Value(), b.s.Value()) })
	return statements, nil
}

func fromNode(node ld.Node) token {
	switch node := node.(type) {
	case ld.IRI:
		return token{Term: rdf.IRI(node.Value)}
	case ld.BlankNode:
		return token{Term: rdf.Blank(strings.TrimPrefix(node.Attribute, "_:"))}
	case ld.Literal:
		if node.Language != "" {
			return token{Term: rdf.Spelled(node.Value, node.Language)}
		}
		return token{Term: rdf.Typed(node.Value, node.Datatype)}
	}
	return token{}
}

// editJSON replaces the JSON strings that spell a moved link, which keeps the
// server's context and layout. It returns nil unless the result, read from
// another URL, says exactly what it should.
func (p *Page) editJSON(moved []statement) []byte {
	replacements := map[string]string{}
	for i, st := range moved {
		before := p.statements[i].tokens()
		for position, after := range st.tokens() {
			if after != before[position] {
				replacements[before[position].Value()] = after.Value()
			}
		}
	}
	edited := replaceStrings(p.body, replacements)
	reread, err := readJSONLD(edited, "http://elsewhere.invalid/")
	if err != nil || !slices.Equal(outline(reread), outline(moved)) {
		return nil
	}
	return edited
}

func replaceStrings(body []byte, replacements map[string]string) []byte {
	var out []byte
	copied := 0
	for i := 0; i < len(body); i++ {
		if body[i] != '"' {
			continue
		}
		start := i
		for i++; body[i] != '"'; i++ { // the body is valid JSON
			if body[i] == '\\' {
				i++
			}
		}
		var text string
		if json.Unmarshal(body[start:i+1], &text) == nil && replacements[text] != "" {
			quoted, _ := json.Marshal(replacements[text]) // a string always can be
			out = append(append(out, body[copied:start]...), quoted...)
			copied = i + 1
		}
	}
	return append(out, body[copied:]...)
}

// outline lists statements without their blank nodes' labels, which depend on the reading.
func outline(statements []statement) []string {
	lines := make([]string, len(statements))
	for i, st := range statements {
		var line []byte
		for _, t := range st.tokens() {
			if !t.IsBlank() {
				line = t.Append(line)
			}
			line = append(line, ' ')
		}
		lines[i] = string(line)
	}
	slices.Sort(lines)
	return lines
}

// writeJSONLD writes the expanded form, one node object a statement.
func writeJSONLD(statements []statement) []byte {
	nodes := make([]map[string]any, len(statements))
	for i, st := range statements {
		nodes[i] = map[string]any{"@id": identifier(st.s.Term), st.p.Value(): []map[string]string{valueObject(st.o.Term)}}
		if !st.g.IsZero() {
			nodes[i] = map[string]any{"@id": identifier(st.g.Term), "@graph": []map[string]any{nodes[i]}}
		}
	}
	body, _ := json.Marshal(nodes) // maps of strings always can be
	return body
}

func identifier(term rdf.Term) string {
	if term.IsBlank() {
		return term.String()
	}
	return term.Value()
}

func valueObject(term rdf.Term) map[string]string {
	switch {
	case !term.IsLiteral():
		return map[string]string{"@id": identifier(term)}
	case term.Language() != "":
		return map[string]string{"@value": term.Value(), "@language": term.Language()}
	case term.Datatype() == rdf.XSDString:
		return map[string]string{"@value": term.Value()}
	}
	return map[string]string{"@value": term.Value(), "@type": term.Datatype()}
}
