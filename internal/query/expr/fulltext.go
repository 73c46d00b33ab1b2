package expr

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// TextSearch names the function that tests a literal with a TextQuery.
const TextSearch = "bif:contains"

// TextQuery is a search for words in Virtuoso's syntax: words and quoted phrases, of which each
// word may end in "*", joined by AND, AND NOT, OR and parentheses. It ignores case and accents.
type TextQuery struct {
	// phrase is set for a leaf, and otherwise operator is AND, NOT or OR.
	phrase      []string
	operator    string
	left, right *TextQuery
}

const mostTextTokens = 200

var textToken = regexp.MustCompile(`"[^"]*"|'[^']*'|[\pL\pN\pM_]+\*?|\S`)

// ParseTextQuery returns nil for any other syntax.
func ParseTextQuery(text string) *TextQuery {
	tokens := textTokens(textToken.FindAllString(text, mostTextTokens))
	if len(tokens) == mostTextTokens {
		return nil
	}
	if query := tokens.alternatives(); len(tokens) == 0 {
		return query
	}
	return nil
}

type textTokens []string

func (t *textTokens) accept(token string) bool {
	found := len(*t) > 0 && strings.EqualFold((*t)[0], token)
	if found {
		*t = (*t)[1:]
	}
	return found
}

func joinText(operator string, left, right *TextQuery) *TextQuery {
	if left == nil || right == nil {
		return nil
	}
	return &TextQuery{operator: operator, left: left, right: right}
}

func (t *textTokens) alternatives() *TextQuery {
	query := t.conjunction()
	for t.accept("OR") {
		query = joinText("OR", query, t.conjunction())
	}
	return query
}

func (t *textTokens) conjunction() *TextQuery {
	query := t.operand()
	for t.accept("AND") {
		operator := "AND"
		if t.accept("NOT") {
			operator = "NOT"
		}
		query = joinText(operator, query, t.operand())
	}
	return query
}

func (t *textTokens) operand() *TextQuery {
	if t.accept("(") {
		if query := t.alternatives(); t.accept(")") {
			return query
		}
		return nil
	}
	if len(*t) == 0 {
		return nil
	}
	phrase := wordsOf((*t)[0], "*")
	if *t = (*t)[1:]; len(phrase) == 0 || slices.ContainsFunc(phrase, func(word string) bool {
		return word == "*" || strings.Contains(strings.TrimSuffix(word, "*"), "*")
	}) {
		return nil
	}
	return &TextQuery{phrase: phrase}
}

// wordsOf returns the runs of letters, digits and extra characters, in lower case and without accents.
func wordsOf(text, extra string) []string {
	return strings.Fields(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case unicode.In(r, unicode.L, unicode.N, unicode.M), strings.ContainsRune(extra, r):
			return unicode.ToLower(r)
		}
		return ' '
	}, norm.NFD.String(text)))
}

// IsPhrase reports whether the query has no operator.
func (q *TextQuery) IsPhrase() bool { return q.phrase != nil }

func (q *TextQuery) matches(words []string) bool {
	switch q.operator {
	case "AND":
		return q.left.matches(words) && q.right.matches(words)
	case "NOT":
		return q.left.matches(words) && !q.right.matches(words)
	case "OR":
		return q.left.matches(words) || q.right.matches(words)
	}
	for i := 0; i+len(q.phrase) <= len(words); i++ {
		if slices.EqualFunc(q.phrase, words[i:i+len(q.phrase)], func(wanted, word string) bool {
			start, open := strings.CutSuffix(wanted, "*")
			return word == wanted || open && strings.HasPrefix(word, start)
		}) {
			return true
		}
	}
	return false
}

// Superset returns a regular expression, for the flag "i", that finds at least the texts that match.
func (q *TextQuery) Superset() string {
	switch q.operator {
	case "OR":
		return q.left.Superset() + "|" + q.right.Superset()
	case "AND", "NOT":
		return q.left.Superset()
	}
	// Any character outside ASCII may be a letter with its accent, several letters, or an accent alone.
	word := []rune(strings.TrimSuffix(slices.MaxFunc(q.phrase, func(a, b string) int { return len(a) - len(b) }), "*"))
	if !isASCII(string(word)) {
		return "[^ -~]"
	}
	const mostLetters = 8
	var pattern strings.Builder
	for _, letter := range word[:min(len(word), mostLetters)] {
		pattern.WriteString("(" + string(letter) + "|[^ -~])[^ -~]*")
	}
	return pattern.String()
}

func (c *compiler) textSearch(args []sparql.Expr) valueFunc {
	text, search := c.value(args[0]), c.value(args[1])
	constant, _ := args[1].(sparql.Constant)
	fixed := ParseTextQuery(constant.Term.Value())
	return func(ctx *Context, row []rdf.Term) value {
		searched, words, query := text(ctx, row), search(ctx, row), fixed
		if searched.isError() || !words.kind.isText() {
			return value{}
		}
		if query == nil {
			if query = ParseTextQuery(words.text()); query == nil {
				return ctx.unsupported("the gateway searches only for words and phrases, with AND, AND NOT and OR, and not for %q", words.text())
			}
		}
		return boolean(searched.kind.isText() && query.matches(wordsOf(searched.text(), "")))
	}
}
