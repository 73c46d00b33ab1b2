package index

import (
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// arena copies strings side by side. A term may share the memory of a whole response, and a copy of its own would be padded.
type arena struct{ block strings.Builder }

func (a *arena) copy(text string) string {
	const smallest, largest = 1 << 10, 1 << 20
	if a.block.Cap()-a.block.Len() < len(text) {
		size := min(max(2*a.block.Cap(), smallest), largest)
		a.block.Reset()
		a.block.Grow(max(size, len(text)))
	}
	a.block.WriteString(text)
	return a.block.String()[a.block.Len()-len(text):]
}

// numbering gives strings consecutive numbers, in a fifth of the memory that a map would take for it.
type numbering struct {
	texts []string
	// slots is a hash table with linear probing, of numbers plus one.
	slots []int32
	// known, if set, returns a copy of a text that exists already, or "".
	known func(text string) string
	arena
}

func (n *numbering) slot(text string) *int32 {
	for i := xxhash.Sum64String(text); ; i++ {
		if slot := &n.slots[i&uint64(len(n.slots)-1)]; *slot == 0 || n.texts[*slot-1] == text {
			return slot
		}
	}
}

func (n *numbering) of(text string) int32 {
	if 3*len(n.texts) >= 2*len(n.slots) {
		n.slots = make([]int32, max(16, 2*len(n.slots)))
		for number, known := range n.texts {
			*n.slot(known) = int32(number + 1)
		}
	}
	slot := n.slot(text)
	if *slot == 0 {
		var kept string
		if n.known != nil {
			kept = n.known(text)
		}
		if kept == "" {
			kept = n.copy(text)
		}
		n.texts = append(n.texts, kept)
		*slot = int32(len(n.texts))
	}
	return *slot - 1
}

// order lists the numbers in the order of their texts.
func (n *numbering) order() []int32 {
	numbers := make([]int32, len(n.texts))
	for i := range numbers {
		numbers[i] = int32(i)
	}
	slices.SortFunc(numbers, func(a, b int32) int { return strings.Compare(n.texts[a], n.texts[b]) })
	return numbers
}
