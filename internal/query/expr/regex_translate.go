package expr

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxTranslatedBytes = 1 << 20
	maxRegexDepth      = 200
	// maxClassRanges bounds the work on character classes, whose escapes stand for hundreds of ranges.
	maxClassRanges = 1 << 18
	endOfPattern   = -1
)

// regexMode holds the flags that the translator applies itself.
type regexMode struct{ ignoreCase, dotAll, multiLine, ignoreSpace bool }

func (m *regexMode) set(flag rune, on bool) (known bool) {
	switch flag {
	case 'i':
		m.ignoreCase = on
	case 's':
		m.dotAll = on
	case 'm':
		m.multiLine = on
	case 'x':
		m.ignoreSpace = on
	default:
		return false
	}
	return true
}

// translator rewrites an XPath regular expression in Go's syntax.
//
// It also accepts what common stores accept beyond XPath: inline flags such as
// (?i), a backslash before any punctuation, and the ASCII word boundaries \b and \B.
type translator struct {
	regexMode
	source, rest string
	out          strings.Builder
	// inClass is the depth of character classes, where the x flag keeps white space.
	inClass, depth, ranges int
	err                    error
}

// translateRegex fails with errInvalidRegex or an *UnsupportedRegexError.
func translateRegex(source, flags string) (string, error) {
	t := translator{source: source, rest: source}
	for _, flag := range flags {
		if flag != 'q' && !t.set(flag, true) {
			return "", errInvalidRegex
		}
	}
	if !utf8.ValidString(source) {
		return "", errInvalidRegex
	}
	if strings.Contains(flags, "q") {
		t.literal(source)
		return t.out.String(), t.err
	}
	t.branches()
	if t.peek() != endOfPattern {
		t.invalid()
	}
	return t.out.String(), t.err
}

// stop keeps the first error and ends the input, which unwinds the parser.
func (t *translator) stop(err error) {
	if t.err == nil {
		t.err = err
	}
	t.rest = ""
}

func (t *translator) invalid() { t.stop(errInvalidRegex) }

func (t *translator) unsupported(reason string) { t.stop(&UnsupportedRegexError{t.source, reason}) }

func (t *translator) peek() rune {
	if t.ignoreSpace && t.inClass == 0 {
		t.rest = strings.TrimLeft(t.rest, whiteSpace)
	}
	if t.rest == "" {
		return endOfPattern
	}
	r, _ := utf8.DecodeRuneInString(t.rest)
	return r
}

func (t *translator) next() rune {
	r := t.peek()
	if r != endOfPattern {
		t.rest = t.rest[utf8.RuneLen(r):]
	}
	return r
}

func (t *translator) accept(r rune) bool { return t.peek() == r && t.next() == r }

func (t *translator) expect(r rune) {
	if !t.accept(r) {
		t.invalid()
	}
}

func (t *translator) emit(text string) {
	if t.out.Len()+len(text) > maxTranslatedBytes {
		t.unsupported(reasonTooLarge)
		return
	}
	t.out.WriteString(text)
}

func (t *translator) emitIf(condition bool, then, otherwise string) {
	if condition {
		t.emit(then)
	} else {
		t.emit(otherwise)
	}
}

func (t *translator) literal(text string) {
	quoted := regexp.QuoteMeta(text)
	t.emitIf(t.ignoreCase, "(?i:"+quoted+")", quoted)
}

func (t *translator) branches() {
	for r := t.peek(); r != endOfPattern && r != ')'; r = t.peek() {
		if t.accept('|') {
			t.emit("|")
		} else if t.atom() {
			t.quantifier()
		}
	}
}

// atom reports whether it read something that a quantifier can follow.
func (t *translator) atom() bool {
	switch r := t.next(); r {
	case '(':
		return t.group()
	case '[':
		t.emit(t.class().String())
	case '.':
		t.emitIf(t.dotAll, `(?s:.)`, `[^\n\r]`)
	case '^':
		t.emitIf(t.multiLine, `(?m:^)`, `(?:^)`)
	case '$':
		t.emitIf(t.multiLine, `(?m:$)`, `(?:$)`)
	case '\\':
		t.escapeAtom()
	case '?', '*', '+', '{':
		t.invalid()
	default:
		t.literal(string(r))
	}
	return true
}

func (t *translator) escapeAtom() {
	switch r := t.next(); {
	case '1' <= r && r <= '9':
		t.unsupported("back-references are not supported")
	case r == 'b' || r == 'B':
		t.emit(`(?:\` + string(r) + ")")
	default:
		if char, ok := escapedChar(r); ok {
			t.literal(string(char))
		} else {
			t.emit(t.escapedSet(r).String())
		}
	}
}

func (t *translator) group() (quantifiable bool) {
	outer, opening := t.regexMode, "("
	if t.accept('?') {
		t.inlineFlags()
		if t.accept(')') {
			return false // The flags hold until the enclosing group ends.
		}
		t.expect(':')
		opening = "(?:"
	}
	if t.depth++; t.depth > maxRegexDepth {
		t.unsupported("it nests too deeply")
	}
	t.emit(opening)
	t.branches()
	t.expect(')')
	t.emit(")")
	t.depth--
	t.regexMode = outer
	return true
}

func (t *translator) inlineFlags() {
	switch t.peek() {
	case '=', '!', '<', '>', 'P':
		t.unsupported("look-around, atomic and named groups are not supported")
	case ')':
		t.invalid()
	}
	for on := true; ; t.next() {
		if r := t.peek(); r == '-' && on {
			on = false
		} else if !t.set(r, on) {
			return
		}
	}
}

func (t *translator) quantifier() {
	switch t.peek() {
	case '?', '*', '+':
		t.emit(string(t.next()))
	case '{':
		t.next()
		t.counts()
	default:
		return
	}
	if t.accept('?') {
		t.emit("?")
	}
}

func (t *translator) counts() {
	least := t.count()
	t.emit("{" + strconv.Itoa(least))
	if t.accept(',') {
		t.emit(",")
		if t.peek() != '}' {
			most := t.count()
			if most < least {
				t.invalid()
			}
			t.emit(strconv.Itoa(most))
		}
	}
	t.expect('}')
	t.emit("}")
}

// count reads a number, stopping its growth far above what Go can repeat.
func (t *translator) count() int {
	n, found := 0, false
	for '0' <= t.peek() && t.peek() <= '9' {
		n, found = min(n*10+int(t.next()-'0'), 1_000_000), true
	}
	if !found {
		t.invalid()
	}
	return n
}
