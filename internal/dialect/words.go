package dialect

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// runEnd passes letters, digits, underscores and the extra characters, also as \u escapes.
func (r *reader) runEnd(start int, extra string) int {
	end := start
	for end < len(r.text) {
		c, size := expansion{}.escape(r.text[end:])
		if size == 0 {
			c, size = utf8.DecodeRuneInString(r.text[end:])
		}
		if !unicode.IsLetter(c) && !unicode.IsDigit(c) && !unicode.IsMark(c) && c != '_' && !strings.ContainsRune(extra, c) {
			break
		}
		end += size
	}
	r.budget -= end - start
	return end
}

func (r *reader) nameOrWord(s state) {
	end := r.runEnd(s.offset, ".-")
	if strings.HasPrefix(r.text[end:], ":") {
		r.prefixedName(s, end)
		return
	}
	r.word(s, r.runEnd(s.offset, ""))
}

func (r *reader) word(s state, end int) {
	word := strings.ToUpper(expansion{}.apply(r.text[s.offset:end]))
	r.updateKeyword = r.updateKeyword || hasUpdateKeyword(word, strings.Contains)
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

// localEnd also follows the reading of a lexer that has no escapes in names.
func (r *reader) localEnd(s state, start int) int {
	end := r.runEnd(start, ".-:%")
	for end+1 < len(r.text) && r.text[end] == '\\' && strings.IndexByte("_~.-!$&'()*+,;=/?#@%", r.text[end+1]) >= 0 {
		r.follow(s.past(end))
		start = end + 2
		end = r.runEnd(start, ".-:%")
	}
	if dashes := strings.Index(r.text[start:end], "--"); dashes >= 0 {
		r.follow(s.past(start + dashes))
	}
	return start + len(strings.TrimRight(r.text[start:end], "."))
}

// gluedKeyword covers parsers without a lexer, which read LOADex:a as LOAD ex:a.
func (r *reader) gluedKeyword(s state, prefix, local string, end int) {
	if !s.inQuery {
		upper := strings.ToUpper(prefix)
		if hasUpdateKeyword(upper, strings.HasPrefix) || strings.HasPrefix(upper, "WITH") {
			r.updateKeyword = true
		}
		if declared, ok := cutPrefixFold(prefix, "PREFIX"); ok {
			r.prefixName(s, declared, end)
		}
	}
	if s.context == afterService {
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
