package sparql

import "math"

// builtinArity returns how many arguments the built-in function with this
// upper-case keyword takes.
func builtinArity(name string) (least, most int, ok bool) {
	switch name {
	case "RAND", "NOW", "UUID", "STRUUID":
		return 0, 0, true
	case "BNODE":
		return 0, 1, true
	case "CONCAT", "COALESCE":
		return 0, math.MaxInt, true
	case "STR", "LANG", "DATATYPE", "BOUND", "IRI", "ABS", "CEIL", "FLOOR", "ROUND", "STRLEN", "UCASE", "LCASE",
		"ENCODE_FOR_URI", "YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ",
		"MD5", "SHA1", "SHA256", "SHA384", "SHA512", "ISIRI", "ISBLANK", "ISLITERAL", "ISNUMERIC":
		return 1, 1, true
	case "LANGMATCHES", "CONTAINS", "STRSTARTS", "STRENDS", "STRBEFORE", "STRAFTER", "STRLANG", "STRDT", "SAMETERM":
		return 2, 2, true
	case "REGEX", "SUBSTR":
		return 2, 3, true
	case "ISTRIPLE", "SUBJECT", "PREDICATE", "OBJECT", "LANGDIR", "HASLANG", "HASLANGDIR":
		return 1, 1, true
	case "IF", "TRIPLE", "STRLANGDIR":
		return 3, 3, true
	case "REPLACE":
		return 3, 4, true
	}
	return 0, 0, false
}

func isSetFunction(name string) bool {
	switch name {
	case "COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT":
		return true
	}
	return false
}

// precedence orders the levels of the expression grammar, loosest first.
type precedence uint8

const (
	notBinary precedence = iota
	disjunction
	conjunction
	relational
	additive
	multiplicative
	unary
	primary
)

func binaryPrecedence(operator string) precedence {
	switch operator {
	case "||":
		return disjunction
	case "&&":
		return conjunction
	case "=", "!=", "<", ">", "<=", ">=":
		return relational
	case "+", "-":
		return additive
	case "*", "/":
		return multiplicative
	}
	return notBinary
}

func call(name string, args ...Expr) *Call { return &Call{name, args} }

// IsNewIn12 reports whether the Func of a [Call] is one that SPARQL 1.1 lacks.
func IsNewIn12(name string) bool {
	switch name {
	case "TRIPLE", "ISTRIPLE", "SUBJECT", "PREDICATE", "OBJECT", "LANGDIR", "HASLANG", "HASLANGDIR", "STRLANGDIR":
		return true
	}
	return false
}
