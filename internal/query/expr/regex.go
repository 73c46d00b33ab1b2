package expr

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// maxPatternBytes bounds one compiled pattern, and all that a run keeps.
const maxPatternBytes = 16 << 20

const reasonTooLarge = "it is too large"

// UnsupportedRegexError is a regular expression that may be valid but that we cannot run.
type UnsupportedRegexError struct{ Pattern, Reason string }

func (e *UnsupportedRegexError) Error() string {
	return fmt.Sprintf("cannot evaluate the regular expression %.80q: %s", e.Pattern, e.Reason)
}

// errInvalidRegex is an expression error: XPath does not allow the pattern or the flags.
var errInvalidRegex = errors.New("invalid regular expression")

type patternKey struct{ source, flags string }

// pattern is the outcome of compiling a regular expression.
type pattern struct {
	re *regexp.Regexp
	// afterAny matches any character and then re. It is compiled when it is first needed.
	afterAny     *regexp.Regexp
	err          error
	matchesEmpty bool
	// quoted is the q flag, which also makes a replacement literal.
	quoted       bool
	instructions int
	bytes        int64
}

func compilePattern(key patternKey) *pattern {
	translated, err := translateRegex(key.source, key.flags)
	if err != nil {
		return &pattern{err: err}
	}
	// The translator has checked the syntax, so an error is one of Go's limits.
	tree, err := syntax.Parse(translated, syntax.Perl)
	if cause, ok := errors.AsType[*syntax.Error](err); ok && cause.Code == syntax.ErrInvalidRepeatSize {
		return &pattern{err: &UnsupportedRegexError{key.source, "it repeats something more than 1000 times"}}
	}
	p := &pattern{quoted: strings.Contains(key.flags, "q")}
	if err == nil {
		p.measure(tree, translated)
	}
	if err == nil && p.bytes <= maxPatternBytes {
		p.re, _ = regexp.Compile(translated)
	}
	if p.re == nil {
		return &pattern{err: &UnsupportedRegexError{key.source, reasonTooLarge}}
	}
	p.matchesEmpty = p.re.MatchString("")
	return p
}

// measure estimates the program before it is made, since counts multiply what they repeat.
func (p *pattern) measure(tree *syntax.Regexp, translated string) {
	const perInstruction, perGroup, perBound, mostInOnePass = 200, 32, 8, 1000
	instructions, bounds := programSize(tree)
	p.instructions = int(min(instructions, maxPatternBytes))
	// Each instruction may have a thread with the offsets of all groups.
	p.bytes = instructions*(perInstruction+perGroup*int64(tree.MaxCap())) + perBound*int64(len(translated))
	// A short anchored program gets a copy of a class for each use.
	if strings.Contains(translated, "(?:^)") && instructions < 2*mostInOnePass {
		p.bytes += perBound * bounds
	}
}

// programSize counts the instructions of a tree, and the bounds of the character ranges in them.
func programSize(tree *syntax.Regexp) (instructions, bounds int64) {
	switch tree.Op {
	case syntax.OpLiteral:
		return int64(len(tree.Rune)), 0
	case syntax.OpCharClass:
		return 1, int64(len(tree.Rune))
	}
	instructions = 1
	for _, sub := range tree.Sub {
		own, ownBounds := programSize(sub)
		instructions, bounds = instructions+own+1, bounds+ownBounds
	}
	copies := int64(max(tree.Min, tree.Max, 1))
	return instructions * copies, bounds * copies
}

// cachedPattern compiles at run time, constants too, so that the query's account pays for it and its time limit holds.
func (c *Context) cachedPattern(key patternKey) *pattern {
	if p := c.patterns[key]; p != nil {
		return p
	}
	if c.err != nil {
		return &pattern{err: c.err}
	}
	const perEntry = 256
	p := compilePattern(key)
	size := perEntry + int64(len(key.source)+len(key.flags)) + p.bytes
	if c.patterns == nil || c.patternBytes+size > maxPatternBytes {
		c.patterns, c.patternBytes = map[patternKey]*pattern{}, 0
	}
	c.patterns[key], c.patternBytes = p, c.patternBytes+size
	c.holdAtLeast(c.patternBytes)
	c.spend(int(size))
	return p
}

// runnable returns nil for a faulty pattern, and fails the query unless the fault is an expression error.
func (c *Context) runnable(p *pattern) *pattern {
	if p.err == nil {
		return p
	}
	if !errors.Is(p.err, errInvalidRegex) {
		c.fail(p.err)
	}
	return nil
}

// pattern compiles the arguments for a pattern and its optional flags. The result gives nil for an error.
func (c *compiler) pattern(source sparql.Expr, optionalFlags []sparql.Expr) func(*Context, []rdf.Term) *pattern {
	var flags sparql.Expr = sparql.Constant{Term: rdf.String("")}
	if len(optionalFlags) > 0 {
		flags = optionalFlags[0]
	}
	sourceOf, flagsOf := c.value(source), c.value(flags)
	return func(ctx *Context, row []rdf.Term) *pattern {
		s, f := sourceOf(ctx, row), flagsOf(ctx, row)
		if s.kind != kindString || f.kind != kindString {
			return nil
		}
		return ctx.runnable(ctx.cachedPattern(patternKey{s.text(), f.text()}))
	}
}

func (c *compiler) regex(args []sparql.Expr) valueFunc {
	textOf, patternOf := c.value(args[0]), c.pattern(args[1], args[2:])
	return func(ctx *Context, row []rdf.Term) value {
		if v := textOf(ctx, row); v.kind.isText() {
			if p := patternOf(ctx, row); p != nil {
				return boolean(ctx.isMatch(p, v.text()))
			}
		}
		return value{}
	}
}
