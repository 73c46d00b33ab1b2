package catalog

import (
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Terms says what may occur at one position.
type Terms data.Terms

// Key is a term that is ready to be tested against any number of Terms.
type Key struct{ key data.Key }

// KeyOf hashes a term, folding literals that a store may take for equal.
// A blank node is tested by its kind alone, and the zero Term passes every test.
func KeyOf(term rdf.Term) Key { return Key{data.KeyOf(term)} }

func (t *Terms) known() *data.Terms { return (*data.Terms)(t) }

// Prefixes returns texts with one of which every IRI here begins. They are
// sorted, and none begins with another. If nothing is known there is just the
// empty text, and if no IRI occurs there is none. The slice must not be changed.
func (t *Terms) Prefixes() []string {
	if t == nil {
		return []string{""}
	}
	return t.known().Prefixes()
}

// MayHoldLiterals is false if no literal occurs.
func (t *Terms) MayHoldLiterals() bool { return t == nil || t.known().Kinds().Literals }

// MayHoldBlanks is false if no blank node occurs.
func (t *Terms) MayHoldBlanks() bool { return t == nil || t.known().Kinds().Blanks }

// Distinct estimates the number of different terms. It is 0 if nothing is known.
func (t *Terms) Distinct() float64 {
	if t == nil {
		return 0
	}
	return float64(t.known().Distinct())
}

// MayHold is false if no term occurs that the backend could match with key.
func (t *Terms) MayHold(key Key) bool { return t == nil || t.known().Test(key.key) == data.Passed }
