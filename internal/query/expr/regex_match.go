package expr

import (
	"io"
	"iter"
	"regexp"
	"strings"
	"unicode/utf8"
)

// mostSteps bounds one call of package regexp, which cannot be interrupted. A search takes up to a step
// for each instruction and byte, and a search for all matches may repeat that for each byte.
const mostSteps = 1 << 24

// meteredText ends early once the query has failed.
type meteredText struct {
	strings.Reader
	ctx          *Context
	stepsPerRune int
}

func (t *meteredText) ReadRune() (rune, int, error) {
	if t.ctx.spend(t.stepsPerRune); t.ctx.err != nil {
		return 0, 0, io.EOF
	}
	return t.Reader.ReadRune()
}

func (c *Context) metered(p *pattern, text string) io.RuneReader {
	return &meteredText{*strings.NewReader(text), c, p.instructions}
}

func (p *pattern) stepsFor(text string) int64 { return int64(p.instructions) * int64(len(text)) }

func (c *Context) isMatch(p *pattern, text string) bool {
	if p.stepsFor(text) > mostSteps {
		return p.re.MatchReader(c.metered(p, text))
	}
	c.spend(int(p.stepsFor(text)))
	return p.re.MatchString(text)
}

// matches yields the offsets of each match and its groups, as FindAllStringSubmatchIndex lists them.
func (c *Context) matches(p *pattern, text string) iter.Seq[[]int] {
	if steps := p.stepsFor(text); steps > mostSteps/int64(len(text)+1) {
		return c.matchesOneByOne(p, text)
	}
	return func(yield func([]int) bool) {
		c.spend(int(p.stepsFor(text)))
		for _, match := range p.re.FindAllStringSubmatchIndex(text, -1) {
			if !yield(match) {
				return
			}
		}
	}
}

func (c *Context) matchesOneByOne(p *pattern, text string) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for from, lastEnd := 0, -1; from <= len(text) && c.err == nil; {
			match := c.firstMatch(p, text, from)
			if match == nil || match[1] > lastEnd && !yield(match) {
				return
			}
			if from, lastEnd = match[1], match[1]; match[0] == match[1] {
				_, width := utf8.DecodeRuneInString(text[from:])
				from += max(width, 1)
			}
		}
	}
}

// firstMatch searches from an offset. It begins a character before that, since ^ and \b look at it.
func (c *Context) firstMatch(p *pattern, text string, from int) []int {
	if from == 0 {
		return p.re.FindReaderSubmatchIndex(c.metered(p, text))
	}
	if p.afterAny == nil {
		var err error
		if p.afterAny, err = regexp.Compile("(?s:.)(" + p.re.String() + ")"); err != nil {
			c.fail(&UnsupportedRegexError{p.re.String(), reasonTooLarge})
			return nil
		}
	}
	_, width := utf8.DecodeLastRuneInString(text[:from])
	match := p.afterAny.FindReaderSubmatchIndex(c.metered(p, text[from-width:]))
	if match == nil {
		return nil
	}
	for i, offset := range match {
		if offset >= 0 {
			match[i] += from - width
		}
	}
	return match[2:]
}
