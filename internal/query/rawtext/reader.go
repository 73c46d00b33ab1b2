package rawtext

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

// context is what the previous tokens make of the next one.
type context uint8

const (
	anywhere context = iota
	afterService
	afterBase
	afterPrefix
	afterPrefixName
)

// state is a place between two tokens in one reading.
type state struct {
	offset  int
	context context
	// prefix is the one being declared.
	prefix string
	// inQuery tells that SELECT, ASK, CONSTRUCT or DESCRIBE has been passed.
	inQuery bool
}

// at returns the state after space or a comment, and past that after a token.
func (s state) at(offset int) state {
	s.offset = offset
	return s
}

func (s state) past(offset int) state { return state{offset: offset, inQuery: s.inQuery} }

func (s state) then(c context) state {
	s.context = c
	return s
}

// reader follows all readings. Those that meet in one state go on as one.
type reader struct {
	findings
	text           string
	symbolsInNames bool
	pending        []state
	// visited has a bit for each kind of state at each offset.
	visited []uint16
	// budget is how many more bytes may be looked at.
	budget int
}

// mostPending bounds the readings that are open at once. Those of a real query meet again within a few tokens.
const mostPending = 1 << 16

// readings reads text once for each choice that a lexer makes for all of it.
func readings(text string) iter.Seq[*findings] {
	return func(yield func(*findings) bool) {
		expanded := expansion{}.apply(text)
		hasSymbols := utf8.RuneCountInString(expanded) < len(expanded) && strings.ContainsFunc(expanded, isNameSymbol)
		for _, variant := range expansions(text) {
			if !yield(read(variant, false)) || hasSymbols && !yield(read(variant, true)) {
				return
			}
		}
	}
}

func read(text string, symbolsInNames bool) *findings {
	r := reader{
		findings:       findings{names: map[name]bool{}, prefixes: map[string][]string{}, expansion: mostExpansion(len(text))},
		text:           text,
		symbolsInNames: symbolsInNames,
		visited:        make([]uint16, len(text)),
		budget:         1<<16 + 32*len(text),
	}
	r.follow(state{})
	for len(r.pending) > 0 && len(r.pending) < mostPending && r.budget > 0 {
		last := len(r.pending) - 1
		s := r.pending[last]
		r.pending = r.pending[:last]
		r.step(s)
	}
	r.complete = len(r.pending) == 0 && r.budget > 0 && r.expansion >= 0 && utf8.ValidString(text) && !strings.Contains(text, "\x00")
	return &r.findings
}

func (r *reader) follow(s state) {
	if s.offset < len(r.text) && r.text[s.offset] == ' ' { // Most tokens have one after them, which so costs no step.
		s.offset++
	}
	if s.offset >= len(r.text) || len(r.pending) >= mostPending {
		return
	}
	bit := uint16(1) << (2 * s.context)
	if s.inQuery {
		bit <<= 1
	}
	// Readings that declare different prefixes must not be merged.
	if r.visited[s.offset]&bit == 0 || s.context == afterPrefixName {
		r.visited[s.offset] |= bit
		r.pending = append(r.pending, s)
	}
}

func (r *reader) step(s state) {
	r.budget--
	switch c, size := utf8.DecodeRuneInString(r.text[s.offset:]); {
	case r.startsName(s.offset):
		r.nameOrWord(s)
	case unicode.IsSpace(c), unicode.IsControl(c), c == '\uFEFF':
		r.follow(s.at(s.offset + size))
	case c == '#':
		r.lineComment(s)
	case c == '<':
		r.angleBracket(s)
	case c == '"', c == '\'':
		r.quoted(s)
	case c == '?', c == '$':
		r.other(s, r.runEnd(s.offset+1, ""))
	case c == '%' && s.inQuery:
		r.subqueryName(s)
	default:
		r.literalSuffix(s)
		r.vendorComment(s)
		r.other(s, s.offset+size)
	}
}

// other passes a token that matters only after SERVICE.
func (r *reader) other(s state, end int) {
	if s.context == afterService {
		r.services = append(r.services, name{text: r.text[s.offset:end]})
	}
	r.follow(s.past(end))
}

// find returns the offset of the next of some characters, or the end of the text.
func (r *reader) find(start int, chars string) int {
	n := strings.IndexAny(r.text[start:], chars)
	if n < 0 {
		n = len(r.text) - start
	}
	r.budget -= n
	return start + n
}

func (r *reader) lineComment(s state) {
	end := r.find(s.offset, "\n")
	for i, c := range r.text[s.offset:end] {
		if c == '\r' || c == '\f' || c == '\v' || c == '\u0085' || c == '\u2028' || c == '\u2029' {
			r.follow(s.at(s.offset + i))
		}
	}
	r.follow(s.at(end))
}

func (r *reader) vendorComment(s state) {
	switch rest := r.text[s.offset:]; {
	case strings.HasPrefix(rest, "--"), strings.HasPrefix(rest, "//"):
		r.lineComment(s)
	case strings.HasPrefix(rest, "/*"):
		body, _, closed := strings.Cut(rest[2:], "*/")
		if r.budget -= len(body); closed {
			r.follow(s.at(s.offset + len(body) + 4))
		}
	}
}

func (r *reader) angleBracket(s state) {
	end := r.find(s.offset+1, "<>\n")
	if end == len(r.text) || r.text[end] != '>' {
		r.other(s, s.offset+1)
		return
	}
	ref := r.text[s.offset+1 : end]
	r.iri(s, expansion{}.apply(ref), end+1)
	if strings.ContainsAny(ref, " \t\r\"{}|^`") || s.context == anywhere && !hasAuthority(ref) {
		r.follow(s.past(s.offset + 1))
	}
}

// hasAuthority reports whether ref starts like "http://", as no expression can.
func hasAuthority(ref string) bool {
	return strings.HasPrefix(strings.TrimLeftFunc(ref, unicode.IsLetter), "://")
}

func (r *reader) iri(s state, ref string, end int) {
	switch s.context {
	case afterBase:
		r.declareBase(ref)
	case afterPrefixName:
		r.prefixes[s.prefix] = declare(r.prefixes[s.prefix], ref)
	default:
		r.use(s, name{ref, true})
	}
	r.follow(s.past(end))
}

func (r *reader) use(s state, n name) {
	r.names[n] = true
	if s.context == afterService {
		r.services = append(r.services, n)
	}
}

func (r *reader) quoted(s state) {
	quote := r.text[s.offset : s.offset+1]
	if long := strings.Repeat(quote, 3); strings.HasPrefix(r.text[s.offset:], long) {
		if end, closed := r.stringEnd(s.offset+3, long); closed {
			r.other(s, end)
			if strings.HasPrefix(r.text[end:], quote) {
				// Some lexers let the content end in one or two quotes.
				r.follow(s.past(end + 1))
				r.follow(s.past(end + 2))
			}
			return
		}
	}
	end, closed := r.stringEnd(s.offset+1, quote)
	if closed {
		r.other(s, end)
	}
	if !closed || strings.ContainsAny(r.text[s.offset:end], "\r\n") {
		r.other(s, s.offset+1)
	}
}

func (r *reader) stringEnd(start int, quote string) (end int, closed bool) {
	for i := start; i < len(r.text); i++ {
		r.budget--
		if r.text[i] == '\\' {
			i++
		} else if r.text[i] == quote[0] && strings.HasPrefix(r.text[i:], quote) {
			return i + len(quote), true
		}
	}
	return len(r.text), false
}
