package expr

import (
	"strings"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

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
		return ctx.replaceAll(v, p, pieces)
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

func (c *Context) replaceAll(v value, p *pattern, pieces []piece) value {
	var out strings.Builder
	text, end, found := v.text(), 0, false
	for match := range c.matches(p, text) {
		out.WriteString(text[end:match[0]])
		end, found = match[1], true
		for _, piece := range pieces {
			out.WriteString(piece.text)
			if piece.group != noGroup && match[2*piece.group] >= 0 {
				out.WriteString(text[match[2*piece.group]:match[2*piece.group+1]])
			}
			if out.Len() > maxStringBytes {
				return c.stringTooLong()
			}
		}
		c.spend(len(pieces))
	}
	if !found {
		return v
	}
	out.WriteString(text[end:])
	return c.checkString(v.withText(out.String()))
}
