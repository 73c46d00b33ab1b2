package bytescan

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFirstMarkIsThatOfAByteWiseSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	edges := []byte{0, 1, ' ', '!', '"', '#', 'a', 0x7f, 0x80, 0x81, 0xa2, 0xff}
	for range 20_000 {
		text := make([]byte, Width)
		for i := range text {
			text[i] = edges[random.IntN(len(edges))]
		}
		limit, wanted, high := byte(random.IntN(0x81)), edges[random.IntN(len(edges))], random.IntN(4) == 0
		word := Load(text)
		marks := word.Below(limit) | word.Equal(wanted)
		if high {
			marks |= word.BeyondASCII()
		}
		want := slices.IndexFunc(append(text, wanted), func(c byte) bool { return c < limit || c == wanted || high && c >= 0x80 })
		if got := marks.First(); got != want {
			t.Fatalf("in %q, below %#x, equal to %#x or high (%t): got %d, want %d", text, limit, wanted, high, got, want)
		}
	}
}
