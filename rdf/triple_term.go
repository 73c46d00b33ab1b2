package rdf

import (
	"strconv"
	"strings"
	"unique"
)

// TripleTerm returns a triple as a term. It does not check that the triple is legal RDF.
func TripleTerm(t Triple) Term {
	// Each part is its kind and four texts behind their lengths, so equal triples have equal values.
	var value []byte
	for _, part := range [...]Term{t.S, t.P, t.O} {
		var class termClass
		if !part.IsZero() {
			class = part.class.Value()
		}
		value = append(value, '0'+byte(class.kind))
		for _, text := range [...]string{class.datatype, class.language, class.direction, part.value} {
			value = append(append(strconv.AppendInt(value, int64(len(text)), 10), ':'), text...)
		}
	}
	return Term{string(value), tripleClass}
}

// IsTriple reports whether t is a triple term.
func (t Term) IsTriple() bool { return t.class == tripleClass }

// Triple returns the parts of a triple term, and the zero Triple for any other term.
func (t Term) Triple() Triple {
	var parts [3]Term
	for i, rest := 0, t.value; t.IsTriple() && i < len(parts) && rest != ""; i++ {
		kind := Kind(rest[0] - '0')
		rest = rest[1:]
		var texts [4]string
		for j := range texts {
			digits, after, _ := strings.Cut(rest, ":")
			length, err := strconv.Atoi(digits)
			if err != nil || length < 0 || length > len(after) {
				return Triple{}
			}
			texts[j], rest = after[:length], after[length:]
		}
		if kind != KindNone {
			parts[i] = Term{texts[3], unique.Make(termClass{kind, texts[0], texts[1], texts[2]})}
		}
	}
	return Triple{parts[0], parts[1], parts[2]}
}

// Leaves yields t itself or, for a triple term, all terms within it that are none.
func (t Term) Leaves(yield func(Term) bool) { t.eachLeaf(yield) }

func (t Term) eachLeaf(yield func(Term) bool) bool {
	if !t.IsTriple() {
		return yield(t)
	}
	triple := t.Triple()
	return triple.S.eachLeaf(yield) && triple.P.eachLeaf(yield) && triple.O.eachLeaf(yield)
}

// HasBlank reports whether t is a blank node, or a triple term with one in it.
func (t Term) HasBlank() bool {
	return t.IsBlank() || t.IsTriple() && !t.eachLeaf(func(leaf Term) bool { return !leaf.IsBlank() })
}

// Map returns t with each of its [Term.Leaves] replaced.
func (t Term) Map(replace func(Term) Term) Term {
	if !t.IsTriple() {
		return replace(t)
	}
	triple := t.Triple()
	return TripleTerm(Triple{triple.S.Map(replace), triple.P.Map(replace), triple.O.Map(replace)})
}

// IsLegal reports whether RDF allows each of a triple's terms in its place.
func (t Triple) IsLegal() bool {
	return (t.S.IsIRI() || t.S.IsBlank()) && t.P.IsIRI() && !t.O.IsZero() && (!t.O.IsTriple() || t.O.Triple().IsLegal())
}
