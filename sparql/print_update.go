package sparql

func (p *printer) update(u *Update) {
	for i, operation := range u.Operations {
		p.writeIf(i > 0, " ; ")
		p.operation(operation)
	}
}

func (p *printer) operation(operation Operation) {
	switch o := operation.(type) {
	case *Load:
		p.verb("LOAD", o.Silent)
		p.iri(o.Source)
		if o.Into.Scope == OneGraph {
			p.write(" INTO ")
			p.graphRef(o.Into)
		}
	case *Manage:
		p.verb([...]string{Clear: "CLEAR", Drop: "DROP", Create: "CREATE"}[o.Verb], o.Silent)
		p.graphRef(o.Target)
	case *Transfer:
		p.verb([...]string{Add: "ADD", Move: "MOVE", Copy: "COPY"}[o.Verb], o.Silent)
		p.graphRef(o.From)
		p.write(" TO ")
		p.graphRef(o.To)
	case *InsertData:
		p.quads("INSERT DATA", o.Quads)
	case *DeleteData:
		p.quads("DELETE DATA", o.Quads)
	case *DeleteWhere:
		p.quads("DELETE WHERE", o.Quads)
	case *Modify:
		p.modify(o)
	}
}

func (p *printer) verb(keyword string, silent bool) {
	p.write(keyword)
	p.writeIf(silent, " SILENT")
	p.write(" ")
}

func (p *printer) graphRef(ref GraphRef) {
	p.write([...]string{OneGraph: "GRAPH ", DefaultGraph: "DEFAULT", NamedGraphs: "NAMED", AllGraphs: "ALL"}[ref.Scope])
	if ref.Scope == OneGraph {
		p.iri(ref.IRI)
	}
}

func (p *printer) modify(m *Modify) {
	p.base(m.Base)
	if !m.With.IsZero() {
		p.write("WITH ")
		p.varOrIRI(Node{Term: m.With})
		p.write(" ")
	}
	deletes := len(m.Delete) > 0
	if deletes {
		p.quads("DELETE", m.Delete)
	}
	if len(m.Insert) > 0 || !deletes {
		p.writeIf(deletes, " ")
		p.quads("INSERT", m.Insert)
	}
	p.dataset(" USING ", m.Using)
	p.labels.owner = nil
	p.whereClause(m.Where)
}

func (p *printer) quads(keyword string, quads []Quad) {
	p.write(keyword)
	p.write(" {")
	for i, quad := range quads {
		named := quad.Graph != Node{}
		if named && (i == 0 || quads[i-1].Graph != quad.Graph) {
			p.write(" GRAPH ")
			p.varOrIRI(quad.Graph)
			p.write(" {")
		}
		p.templateTriple(quad.Triple)
		p.writeIf(named && (i == len(quads)-1 || quads[i+1].Graph != quad.Graph), " }")
	}
	p.write(" }")
}
