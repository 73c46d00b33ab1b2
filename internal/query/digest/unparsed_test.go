package digest

import (
	"slices"
	"testing"
)

func TestUnclosedStringIsOneWord(t *testing.T) {
	if got := words(`ASK "a \" \" b`); !slices.Equal(got, []string{"ASK", `"a \" \" b`}) {
		t.Errorf("got %q", got)
	}
}
