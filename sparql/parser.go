package sparql

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// DefaultMaxDepth is the nesting limit if [ParseOptions] sets none.
const DefaultMaxDepth = 200

// maxHeight bounds the levels that chains such as a UNION b UNION c add to a tree.
const maxHeight = 10_000

// ParseOptions holds what a text may rely on without declaring it, and its limits.
type ParseOptions struct {
	// Base is the base IRI until the text declares one.
	Base string
	// Prefixes maps implicit prefixes, without the colon, to IRIs. It is not changed.
	Prefixes map[string]string
	// MaxDepth bounds the nesting of braces, brackets and parentheses, and is
	// DefaultMaxDepth if 0. Chains of operators, UNION branches and group
	// members may add 10,000 levels to the algebra besides.
	MaxDepth int
	// MaxTriples, if positive, bounds the triples of patterns, templates and data.
	MaxTriples int
	// Lenient has [ParseQuery] read the dialects of Virtuoso and Blazegraph too. Standard text means the same with it.
	Lenient bool
	// Expand, if set, gives the IRI of a name whose prefix is neither declared nor in Prefixes, or "" if there is none.
	Expand func(prefix, local string) string
}

// parser descends the grammar. After the first error it sees only the end of
// the text, so every loop stops and no rule needs to check for failure.
type parser struct {
	scanner scanner
	token   token
	err     error

	base               string
	prefixes, implicit map[string]string
	expand             func(prefix, local string) string
	version            string
	// dialect is nil while only the standard is read.
	dialect *dialect
	// termBudget is how many more bytes prefixes, the base, shared terms and "*" may expand to.
	termBudget int

	depth, maxDepth     int
	triples, maxTriples int
	// height is that of the tallest tree made since the innermost chain began.
	height int

	labels                 labelScopes
	blanks, keys, setFuncs nameSource
	// level counts the grouping subqueries, one within another, that the current query holds.
	level int
	// aggregates counts those of the current query. It is nil where none is allowed.
	aggregates *int
}

func (p *parser) start(text string, opts ParseOptions) {
	text = strings.TrimPrefix(text, "\uFEFF")
	*p = parser{
		scanner:    scanner{text: text},
		base:       opts.Base,
		implicit:   opts.Prefixes,
		expand:     opts.Expand,
		termBudget: 16<<20 + 16*len(text),
		maxDepth:   opts.MaxDepth,
		maxTriples: opts.MaxTriples,
		blanks:     nameSource{stem: "_anon"},
		keys:       nameSource{stem: "_key"},
		setFuncs:   nameSource{stem: "_agg"},
	}
	if p.maxDepth <= 0 {
		p.maxDepth = DefaultMaxDepth
	}
	if !utf8.ValidString(text) {
		i := firstInvalidByte(text)
		p.failAt(i, "UTF-8", excerpt(text[i:i+1]))
	}
	p.next()
}

func firstInvalidByte(text string) int {
	for i := 0; ; {
		r, size := utf8.DecodeRuneInString(text[i:])
		if r == utf8.RuneError && size <= 1 {
			return i
		}
		i += size
	}
}

func (p *parser) next() {
	if p.token = p.scanner.scan(); p.token.kind == tokenInvalid {
		p.expected(p.token.text)
	}
}

func (p *parser) stop(err error) {
	p.err = err
	p.scanner.offset = len(p.scanner.text)
	p.token = token{}
}

func (p *parser) failAt(offset int, expected, found string) {
	if p.err == nil {
		line, column := position(p.scanner.text, offset)
		p.stop(&SyntaxError{line, column, expected, found})
	}
}

// expected fails at the current token.
func (p *parser) expected(what string) {
	if p.err == nil {
		p.failAt(p.token.start, what, excerpt(p.scanner.text[p.token.start:p.token.end]))
	}
}

func (p *parser) tooDeep(limit int, unit string) {
	if p.err == nil {
		line, column := position(p.scanner.text, p.token.start)
		p.stop(fmt.Errorf("line %d, column %d: %w: more than %d %s", line, column, ErrTooDeep, limit, unit))
	}
}

func (p *parser) at(symbol string) bool {
	return p.token.kind == tokenSymbol && p.token.text == symbol
}

func (p *parser) atWord(keyword string) bool {
	return p.token.kind == tokenWord && isKeyword(p.token.text, keyword)
}

func (p *parser) accept(symbol string) bool {
	found := p.at(symbol)
	if found {
		p.next()
	}
	return found
}

func (p *parser) acceptWord(keyword string) bool {
	found := p.atWord(keyword)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(symbol string) {
	if !p.accept(symbol) {
		p.expected(strconv.Quote(symbol))
	}
}

func (p *parser) expectWord(keyword string) {
	if !p.acceptWord(keyword) {
		p.expected(keyword)
	}
}

// before reports whether a list goes on before its closing symbol.
func (p *parser) before(closing string) bool { return p.token.kind != tokenEnd && !p.at(closing) }

// open reads an opening bracket. All recursion passes through here.
func (p *parser) open(symbol string) {
	if p.depth++; p.depth > p.maxDepth {
		p.tooDeep(p.maxDepth, "levels of nesting")
	}
	p.expect(symbol)
}

func (p *parser) close(symbol string) {
	p.depth--
	p.expect(symbol)
}

// beginChain starts measuring a tree that leans left. endChain takes its result.
func (p *parser) beginChain() (outer int) {
	outer, p.height = p.height, 0
	return outer
}

// link counts a node on top of all that the current chain has read.
func (p *parser) link() {
	if p.height++; p.height > maxHeight {
		p.tooDeep(maxHeight, "chained operators")
	}
}

func (p *parser) endChain(outer int) { p.height = max(p.height, outer) }

// nameSource makes names that the text does not use.
type nameSource struct {
	stem    string
	checked bool
}

// name returns the stem and a suffix of digits and underscores. The stem
// depends only on the names in the text, so a printed query gets the same one.
func (n *nameSource) name(text, suffix string) string {
	if !n.checked {
		n.checked = true
		if strings.Contains(text, n.stem) || strings.Contains(text, `\`) {
			n.stem = unusedStem(text, n.stem)
		}
	}
	return n.stem + suffix
}

// unusedStem returns stem, or stem with a mark such as "x2_", so that no
// variable or label in text starts with the result.
func unusedStem(text, stem string) string {
	marks := map[string]bool{}
	s := scanner{text: text}
	for t := s.scan(); t.kind != tokenEnd; t = s.scan() {
		if rest, ok := strings.CutPrefix(t.text, stem); ok && (t.kind == tokenVar || t.kind == tokenBlank) {
			marks[rest[:strings.IndexByte(rest, '_')+1]] = true
		}
	}
	if len(marks) == 0 {
		return stem
	}
	for i := 1; ; i++ {
		if mark := "x" + strconv.Itoa(i) + "_"; !marks[mark] {
			return stem + mark
		}
	}
}

// madeVar names the nth variable of a kind that the parser adds to the current query.
func (p *parser) madeVar(source *nameSource, n int) Var {
	suffix := strconv.Itoa(n)
	if p.level > 0 {
		suffix += "_" + strconv.Itoa(p.level)
	}
	return Var(source.name(p.scanner.text, suffix))
}
