package tpf

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const (
	hydra = "http://www.w3.org/ns/hydra/core#"
	void  = "http://rdfs.org/ns/void#"
	sd    = "http://www.w3.org/ns/sparql-service-description#"
	dc    = "http://purl.org/dc/terms/"

	primaryTopic = "http://xmlns.com/foaf/0.1/primaryTopic"
)

// token is a term and the bytes of the body that spell it. It has no bytes if end is 0.
type token struct {
	rdf.Term
	start, end int
}

type statement struct {
	s, p, o, g token
	// control is set for metadata and hypermedia controls.
	control bool
}

// Page is a server's response, split into data and controls.
type Page struct {
	body       []byte
	json       bool
	quadLines  bool
	url        string
	statements []statement
	// relative says that the body has IRIs that depend on its URL.
	relative bool
	// alias is the dataset's location according to its search form.
	alias string
	asked Fragment
}

// Parse reads the response to a request for requestURL. It keeps body.
func Parse(contentType string, body []byte, requestURL string) (*Page, error) {
	if !Supports(contentType) {
		return nil, fmt.Errorf("%q is not a format of fragments that can be read", contentType)
	}
	p := &Page{body: body, json: isJSON(contentType), quadLines: bareType(contentType) == "application/n-quads", url: requestURL}
	var err error
	if p.json {
		p.statements, err = readJSONLD(body, requestURL)
	} else {
		p.statements, p.relative, err = readTurtle(string(body), requestURL)
	}
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", bareType(contentType), err)
	}
	p.classify()
	return p, nil
}

// Fragment returns the request's pattern and the page's data triples.
func (p *Page) Fragment() Fragment {
	fragment := p.asked
	fragment.Triples = [][3]string{}
	for _, st := range p.statements {
		if !st.control {
			fragment.Triples = append(fragment.Triples, [3]string{st.s.String(), st.p.String(), normalised(st.o.Term).String()})
		} else if st.p.Value() == hydra+"next" || st.p.Value() == hydra+"nextPage" {
			fragment.More = true
		}
	}
	return fragment
}

// HasControls reports whether the document has a search form, as every fragment must.
func (p *Page) HasControls() bool { return p.alias != "" }

func (p *Page) classify() {
	graph := p.metadataGraph()
	form := p.searchForm(graph)
	if template := p.object(form, hydra+"template"); !template.IsZero() {
		p.alias, _ = splitLocation(template.Value())
	}
	names := p.parameterNames(form)
	p.asked = requested(p.url, [3]string(names[:3]))
	if graph.IsZero() {
		p.classifyMixed()
		return
	}
	for i := range p.statements {
		p.statements[i].control = p.statements[i].g.Term == graph
	}
}

// metadataGraph finds the graph that is about this page, or returns the zero
// Term. The data may hold graphs with the metadata of other servers.
func (p *Page) metadataGraph() rdf.Term {
	location, _ := splitLocation(p.url)
	selfDescribing := map[rdf.Term]bool{}
	for _, st := range p.statements {
		topic := st.p.Value() == primaryTopic && st.s.Term == st.g.Term
		if topic && isAt(st.o.Term, location) || st.p.Value() == hydra+"search" && isAt(st.s.Term, location) {
			return st.g.Term
		}
		if topic {
			selfDescribing[st.g.Term] = true
		}
	}
	for _, st := range p.statements {
		if st.p.Value() == hydra+"search" && selfDescribing[st.g.Term] {
			return st.g.Term
		}
	}
	return rdf.Term{}
}

func isAt(term rdf.Term, location string) bool {
	termLocation, _ := splitLocation(term.Value())
	return term.IsIRI() && location != "" && sameLocation(termLocation, location)
}

// searchForm prefers the form of the dataset that was asked for to those that
// an index or the data describes. A server may know itself by another host name.
func (p *Page) searchForm(graph rdf.Term) rdf.Term {
	location, _ := splitLocation(p.url)
	_, path := hostAndPath(location)
	var best rdf.Term
	bestRank := -1
	for _, st := range p.statements {
		if st.p.Value() != hydra+"template" || st.g.Term != graph {
			continue
		}
		formLocation, _ := splitLocation(st.o.Value())
		rank := 0
		if _, formPath := hostAndPath(formLocation); sameLocation(formLocation, location) {
			rank = 2
		} else if formPath == path {
			rank = 1
		}
		if rank > bestRank {
			best, bestRank = st.s.Term, rank
		}
	}
	return best
}

func (p *Page) object(subject rdf.Term, predicate string) rdf.Term {
	for _, st := range p.statements {
		if st.s.Term == subject && st.p.Value() == predicate {
			return st.o.Term
		}
	}
	return rdf.Term{}
}

func (p *Page) parameterNames(form rdf.Term) (names [4]string) {
	const maxMappings = 16
	usual, mappings := usualNames(), 0
	copy(names[:], usual[:])
	for _, st := range p.statements {
		if st.s.Term != form || st.p.Value() != hydra+"mapping" || mappings == maxMappings {
			continue
		}
		mappings++
		property := p.object(st.o.Term, hydra+"property").Value()
		at := slices.Index([]string{rdf.Namespace + "subject", rdf.Namespace + "predicate", rdf.Namespace + "object", sd + "graph"}, property)
		if name := p.object(st.o.Term, hydra+"variable").Value(); at >= 0 && name != "" {
			names[at] = name
		}
	}
	return names
}

// classifyMixed is for formats without graphs. A triple is a control if it does
// not match the pattern, or if it describes the dataset, the page or the search
// form in the vocabularies for that.
func (p *Page) classifyMixed() {
	location, _ := splitLocation(p.url)
	own := func(term rdf.Term) bool { return isAt(term, location) || isAt(term, p.alias) }
	formParts := map[rdf.Term]bool{}
	for _, link := range [...]string{hydra + "search", hydra + "mapping"} {
		for _, st := range p.statements {
			if st.p.Value() == link && (own(st.s.Term) || formParts[st.s.Term]) {
				formParts[st.o.Term] = true
			}
		}
	}
	for i, st := range p.statements {
		p.statements[i].control = !p.matches(st) || formParts[st.s.Term] ||
			own(st.s.Term) && isDescription(st) || own(st.o.Term) && st.p.Value() == hydra+"member"
	}
}

// matches lets any literal match another, since servers differ in which they take for equal.
func (p *Page) matches(st statement) bool {
	for i, term := range [...]rdf.Term{st.s.Term, st.p.Term, st.o.Term} {
		wanted := p.asked.Pattern[i]
		if wanted != "" && !term.IsBlank() && (wanted[0] != '"' || !term.IsLiteral()) && wanted != term.String() {
			return false
		}
	}
	return true
}

func isDescription(st statement) bool {
	word := st.p.Value()
	if word == rdf.Type {
		word = st.o.Value()
	}
	return strings.HasPrefix(word, hydra) || strings.HasPrefix(word, void) || strings.HasPrefix(word, sd) ||
		word == dc+"title" || word == dc+"description" || word == dc+"source" || word == primaryTopic
}
