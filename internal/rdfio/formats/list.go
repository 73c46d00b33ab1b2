package formats

import "github.com/sparqlsieve/sparqlsieve/rdf"

// listBuilder states an RDF collection, one item at a time.
type listBuilder struct {
	blanks     *blankNodes
	emit       func(subject, predicate, object rdf.Term) error
	head, last rdf.Term
}

func (l *listBuilder) add(item rdf.Term) error {
	cell := l.blanks.fresh()
	if err := l.link(cell); err != nil {
		return err
	}
	return l.emit(cell, rdf.IRI(rdf.First), item)
}

// end closes the collection and returns its head.
func (l *listBuilder) end() (rdf.Term, error) {
	err := l.link(rdf.IRI(rdf.Nil))
	return l.head, err
}

func (l *listBuilder) link(cell rdf.Term) error {
	previous := l.last
	l.last = cell
	if previous.IsZero() {
		l.head = cell
		return nil
	}
	return l.emit(previous, rdf.IRI(rdf.Rest), cell)
}
