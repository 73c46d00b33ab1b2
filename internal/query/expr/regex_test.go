package expr

import (
	"errors"
	"math"
	"reflect"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestUnsupportedRegexFailsTheQuery(t *testing.T) {
	for _, source := range []string{
		`(a)\1`, `a{1001}`, `(a{100}){100}`, `a{99999999999999999999}`, `a(?=b)`, `\p{IsOgham}`, `\x41`,
		strings.Repeat("(", 5000) + strings.Repeat(")", 5000), strings.Repeat("[a-", 5000), strings.Repeat(`\w`, 5000), strings.Repeat("(a){1000}", 100),
	} {
		for _, text := range []string{`REGEX("aa", ?a) || true`, `REPLACE("aa", ` + rdf.String(source).String() + `, "")`} {
			ctx := NewContext("")
			compile(t, text).Eval(ctx, []rdf.Term{rdf.String(source)})
			if unsupported := (*UnsupportedRegexError)(nil); !errors.As(ctx.Err(), &unsupported) {
				t.Errorf("%.40s: got %v", source, ctx.Err())
			}
		}
	}
}

// purse is an Account with a limit on work.
type purse struct {
	work int
	held int64
}

var errSpent = errors.New("all work is spent")

func (p *purse) Spend(work int) error {
	if p.work -= work; p.work < 0 {
		return errSpent
	}
	return nil
}

func (p *purse) Hold(bytes int64) error {
	p.held += bytes
	return nil
}

func TestPatternsAreOnTheAccount(t *testing.T) {
	account := &purse{work: math.MaxInt}
	ctx, p := NewContext(""), compile(t, `REGEX("7", ?a)`)
	ctx.Account = account
	for i := range 60 {
		if got := p.Test(ctx, []rdf.Term{rdf.String(strconv.Itoa(i) + "|(?:ab|cd){1000}")}); got != (i == 7) {
			t.Fatalf("pattern %d gives %v", i, got)
		}
	}
	if account.held < maxPatternBytes/2 || account.held > maxPatternBytes || len(ctx.patterns) > 30 {
		t.Errorf("%d patterns are kept, on an account of %d bytes", len(ctx.patterns), account.held)
	}
}

// Each of these would compute for minutes or hours on one row.
func TestOneEvaluationEndsWithItsAccount(t *testing.T) {
	row := []rdf.Term{rdf.String(strings.Repeat("a", 8<<20))}
	for _, text := range []string{
		`REGEX(?a, "(?:a|aa){900}b")`, `REPLACE(?a, "a*b|a", "")`, strings.Repeat(`SHA512(?a) = "" || `, 9000) + "false",
		strings.Repeat(`REGEX("b", CONCAT("(?:a|\\p{L}){900}", STR(RAND()))) || `, 3000) + "false",
	} {
		ctx := NewContext("")
		ctx.Account = &purse{work: 20 << 20}
		if compile(t, text).Eval(ctx, row); !errors.Is(ctx.Err(), errSpent) {
			t.Errorf("%.40s: got %v", text, ctx.Err())
		}
	}
}

func TestMatchesOneByOneAreAllMatches(t *testing.T) {
	r := seeded()
	draw := func(most int, parts ...string) (text string) {
		for range r.IntN(most) {
			text += parts[r.IntN(len(parts))]
		}
		return text
	}
	for range 5000 {
		source := draw(6, "a", "é", "a*", "(b)?", "(a|ab)", "^", "$", `\b`, `\B`, ".", "|", `\s+?`)
		p, text := compilePattern(patternKey{source, draw(2, "m", "s")}), draw(12, "a", "b", "é", " ", "\n")
		if got, want := slices.Collect(NewContext("").matchesOneByOne(p, text)), p.re.FindAllStringSubmatchIndex(text, -1); !reflect.DeepEqual(got, want) {
			t.Fatalf("%q in %q: got %v, want %v", source, text, got, want)
		}
	}
}

func FuzzRegexTranslation(f *testing.F) {
	for _, seed := range []string{`^a(b|c)*?$`, `[^a-z-[aeiou]]{2,3}`, `(?i:\p{Lu}\P{IsGreek})\.`, `[\d\-] \s`, `a(?i)b{0}`} {
		f.Add(seed, "ix", "$1\\$")
	}
	f.Fuzz(func(t *testing.T, source, flags, replacement string) {
		if quoted := compilePattern(patternKey{source, "q"}); utf8.ValidString(source) && len(source) < 1000 && !quoted.re.MatchString(source) {
			t.Fatalf("quoted, %q does not match itself", source)
		}
		translated, err := translateRegex(source, flags)
		if err != nil {
			return
		}
		re, err := regexp.Compile(translated)
		if cause := (*syntax.Error)(nil); errors.As(err, &cause) {
			if cause.Code != syntax.ErrInvalidRepeatSize && cause.Code != syntax.ErrLarge && cause.Code != syntax.ErrNestingDepth {
				t.Fatalf("%q became %q: %v", source, translated, err)
			}
			return
		}
		p := &pattern{re: re}
		if pieces, ok := p.parseReplacement(replacement); ok {
			ctx := NewContext("")
			if got := ctx.replaceAll(simple("abc ABC"), p, pieces); got.kind != kindString && ctx.Err() == nil {
				t.Fatalf("replacing %q by %q gives no string", source, replacement)
			}
		}
	})
}
