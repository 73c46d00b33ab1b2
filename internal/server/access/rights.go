// Package access decides who a client is and what it may do.
package access

// Rights is a set of permissions. None implies another.
type Rights uint8

// The rights.
const (
	// Read allows queries.
	Read Rights = 1 << iota
	// Write allows updates.
	Write
	// Admin allows metrics and the sight of other clients' queries.
	Admin

	// Public is what a route asks for if it is open to everybody.
	Public Rights = 0
)

// Has reports whether r includes all of needed.
func (r Rights) Has(needed Rights) bool { return r&needed == needed }

// String returns the configuration's name for a single right.
func (r Rights) String() string {
	switch r {
	case Read:
		return "read"
	case Write:
		return "write"
	case Admin:
		return "admin"
	default:
		return "several"
	}
}

func rightsNamed(names []string) Rights {
	var rights Rights
	for _, name := range names {
		for _, right := range [...]Rights{Read, Write, Admin} {
			if name == right.String() {
				rights |= right
			}
		}
	}
	return rights
}
