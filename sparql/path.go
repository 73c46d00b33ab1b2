package sparql

// Path is a property path.
type Path interface{ isPath() }

// Link is a path of one predicate, given by its IRI.
type Link string

// Inverse is ^path.
type Inverse struct{ Path Path }

// Sequence is left/right.
type Sequence struct{ Left, Right Path }

// Alternative is left|right.
type Alternative struct{ Left, Right Path }

// ZeroOrMore is path*.
type ZeroOrMore struct{ Path Path }

// OneOrMore is path+.
type OneOrMore struct{ Path Path }

// ZeroOrOne is path?.
type ZeroOrOne struct{ Path Path }

// NegatedSet is one forward step by any predicate but these. A set with
// inverse members is parsed to an Inverse, or an Alternative with one.
type NegatedSet struct{ IRIs []string }

func (Link) isPath()         {}
func (*Inverse) isPath()     {}
func (*Sequence) isPath()    {}
func (*Alternative) isPath() {}
func (*ZeroOrMore) isPath()  {}
func (*OneOrMore) isPath()   {}
func (*ZeroOrOne) isPath()   {}
func (*NegatedSet) isPath()  {}
