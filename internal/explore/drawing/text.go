package drawing

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// font is a size of text, and the room that text of this size may take.
type font struct {
	size, maxWidth float64
	maxLines       int
}

func nodeFont() font { return font{size: 14, maxWidth: 170, maxLines: 3} }
func noteFont() font { return font{size: 11, maxWidth: 170, maxLines: 1} }
func edgeFont() font { return font{size: 12, maxWidth: 150, maxLines: 4} }

// block is text that has been broken into lines.
type block struct {
	font  font
	lines []string
}

func (f font) lineHeight() float64 { return 1.25 * f.size }

// measure errs on the wide side, because the viewer chooses the typeface.
func (f font) measure(text string) (total float64) {
	for _, r := range text {
		total += f.size * advance(r)
	}
	return total
}

func advance(r rune) float64 {
	switch kind := width.LookupRune(r).Kind(); {
	case unicode.Is(unicode.Mn, r):
		return 0
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth || strings.ContainsRune("mwMW@%…", r):
		return 1
	case strings.ContainsRune(" fijlrtI.,:;'|/()-", r):
		return 0.38
	case unicode.IsUpper(r):
		return 0.76
	}
	return 0.64
}

// wrap breaks text at spaces where it can, and ends with an ellipsis what does not fit.
func (f font) wrap(text string) block {
	b := block{font: f}
	rest := strings.Join(strings.Fields(text), " ")
	for rest != "" {
		end := f.fitting(rest)
		if end < len(rest) && len(b.lines) == f.maxLines-1 {
			b.lines = append(b.lines, rest[:end]+"…")
			break
		}
		if end < len(rest) {
			if gap := strings.LastIndexAny(rest[:end+1], " /#_-"); gap > 0 {
				end = gap + 1
			}
		}
		b.lines, rest = append(b.lines, strings.TrimSpace(rest[:end])), strings.TrimSpace(rest[end:])
	}
	return b
}

// fitting returns how many bytes of text fit on a line.
func (f font) fitting(text string) int {
	used := 0.0
	for i, r := range text {
		if used += f.size * advance(r); used > f.maxWidth {
			return i
		}
	}
	return len(text)
}

func (b block) width() (widest float64) {
	for _, line := range b.lines {
		widest = max(widest, b.font.measure(line))
	}
	return widest
}

func (b block) height() float64 { return float64(len(b.lines)) * b.font.lineHeight() }

// narrowed breaks lines sooner, and allows more of them.
func (f font) narrowed(narrow bool) font {
	if narrow {
		f.maxWidth, f.maxLines = 112, f.maxLines+1
	}
	return f
}
