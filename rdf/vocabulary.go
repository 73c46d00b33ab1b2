package rdf

// Namespaces of the RDF and XML Schema vocabularies.
const (
	Namespace    = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	XSDNamespace = "http://www.w3.org/2001/XMLSchema#"
)

// IRIs that RDF syntaxes abbreviate.
const (
	Type              = Namespace + "type"
	First             = Namespace + "first"
	Rest              = Namespace + "rest"
	Nil               = Namespace + "nil"
	LangStringType    = Namespace + "langString"
	DirLangStringType = Namespace + "dirLangString"
	Reifies           = Namespace + "reifies"

	XSDString   = XSDNamespace + "string"
	XSDBoolean  = XSDNamespace + "boolean"
	XSDInteger  = XSDNamespace + "integer"
	XSDDecimal  = XSDNamespace + "decimal"
	XSDFloat    = XSDNamespace + "float"
	XSDDouble   = XSDNamespace + "double"
	XSDDateTime = XSDNamespace + "dateTime"
	XSDDate     = XSDNamespace + "date"
)
