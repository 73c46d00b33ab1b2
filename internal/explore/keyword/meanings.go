package keyword

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/index"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
)

// Meaning says how some of the words were read.
type Meaning struct {
	Words string `json:"words"`
	// Kind is "entity", "class", "predicate", "value" or "left out".
	Kind string `json:"kind"`
	// Name is that of the best fit, and Loose is set unless the words are all of it.
	Name  string `json:"name,omitempty"`
	Loose bool   `json:"loose,omitempty"`
}

// explain tells how the best reading took the words, with a note on each that the user might not expect.
func (a *Answer) explain(t *tree, content []words.Word) {

	for _, k := range t.keywords {
		kind := [...]string{index.Instance: "entity", index.OfClass: "class", index.OfPredicate: "predicate", index.OfValue: "value"}[k.Sort]
		a.Read = append(a.Read, Meaning{k.text, kind, k.Name, k.Loose})
		if k.Loose && k.Sort == index.Instance && len(k.Targets) > 1 {
			a.Notes = append(a.Notes, fmt.Sprintf("%q was read as a part of names such as %q", k.text, k.Name))
		} else if k.Loose {
			a.Notes = append(a.Notes, fmt.Sprintf("%q was read as the %s %q", k.text, kind, k.Name))
		}
	}
	for _, word := range content {
		if !slices.ContainsFunc(t.keywords, func(k *keyword) bool { return strings.Contains(k.text, word.Text) }) {
			a.Read = append(a.Read, Meaning{Words: word.Text, Kind: "left out"})
			a.Notes = append(a.Notes, fmt.Sprintf("%q fits nothing that is linked to the other words, and was left out", word.Text))
		}
	}
}
