package expr

import (
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	maxCachedPatterns = 64
	// maxMatchOffsets bounds the memory in which one REPLACE notes its matches and their groups.
	maxMatchOffsets = 1 << 22
)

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
	re           *regexp.Regexp
	err          error
	matchesEmpty bool
	// quoted is the q flag, which also makes a replacement literal.
	quoted bool
}

func compilePattern(key patternKey) *pattern {
	translated, err := translateRegex(key.source, key.flags)
	if err != nil {
		return &pattern{err: err}
	}
	re, err := regexp.Compile(translated)
	if err != nil {
		// The translator has checked the syntax, so this is one of Go's limits.
		reason := "it is too large"
		if cause := (*syntax.Error)(nil); errors.As(err, &cause) && cause.Code == syntax.ErrInvalidRepeatSize {
			reason = "it repeats something more than 1000 times"
		}
		return &pattern{err: &UnsupportedRegexError{key.source, reason}}
	}
	return &pattern{re: re, matchesEmpty: re.MatchString(""), quoted: strings.Contains(key.flags, "q")}
}

func (c *Context) cachedPattern(key patternKey) *pattern {
	p := c.patterns[key]
	if p == nil {
		if c.patterns == nil || len(c.patterns) >= maxCachedPatterns {
			c.patterns = map[patternKey]*pattern{}
		}
		p = compilePattern(key)
		c.patterns[key] = p
	}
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
	if s, ok := constantString(source); ok {
		if f, ok := constantString(flags); ok {
			p := compilePattern(patternKey{s, f})
			return func(ctx *Context, _ []rdf.Term) *pattern { return ctx.runnable(p) }
		}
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

func constantString(e sparql.Expr) (string, bool) {
	constant, ok := e.(sparql.Constant)
	return constant.Term.Value(), ok && constant.Term.Datatype() == rdf.XSDString
}

func (c *compiler) regex(args []sparql.Expr) valueFunc {
	textOf, patternOf := c.value(args[0]), c.pattern(args[1], args[2:])
	return func(ctx *Context, row []rdf.Term) value {
		if v := textOf(ctx, row); v.kind.isText() {
			if p := patternOf(ctx, row); p != nil {
				return boolean(p.re.MatchString(v.text()))
			}
		}
		return value{}
	}
}

func (c *compiler) replace(args []sparql.Expr) valueFunc {
	textOf, patternOf, replacementOf := c.value(args[0]), c.pattern(args[1], args[3:]), c.value(args[2])
	return func(ctx *Context, row []rdf.Term) value {
		v, replacement := textOf(ctx, row), replacementOf(ctx, row)
		if !v.kind.isText() || replacement.kind != kindString {
			return value{}
		}
		p := patternOf(ctx, row)
		if p == nil || p.matchesEmpty {
			return value{}
		}
		pieces, ok := p.parseReplacement(replacement.text())
		if !ok {
			return value{}
		}
		return ctx.replaceAll(v, p.re, pieces)
	}
}

// piece is a part of a replacement: some text, then a group's match unless group is noGroup.
type piece struct {
	text  string
	group int
}

const noGroup = -1

func (p *pattern) parseReplacement(text string) (pieces []piece, ok bool) {
	for !p.quoted {
		i := strings.IndexAny(text, `\$`)
		if i < 0 {
			break
		}
		switch rest := text[i+1:]; {
		case rest == "":
			return nil, false
		case text[i] == '$' && isDigit(rest[0]):
			group, width := groupNumber(rest, p.re.NumSubexp())
			pieces, text = append(pieces, piece{text[:i], group}), rest[width:]
		case text[i] == '\\' && (rest[0] == '\\' || rest[0] == '$'):
			pieces, text = append(pieces, piece{text[:i] + rest[:1], noGroup}), rest[1:]
		default:
			return nil, false
		}
	}
	return append(pieces, piece{text, noGroup}), true
}

// groupNumber reads as many digits as still name a group or make a number below ten.
func groupNumber(text string, groups int) (group, width int) {
	for width < len(text) && isDigit(text[width]) {
		next := group*10 + int(text[width]-'0')
		if next > max(groups, 9) {
			break
		}
		group, width = next, width+1
	}
	if group > groups {
		group = noGroup
	}
	return group, width
}

func (c *Context) replaceAll(v value, re *regexp.Regexp, pieces []piece) value {
	text, most := v.text(), maxMatchOffsets/(2*(re.NumSubexp()+1)+len(pieces))
	matches := re.FindAllStringSubmatchIndex(text, most+1)
	if len(matches) > most {
		return c.fail(&backend.LimitError{Limit: "fixed limit on REPLACE", Detail: fmt.Sprintf("REPLACE finds more than %d matches in one string", most)})
	}
	if matches == nil {
		return v
	}
	var out strings.Builder
	end := 0
	for _, match := range matches {
		out.WriteString(text[end:match[0]])
		end = match[1]
		for _, p := range pieces {
			out.WriteString(p.text)
			if p.group != noGroup && match[2*p.group] >= 0 {
				out.WriteString(text[match[2*p.group]:match[2*p.group+1]])
			}
			if out.Len() > maxStringBytes {
				return c.stringTooLong()
			}
		}
	}
	out.WriteString(text[end:])
	return c.checkString(v.withText(out.String()))
}
