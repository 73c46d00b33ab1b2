package ledger

import (
	"maps"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Change is the most that a write can do to a backend.
type Change struct {
	// Inserted quads are known in full. One without a graph may land in any.
	Inserted []rdf.Quad `json:"-"`
	// Deleted bounds, for each predicate, the triples that go. DeletesAny lifts all bounds.
	Deleted    map[string]int64 `json:"deleted,omitempty"`
	DeletesAny bool             `json:"deletes_any,omitempty"`
	// Rewritten predicates may gain any triple, and with All so may every other.
	Rewritten []string `json:"rewritten,omitempty"`
	All       bool     `json:"all,omitempty"`
}

// unbounded is more triples than any store has.
const unbounded = 1 << 50

// Announcement is the change to some predicates, or to any if none is named.
func Announcement(predicates ...string) Change {
	return Change{Rewritten: predicates, All: len(predicates) == 0}
}

// ChangeOf returns what an update can do. A nil one could not be parsed, and so can do anything.
func ChangeOf(update *sparql.Update) Change {
	c := Change{Deleted: map[string]int64{}, All: update == nil}
	if update == nil {
		return c
	}
	for _, operation := range update.Operations {
		switch o := operation.(type) {
		case *sparql.InsertData:
			c.insert(o.Quads)
		case *sparql.DeleteData:
			c.remove(o.Quads, 1)
		case *sparql.DeleteWhere:
			c.remove(o.Quads, unbounded)
		case *sparql.Modify:
			c.remove(o.Delete, unbounded)
			for _, quad := range o.Insert {
				c.rewrite(quad.Triple.P)
			}
		case *sparql.Manage:
			c.DeletesAny = c.DeletesAny || o.Verb != sparql.Create
		default:
			c.All = true
		}
	}
	return c
}

// isKnown is false for a relative IRI, which the backend resolves against a base of its own.
func isKnown(node sparql.Node) bool {
	return !node.IsVar() && (!node.Term.IsIRI() || iri.IsAbsolute(node.Term.Value())) && (!node.Term.IsLiteral() || iri.IsAbsolute(node.Term.Datatype()))
}

func (c *Change) insert(quads []sparql.Quad) {
	for _, quad := range quads {
		t := quad.Triple
		// Some stores give a new blank node an IRI.
		if isKnown(t.S) && isKnown(t.P) && isKnown(t.O) && isKnown(quad.Graph) && !t.S.Term.HasBlank() && !t.O.Term.HasBlank() {
			c.Inserted = append(c.Inserted, rdf.Quad{S: t.S.Term, P: t.P.Term, O: t.O.Term, G: quad.Graph.Term})
		} else {
			c.rewrite(t.P)
		}
	}
}

func (c *Change) rewrite(predicate sparql.Node) {
	if !isKnown(predicate) {
		c.All = true
	} else if !slices.Contains(c.Rewritten, predicate.Term.Value()) {
		c.Rewritten = append(c.Rewritten, predicate.Term.Value())
	}
}

func (c *Change) remove(quads []sparql.Quad, each int64) {
	for _, quad := range quads {
		if predicate := quad.Triple.P; isKnown(predicate) {
			c.Deleted[predicate.Term.Value()] = min(c.Deleted[predicate.Term.Value()]+each, unbounded)
		} else {
			c.DeletesAny = true
		}
	}
}

// Outline returns a change that covers c without knowing its terms or numbers.
func (c Change) Outline() Change { return Change{}.And(c) }

// And returns the outline of both changes.
func (c Change) And(other Change) Change {
	both := Change{Deleted: map[string]int64{}, DeletesAny: c.DeletesAny || other.DeletesAny, All: c.All || other.All}
	if both.All {
		return Change{All: true}
	}
	for _, each := range []Change{c, other} {
		both.Rewritten = append(both.Rewritten, each.Rewritten...)
		for _, quad := range each.Inserted {
			both.Rewritten = append(both.Rewritten, quad.P.Value())
		}
		for predicate := range each.Deleted {
			both.Deleted[predicate] = unbounded
		}
	}
	both.Rewritten = slices.Compact(slices.Sorted(slices.Values(both.Rewritten)))
	return both
}

// Equal compares two outlines.
func (c Change) Equal(other Change) bool {
	return c.All == other.All && c.DeletesAny == other.DeletesAny && slices.Equal(c.Rewritten, other.Rewritten) && maps.Equal(c.Deleted, other.Deleted)
}

// Split divides a change into one for each predicate. What concerns them all has the empty key.
func (c Change) Split() map[string]Change {
	if c.All {
		return map[string]Change{"": {All: true}}
	}
	pieces := map[string]Change{}
	edit := func(predicate string, change func(*Change)) {
		piece := pieces[predicate]
		change(&piece)
		pieces[predicate] = piece
	}
	for _, quad := range c.Inserted {
		edit(quad.P.Value(), func(piece *Change) { piece.Inserted = append(piece.Inserted, quad) })
	}
	for predicate, triples := range c.Deleted {
		edit(predicate, func(piece *Change) { piece.Deleted = map[string]int64{predicate: triples} })
	}
	for _, predicate := range c.Rewritten {
		edit(predicate, func(piece *Change) { piece.Rewritten = []string{predicate} })
	}
	if c.DeletesAny {
		pieces[""] = Change{DeletesAny: true}
	}
	return pieces
}
