package rawtext

import (
	"slices"
	"strings"
)

// updateKeywords lists them by their first letter. WITH is missing because it writes only together with INSERT or DELETE.
var updateKeywords = func() (byLetter [256][]string) {
	for _, keyword := range []string{
		"INSERT", "DELETE", "LOAD", "CLEAR", "CREATE", "DROP", "COPY", "MOVE", "ADD",
		"MODIFY", "UPDATE", "ALTER", "ATTACH", "DETACH", "ENABLE", "DISABLE",
		"TRUNCATE", "GRANT", "REVOKE", "EXEC", "CALL", "SHUTDOWN", "CHECKPOINT",
	} {
		byLetter[keyword[0]] = append(byLetter[keyword[0]], keyword)
	}
	return byLetter
}()

// startsWithUpdateKeyword and hasUpdateKeyword take a word in upper case.
func startsWithUpdateKeyword(word string) bool {
	return word != "" && slices.ContainsFunc(updateKeywords[word[0]], func(keyword string) bool { return strings.HasPrefix(word, keyword) })
}

func hasUpdateKeyword(word string) bool {
	for i := range len(word) {
		if startsWithUpdateKeyword(word[i:]) {
			return true
		}
	}
	return false
}

func isQueryForm(word string) bool {
	return word == "SELECT" || word == "ASK" || word == "CONSTRUCT" || word == "DESCRIBE"
}

// telltales must cover all that mayWrite looks for. They add the start of a glued WITH, and BASE.
var telltales = [...]string{"BIF:", "SQL:", "OPENLINKSW", "GET:", "INPUT:", "WITH", "BASE"}

// mayWrite judges an IRI, or a name whose prefix Virtuoso has built in.
func mayWrite(iri string) bool {
	for _, namespace := range [...]string{
		"bif:", "sql:", "http://www.openlinksw.com/schemas/bif#", "http://www.openlinksw.com/schemas/sql#",
	} {
		if local, ok := cutPrefixFold(iri, namespace); ok {
			return local != "" && !onlyReads(strings.ToLower(local))
		}
	}
	// These pragmas make Virtuoso fetch documents and store them.
	_, gets := cutPrefixFold(iri, "get:")
	_, grabs := cutPrefixFold(iri, "input:grab")
	return gets || grabs
}

// onlyReads lists the harmless among Virtuoso's functions and sql: pragmas.
func onlyReads(name string) bool {
	switch name {
	case "contains", "search_excerpt", "vector",
		"st_point", "st_x", "st_y", "st_distance", "st_intersects", "st_contains", "st_within",
		"st_may_intersect", "st_astext", "st_geomfromtext", "st_srid", "haversine_deg_km",
		"abs", "acos", "asin", "atan", "atan2", "ceiling", "cos", "degrees", "exp", "floor", "log", "log10",
		"mod", "pi", "power", "radians", "rand", "rnd", "round", "sign", "sin", "sqrt", "tan",
		"ascii", "atof", "atoi", "chr", "concat", "lcase", "left", "length", "locate", "lower", "ltrim", "md5",
		"regexp_match", "regexp_replace", "regexp_substr", "replace", "right", "rtrim", "split_and_decode",
		"sprintf", "sprintf_inverse", "starts_with", "ends_with", "strcasestr", "strchr", "strcontains",
		"strrchr", "strstr", "subseq", "substring", "trim", "ucase", "upper",
		"aref", "coalesce", "either", "equ", "isnull", "isnumeric", "isstring",
		"curdate", "dateadd", "datediff", "datestring", "dayofmonth", "dayofweek", "getdate",
		"hour", "minute", "month", "now", "second", "stringdate", "year",
		"group_concat", "group_concat_distinct", "group_digest", "sample", "stddev", "var",
		"big-data-const", "describe-mode", "signal-void-variables":
		return true
	}
	return false
}
