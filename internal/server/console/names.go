package console

import (
	"cmp"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword/words"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
)

// names writes IRIs with prefixes.
type names struct {
	// namespaces is keyed by prefix, and prefixes by namespace.
	namespaces, prefixes map[string]string
}

func newNames() names { return names{map[string]string{}, map[string]string{}} }

var (
	plainLocal  = regexp.MustCompile(`^\w([\w.-]*[\w-])?$`)
	plainWord   = regexp.MustCompile(`[A-Za-z]{2,}`)
	printedWord = regexp.MustCompile(`(?:"(?:[^"\\]|\\.)*"|\S)+`)
	declaration = regexp.MustCompile(`(?i)PREFIX\s+([\w.-]*):\s*<([^<>\s]*)>`)
	// quotedOrIRI matches strings too, so that what looks like an IRI inside one is left alone.
	quotedOrIRI = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|<[^<>"\s]*>`)
)

// add does nothing if the prefix is taken.
func (n names) add(prefix, namespace string) {
	if _, taken := n.namespaces[prefix]; taken || strings.ContainsFunc(namespace, iri.Forbids) {
		return
	}
	n.namespaces[prefix] = namespace
	if _, named := n.prefixes[namespace]; !named {
		n.prefixes[namespace] = prefix
	}
}

func (n names) addAll(namespaces map[string]string) {
	for _, prefix := range slices.Sorted(maps.Keys(namespaces)) {
		n.add(prefix, namespaces[prefix])
	}
}

// coin gives an IRI's namespace a prefix, unless it has one.
func (n names) coin(iri string) {
	const mostPrefixes = 500
	namespace, local := split(iri)
	if _, named := n.prefixes[namespace]; named || namespace == "" || !plainLocal.MatchString(local) || len(n.namespaces) >= mostPrefixes {
		return
	}
	word := tellingWord(namespace)
	prefix := word
	for i := 2; n.namespaces[prefix] != ""; i++ {
		prefix = word + strconv.Itoa(i)
	}
	n.add(prefix, namespace)
}

// tellingWord takes the last word of the path that is not a generic one, or else the first of the host.
func tellingWord(namespace string) string {
	const longest = 12
	generic := strings.Fields("www ns meta ontology ontologies ont vocab vocabulary schema terms def core rdf owl property prop class resource data")
	u, err := url.Parse(namespace)
	if err != nil {
		return "ns"
	}
	words := plainWord.FindAllString(u.Path+u.Opaque, -1)
	slices.Reverse(words)
	for _, word := range append(words, plainWord.FindAllString(u.Hostname(), -1)...) {
		if word = strings.ToLower(word); !slices.Contains(generic, word) {
			return word[:min(len(word), longest)]
		}
	}
	return "ns"
}

func split(iri string) (namespace, local string) {
	at := strings.LastIndexAny(iri, "/#:") + 1
	return iri[:at], iri[at:]
}

// declaredIn returns names in which a query's own prefixes come first.
func (n names) declaredIn(query string) names {
	own := newNames()
	for _, match := range declaration.FindAllStringSubmatch(query, -1) {
		own.add(match[1], match[2])
	}
	own.addAll(n.namespaces)
	return own
}

func (n names) prefixOf(iri string) (prefix, local string, ok bool) {
	namespace, local := split(iri)
	prefix, ok = n.prefixes[namespace]
	return prefix, local, ok && plainLocal.MatchString(local)
}

// short returns a prefixed name, or else the IRI itself.
func (n names) short(iri string) string {
	if prefix, local, ok := n.prefixOf(iri); ok {
		return prefix + ":" + local
	}
	return iri
}

// shorten uses prefixes in printed SPARQL, and returns those that it used.
func (n names) shorten(text string) (short string, used []string) {
	short = quotedOrIRI.ReplaceAllStringFunc(text, func(token string) string {
		prefix, local, ok := n.prefixOf(token[1 : len(token)-1])
		if token[0] != '<' || !ok {
			return token
		}
		used = append(used, prefix)
		return prefix + ":" + local
	})
	slices.Sort(used)
	return short, slices.Compact(used)
}

// brief is printed SPARQL for reading, not for running.
func (n names) brief(text string) string {
	short, _ := n.shorten(text)
	return short
}

// tidy returns a printed query as a person would type it.
func (n names) tidy(query string) string {
	text, used := n.shorten(query)
	var out strings.Builder
	for _, prefix := range used {
		out.WriteString("PREFIX " + prefix + ": <" + n.namespaces[prefix] + ">\n")
	}
	return out.String() + indent(text)
}

// indent breaks a printed query into lines.
func indent(text string) string {
	var out strings.Builder
	depth, previous := 0, ""
	for _, word := range printedWord.FindAllString(text, -1) {
		if word == "}" {
			depth = max(0, depth-1)
		}
		if word == "}" || previous == "{" || previous == "." || previous == "}" {
			out.WriteString("\n" + strings.Repeat("  ", depth))
		} else if previous != "" {
			out.WriteByte(' ')
		}
		if out.WriteString(word); word == "{" {
			depth++
		}
		previous = word
	}
	return out.String()
}

// localName is for pictures, where a prefix would take too much room.
func localName(term string) string {
	if iri, ok := strings.CutPrefix(term, "<"); ok {
		return cmp.Or(words.LocalName(strings.TrimSuffix(iri, ">")), term)
	}
	return term
}
