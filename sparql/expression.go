package sparql

import "github.com/sparqlsieve/sparqlsieve/rdf"

// Expr is an expression: a Var, a Constant, a *Call, an *Extension or an *Exists.
type Expr interface{ isExpr() }

// Constant is an IRI or a literal in an expression.
type Constant struct{ Term rdf.Term }

// Call applies an operator or a built-in function.
//
// Func is one of || && ! = != < > <= >= + - * / IN, "NOT IN", or a built-in's
// keyword in upper case, such as STRLEN or SAMETERM. URI and ISURI are parsed
// to IRI and ISIRI. With one argument, + and - are the unary operators. The
// first argument of IN and NOT IN is the value that is looked for.
type Call struct {
	Func string
	Args []Expr
}

// Extension calls a function that an IRI names, such as a cast.
type Extension struct {
	IRI  string
	Args []Expr
}

// Exists is EXISTS. NOT EXISTS is a Call of ! around it.
type Exists struct{ Pattern Pattern }

func (Var) isExpr()        {}
func (Constant) isExpr()   {}
func (*Call) isExpr()      {}
func (*Extension) isExpr() {}
func (*Exists) isExpr()    {}
