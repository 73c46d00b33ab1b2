package rawtext

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	digits  = "0123456789"
	letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

func isAlphanumeric(c rune) bool {
	return unicode.IsLetter(c) || unicode.IsDigit(c) || unicode.IsMark(c) || c == '_'
}

var inASCIINames = func() (table [256]bool) {
	for c := range rune(utf8.RuneSelf) {
		table[c] = isAlphanumeric(c)
	}
	return table
}()

// isNameSymbol covers the other characters that SPARQL allows in names, one space among them.
func isNameSymbol(c rune) bool {
	return c >= '·' && !isAlphanumeric(c) && (!unicode.IsSpace(c) || c == '\u1680')
}

// nameChar reads a character or its \u escape, and tells whether any name may hold it.
func (r *reader) nameChar(offset int) (c rune, size int, ok bool) {
	if offset < len(r.text) && r.text[offset] < utf8.RuneSelf && r.text[offset] != '\\' {
		return rune(r.text[offset]), 1, inASCIINames[r.text[offset]]
	}
	if c, size = (expansion{}).escape(r.text[offset:]); size == 0 {
		c, size = utf8.DecodeRuneInString(r.text[offset:])
	}
	return c, size, isAlphanumeric(c) || r.symbolsInNames && isNameSymbol(c)
}

func (r *reader) startsName(offset int) bool {
	c, _, ok := r.nameChar(offset)
	return ok && (c < '0' || c > '9') || r.text[offset] == ':'
}

// runEnd passes the characters of a name, and the extra ones.
func (r *reader) runEnd(start int, extra string) int {
	end := start
	for end < len(r.text) {
		if inASCIINames[r.text[end]] {
			end++
			continue
		}
		c, size, ok := r.nameChar(end)
		if !ok && !strings.ContainsRune(extra, c) {
			break
		}
		end += size
	}
	r.budget -= end - start
	return end
}

// skip passes any of some ASCII characters.
func (r *reader) skip(start int, chars string) int {
	end := len(r.text) - len(strings.TrimLeft(r.text[start:], chars))
	r.budget -= end - start
	return end
}

func (r *reader) holds(offset int, chars string) bool {
	return offset < len(r.text) && strings.IndexByte(chars, r.text[offset]) >= 0
}

// literalSuffix passes an exponent or a language tag, whose letters start no name: 1e1-ex:f().
func (r *reader) literalSuffix(s state) {
	switch i := s.offset; {
	case r.holds(i, digits+".") && r.holds(i+1, "eE"):
		if i += 2; r.holds(i, "+-") {
			i++
		}
		r.follow(s.past(r.skip(i, digits)))
	case r.holds(i, "@"):
		i = r.skip(i+1, letters)
		for r.holds(i, "-") && r.holds(i+1, letters+digits) {
			i = r.skip(i+1, letters+digits)
		}
		r.follow(s.past(i))
	}
}

// subqueryName passes Blazegraph's %name.
func (r *reader) subqueryName(s state) {
	end := r.runEnd(s.offset+1, "")
	if r.holds(end, ":") {
		end = s.offset + 1
	}
	r.other(s, end)
}

func (r *reader) nameOrWord(s state) {
	end := r.runEnd(s.offset, ".-")
	if r.holds(end, ":") {
		r.prefixedName(s, end)
		// No prefix ends in a dot.
		if end == s.offset || r.text[end-1] != '.' {
			return
		}
	}
	r.word(s, r.runEnd(s.offset, ""))
}

func (r *reader) word(s state, end int) {
	word := strings.ToUpper(expansion{}.apply(r.text[s.offset:end]))
	r.updateKeyword = r.updateKeyword || hasUpdateKeyword(word)
	s.inQuery = s.inQuery || isQueryForm(word)
	switch {
	case strings.HasSuffix(strings.TrimSuffix(word, "SILENT"), "SERVICE"), word == "SILENT" && s.context == afterService:
		r.follow(s.past(end).then(afterService))
	case word == "BASE":
		r.follow(s.past(end).then(afterBase))
	case word == "PREFIX":
		r.follow(s.past(end).then(afterPrefix))
	default:
		r.other(s, end)
	}
}

func (r *reader) prefixedName(s state, colon int) {
	prefix := expansion{}.apply(r.text[s.offset:colon])
	if s.context == afterPrefix {
		r.prefixName(s, prefix, colon+1)
		return
	}
	end := r.localEnd(s, colon+1)
	local := strings.ReplaceAll(expansion{}.apply(r.text[colon:end]), `\`, "")
	r.use(s, name{text: prefix + local})
	r.follow(s.past(end))
	r.gluedKeyword(s, prefix, local, end)
}

func (r *reader) prefixName(s state, prefix string, end int) {
	next := s.past(end).then(afterPrefixName)
	next.prefix = prefix
	r.follow(next)
}

// localEnd also follows the readings of lexers that have no escapes or colons in names.
func (r *reader) localEnd(s state, start int) int {
	if r.holds(start, ".-") {
		return start
	}
	for end := start; ; {
		run := r.runEnd(end, ".-%")
		if dashes := strings.Index(r.text[end:run], "--"); dashes >= 0 {
			r.follow(s.past(end + dashes))
		}
		switch {
		case r.holds(run, ":"):
			end = run + 1
		case r.holds(run, `\`) && r.holds(run+1, "_~.-!$&'()*+,;=/?#@%"):
			end = run + 2
		default:
			return end + len(strings.TrimRight(r.text[end:run], "."))
		}
		r.follow(s.past(run))
	}
}

// gluedKeyword covers parsers without a lexer, which read LOADex:a as LOAD ex:a.
func (r *reader) gluedKeyword(s state, prefix, local string, end int) {
	if !s.inQuery {
		upper := strings.ToUpper(prefix)
		if startsWithUpdateKeyword(upper) || strings.HasPrefix(upper, "WITH") {
			r.updateKeyword = true
		}
		if declared, ok := cutPrefixFold(prefix, "PREFIX"); ok {
			r.prefixName(s, declared, end)
		}
	}
	if s.context == afterService {
		if rest, ok := cutPrefixFold(prefix, "SILENT"); ok {
			r.gluedService(end, rest+local)
		}
		return
	}
	for i := range prefix {
		if rest, ok := cutPrefixFold(prefix[i:], "SERVICE"); ok {
			afterSilent, _ := cutPrefixFold(rest, "SILENT")
			r.gluedService(end, rest+local, afterSilent+local)
			return
		}
	}
}

// gluedService takes the names for targets if a group follows, after any space and comments.
func (r *reader) gluedService(end int, names ...string) {
	for i := end; i < len(r.text); i++ {
		r.budget--
		switch r.text[i] {
		case ' ', '\t', '\r', '\n':
		case '#':
			i = r.find(i, "\r\n")
		case '{':
			for _, text := range names {
				r.services = append(r.services, name{text: text})
			}
			return
		default:
			return
		}
	}
}
