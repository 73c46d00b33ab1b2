package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// Update is a parsed update request. It may have no operations.
type Update struct{ Operations []Operation }

// Operation is a *Load, a *Manage, a *Transfer, an *InsertData, a *DeleteData,
// a *DeleteWhere or a *Modify.
type Operation interface{ isOperation() }

// Quad is a triple pattern in a graph. The zero Graph is the default graph.
type Quad struct {
	Triple Triple
	Graph  Node
}

// GraphScope tells which graphs a [GraphRef] means.
type GraphScope uint8

// The scopes GRAPH, DEFAULT, NAMED and ALL.
const (
	OneGraph GraphScope = iota
	DefaultGraph
	NamedGraphs
	AllGraphs
)

// GraphRef names the graphs of an operation. IRI belongs to OneGraph.
type GraphRef struct {
	Scope GraphScope
	IRI   string
}

// Load reads the document at Source into one graph or the default graph.
type Load struct {
	Source string
	Into   GraphRef
	Silent bool
}

// ManageVerb tells what a [Manage] does.
type ManageVerb uint8

// The verbs CLEAR, DROP and CREATE.
const (
	Clear ManageVerb = iota
	Drop
	Create
)

// Manage empties, removes or creates graphs.
type Manage struct {
	Verb   ManageVerb
	Target GraphRef
	Silent bool
}

// TransferVerb tells what a [Transfer] does.
type TransferVerb uint8

// The verbs ADD, MOVE and COPY.
const (
	Add TransferVerb = iota
	Move
	Copy
)

// Transfer brings the triples of one graph into another.
type Transfer struct {
	Verb     TransferVerb
	From, To GraphRef
	Silent   bool
}

// InsertData adds quads that have no variables.
type InsertData struct{ Quads []Quad }

// DeleteData removes quads that have no variables or blank nodes.
type DeleteData struct{ Quads []Quad }

// DeleteWhere removes the matches of quads that have no blank nodes.
type DeleteWhere struct{ Quads []Quad }

// Modify fills in Delete and then Insert with each solution of Where.
type Modify struct {
	// Base is the base IRI, which the IRI function needs at run time.
	Base string
	// With is the zero Term without WITH.
	With           rdf.Term
	Delete, Insert []Quad
	// Using is nil without USING and USING NAMED.
	Using *Dataset
	Where Pattern
}

func (*Load) isOperation()        {}
func (*Manage) isOperation()      {}
func (*Transfer) isOperation()    {}
func (*InsertData) isOperation()  {}
func (*DeleteData) isOperation()  {}
func (*DeleteWhere) isOperation() {}
func (*Modify) isOperation()      {}
