package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// ParseUpdate parses a SPARQL 1.1 update request. Its error is a [*SyntaxError] or wraps [ErrTooDeep].
func ParseUpdate(text string, opts ParseOptions) (*Update, error) {
	var p parser
	p.start(text, opts)
	update := &Update{}
	for more := true; more; more = p.accept(";") {
		if p.prologue(); p.token.kind == tokenEnd {
			break
		}
		update.Operations = append(update.Operations, p.update1())
	}
	if p.token.kind != tokenEnd {
		p.expected(`";" or the end of the update`)
	}
	if p.err != nil {
		return nil, p.err
	}
	return update, nil
}

func (p *parser) update1() Operation {
	switch {
	case p.acceptWord("LOAD"):
		return p.load()
	case p.acceptWord("CLEAR"):
		return p.manage(Clear)
	case p.acceptWord("DROP"):
		return p.manage(Drop)
	case p.acceptWord("CREATE"):
		return p.manage(Create)
	case p.acceptWord("ADD"):
		return p.transfer(Add)
	case p.acceptWord("MOVE"):
		return p.transfer(Move)
	case p.acceptWord("COPY"):
		return p.transfer(Copy)
	}
	return p.insertOrDelete()
}

func (p *parser) load() Operation {
	load := &Load{Silent: p.acceptWord("SILENT"), Source: p.iri(), Into: GraphRef{Scope: DefaultGraph}}
	if p.acceptWord("INTO") {
		load.Into = p.graphRef()
	}
	return load
}

func (p *parser) graphRef() GraphRef {
	p.expectWord("GRAPH")
	return GraphRef{IRI: p.iri()}
}

func (p *parser) manage(verb ManageVerb) Operation {
	m := &Manage{Verb: verb, Silent: p.acceptWord("SILENT")}
	switch {
	case verb == Create, p.atWord("GRAPH"):
		m.Target = p.graphRef()
	case p.acceptWord("DEFAULT"):
		m.Target.Scope = DefaultGraph
	case p.acceptWord("NAMED"):
		m.Target.Scope = NamedGraphs
	case p.acceptWord("ALL"):
		m.Target.Scope = AllGraphs
	default:
		p.expected("GRAPH, DEFAULT, NAMED or ALL")
	}
	return m
}

func (p *parser) transfer(verb TransferVerb) Operation {
	t := &Transfer{Verb: verb, Silent: p.acceptWord("SILENT"), From: p.graphOrDefault()}
	p.expectWord("TO")
	t.To = p.graphOrDefault()
	return t
}

func (p *parser) graphOrDefault() GraphRef {
	if p.acceptWord("DEFAULT") {
		return GraphRef{Scope: DefaultGraph}
	}
	p.acceptWord("GRAPH")
	return GraphRef{IRI: p.iri()}
}

func (p *parser) insertOrDelete() Operation {
	m := &Modify{Base: p.base}
	expected := "an update operation"
	if p.acceptWord("WITH") {
		m.With, expected = rdf.IRI(p.iri()), "DELETE or INSERT"
	}
	plain := m.With.IsZero()
	switch {
	case p.acceptWord("INSERT"):
		if plain && p.acceptWord("DATA") {
			return &InsertData{p.quads(block{forbidVars: true, labels: p.labels.newBlock()})}
		}
		m.Insert = p.quads(block{})
	case p.acceptWord("DELETE"):
		if plain && p.acceptWord("DATA") {
			return &DeleteData{p.quads(block{forbidVars: true, forbidBlanks: true})}
		}
		if plain && p.acceptWord("WHERE") {
			return &DeleteWhere{p.quads(block{forbidBlanks: true})}
		}
		if m.Delete = p.quads(block{forbidBlanks: true}); p.acceptWord("INSERT") {
			m.Insert = p.quads(block{})
		}
	default:
		p.expected(expected)
	}
	m.Using = p.datasetClauses("USING")
	p.expectWord("WHERE")
	// The labels of a WHERE clause are apart from those of data and of other clauses.
	dataLabels := p.labels.owner
	p.labels.owner = nil
	m.Where = p.groupGraphPattern()
	p.labels.owner = dataLabels
	return m
}

// quads reads QuadPattern or QuadData, under the restrictions of b.
func (p *parser) quads(b block) []Quad {
	var quads []Quad
	collect := func(graph Node) {
		for _, triple := range b.triples {
			quads = append(quads, Quad{triple, graph})
		}
		b.triples = b.triples[:0]
	}
	p.open("{")
	for {
		p.triplesBlock(&b)
		collect(Node{})
		if !p.acceptWord("GRAPH") {
			break
		}
		var graph Node
		if p.token.kind == tokenVar {
			graph = p.varNode(&b)
		} else {
			graph = p.varOrIRI()
		}
		p.triplesTemplate(&b)
		collect(graph)
		p.accept(".")
	}
	p.close("}")
	return quads
}
