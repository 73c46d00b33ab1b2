package fingerprint

import (
	"bytes"
	"fmt"
	"os"
	"testing"
)

func numberedCodes(label string, count int) []Code {
	codes := make([]Code, count)
	for i := range codes {
		codes[i] = Code(fmt.Sprintf(`*(0>1 "%s%d" *)`, label, i))
	}
	return codes
}

func TestFalsePositives(t *testing.T) {
	others := numberedCodes("other", 200_000)
	for _, size := range []int{0, 1, 3, 10, 20, 52, 100, 244, 500, 1000, 20_000} {
		codes := numberedCodes("held", size)
		filter := NewFilter(codes)
		for _, code := range codes {
			if !filter.MayContain(code) {
				t.Fatalf("lost %s", code)
			}
		}
		wrong := 0
		for _, code := range others {
			if filter.MayContain(code) {
				wrong++
			}
		}
		rate := 100 * float64(wrong) / float64(len(others))
		t.Logf("%d codes: %.3f%%", size, rate)
		if rate > 0.1 {
			t.Errorf("%d codes: over 0.1%%", size)
		}
	}
}

func TestStoredFilter(t *testing.T) {
	data, err := os.ReadFile("testdata/filter-v1.bin")
	if err != nil {
		t.Fatal(err)
	}
	var filter Filter
	if err := filter.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	for i, code := range numberedCodes("held", 40) {
		if filter.MayContain(code) != (i < 20) {
			t.Errorf("wrong answer for %s", code)
		}
	}
	for _, damaged := range [][]byte{nil, data[:len(data)-1], {filterVersion + 1}} {
		if filter.UnmarshalBinary(damaged) == nil {
			t.Errorf("accepted %x", damaged)
		}
	}
}

func FuzzFilter(f *testing.F) {
	seed, _ := NewFilter(numberedCodes("held", 5)).MarshalBinary()
	f.Add(seed)
	f.Add([]byte{filterVersion})
	f.Fuzz(func(t *testing.T, data []byte) {
		var filter Filter
		if filter.UnmarshalBinary(data) != nil {
			return
		}
		filter.MayContain("*")
		if again, _ := filter.MarshalBinary(); !bytes.Equal(again, data) {
			t.Errorf("read %x, wrote %x", data, again)
		}
	})
}
