package expr

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func TestUnsupportedRegexFailsTheQuery(t *testing.T) {
	for _, source := range []string{
		`(a)\1`, `a{1001}`, `(a{100}){100}`, `a{99999999999999999999}`, `a(?=b)`, `\p{IsOgham}`, `\x41`,
		strings.Repeat("(", 5000) + strings.Repeat(")", 5000), strings.Repeat("[a-", 5000), strings.Repeat(`\w`, 5000),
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

func TestPatternCacheIsBounded(t *testing.T) {
	ctx, p := NewContext(""), compile(t, `REGEX("7", ?a)`)
	for i := range 3 * maxCachedPatterns {
		if got := p.Test(ctx, []rdf.Term{rdf.String(strconv.Itoa(i))}); got != (i == 7) || len(ctx.patterns) > maxCachedPatterns {
			t.Fatalf("pattern %d gives %v with %d cached", i, got, len(ctx.patterns))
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
		if pieces, ok := (&pattern{re: re}).parseReplacement(replacement); ok {
			ctx := NewContext("")
			if got := ctx.replaceAll(simple("abc ABC"), re, pieces); got.kind != kindString && ctx.Err() == nil {
				t.Fatalf("replacing %q by %q gives no string", source, replacement)
			}
		}
	})
}
