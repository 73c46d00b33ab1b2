package mine

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// analysis is what one query's text says. Its lists have no duplicates.
type analysis struct {
	shape                                string
	parsed                               bool
	predicates, classes, joins, features []string
	bgps                                 []keyedBGP
	// projections counts those besides the one that a SELECT query has on top.
	projections int
}

// analyser remembers recent texts, since clients repeat themselves.
type analyser struct {
	recent map[string]*analysis
	bytes  int
	// seen holds hashes, so that a text is remembered only when it comes again.
	seen [1 << 16]uint32
}

const (
	maxRecentBytes = 48 << 20
	// minShare is the fewest texts that are worth a goroutine.
	minShare = 32
	// maxParsedBytes keeps one enormous query from taking the memory of the whole run.
	maxParsedBytes = 1 << 20
	// maxListed bounds the predicates, classes and BGPs counted for one query.
	maxListed = 256
)

// analyse takes many texts at once, so that several goroutines can parse them.
func (a *analyser) analyse(texts []string, workers int) []*analysis {
	results := make([]*analysis, len(texts))
	var unknown []int
	for i, text := range texts {
		if results[i] = a.recent[text]; results[i] == nil {
			unknown = append(unknown, i)
		}
	}
	var group sync.WaitGroup
	for share := range slices.Chunk(unknown, max(minShare, (len(unknown)+workers-1)/workers)) {
		group.Go(func() {
			for _, i := range share {
				results[i] = a.parse(texts[i])
			}
		})
	}
	group.Wait()
	for _, i := range unknown {
		a.remember(texts[i], results[i])
	}
	return results
}

func (a *analyser) remember(text string, result *analysis) {
	if hash := xxhash.Sum64String(text); a.seen[uint16(hash)] != uint32(hash>>32) {
		a.seen[uint16(hash)] = uint32(hash >> 32)
		return
	}
	// An analysis takes a few times the space of its text, which keeps its whole record in memory.
	if a.bytes += 4*len(text) + 2048; a.bytes > maxRecentBytes {
		clear(a.recent)
		a.bytes = 0
	}
	a.recent[text] = result
}

func (a *analyser) parse(text string) *analysis {
	if len(text) > maxParsedBytes {
		return &analysis{shape: digest.TextShape(text[:maxParsedBytes])}
	}
	result := &analysis{parsed: true, predicates: make([]string, 0, 8), features: make([]string, 0, 8)}
	q, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	if err != nil {
		if q, err = sparql.ParseQuery(pragma.ReplaceAllLiteralString(text, ""), sparql.ParseOptions{Lenient: true, Expand: expand}); err != nil {
			return &analysis{shape: digest.TextShape(text)}
		}
		result.feature("non-standard syntax")
	}
	result.shape = digest.Shape(q)
	result.feature([...]string{sparql.Select: "SELECT", sparql.Ask: "ASK", sparql.Construct: "CONSTRUCT", sparql.Describe: "DESCRIBE"}[q.Form])
	if q.Form == sparql.Select {
		result.projections = -1
	}
	if q.Dataset != nil {
		result.feature("FROM")
	}
	sparql.Walk(q.Pattern, result.visit)
	result.joins = joinTypes(q.Pattern)
	return result
}

func include(list *[]string, item string) {
	if len(*list) < maxListed && !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
}

func (a *analysis) feature(name string) { include(&a.features, name) }

func (a *analysis) visit(p sparql.Pattern) bool {
	switch p := p.(type) {
	case *sparql.BGP:
		a.bgp(p.Triples)
	case *sparql.PathPattern:
		a.feature("property path")
		a.path(p.Path)
	case *sparql.LeftJoin:
		a.feature("OPTIONAL")
		a.filter(p.Condition)
	case *sparql.Filter:
		a.filter(p.Condition)
	case *sparql.Extend:
		a.feature("BIND or AS")
		sparql.WalkExpr(p.Expr, a.visitExpr)
	case *sparql.Group:
		a.group(p)
	case *sparql.Slice:
		if p.Limit != sparql.NoLimit {
			a.feature("LIMIT")
		}
		if p.Offset > 0 {
			a.feature("OFFSET")
		}
	case *sparql.Project:
		if a.projections++; a.projections > 0 {
			a.feature("subquery")
		}
	default:
		if name := keywordOf(p); name != "" {
			a.feature(name)
		}
	}
	return true
}

func keywordOf(p sparql.Pattern) string {
	switch p.(type) {
	case *sparql.Union:
		return "UNION"
	case *sparql.Minus:
		return "MINUS"
	case *sparql.Graph:
		return "GRAPH"
	case *sparql.Service:
		return "SERVICE"
	case *sparql.Values:
		return "VALUES"
	case *sparql.OrderBy:
		return "ORDER BY"
	case *sparql.Distinct:
		return "DISTINCT"
	case *sparql.Reduced:
		return "REDUCED"
	}
	return ""
}

func (a *analysis) bgp(triples []sparql.Triple) {
	for _, t := range triples {
		if t.P.IsVar() {
			a.feature("variable predicate")
			continue
		}
		include(&a.predicates, t.P.Term.Value())
		if t.P.Term.Value() == rdf.Type && t.O.Term.IsIRI() {
			include(&a.classes, t.O.Term.Value())
		}
	}
	if len(triples) == 0 || len(triples) > maxBGPTriples || len(a.bgps) == maxListed {
		return
	}
	bgp := keyedBGP{bgpKey(triples, isClass), spelled(triples)}
	if !slices.ContainsFunc(a.bgps, func(known keyedBGP) bool { return known.key == bgp.key }) {
		a.bgps = append(a.bgps, bgp)
	}
}

func (a *analysis) path(path sparql.Path) {
	switch path := path.(type) {
	case sparql.Link:
		include(&a.predicates, string(path))
	case *sparql.Inverse:
		a.path(path.Path)
	case *sparql.Sequence:
		a.path(path.Left)
		a.path(path.Right)
	case *sparql.Alternative:
		a.path(path.Left)
		a.path(path.Right)
	case *sparql.ZeroOrMore:
		a.path(path.Path)
	case *sparql.OneOrMore:
		a.path(path.Path)
	case *sparql.ZeroOrOne:
		a.path(path.Path)
	}
}

func (a *analysis) group(g *sparql.Group) {
	if len(g.Keys) > 0 {
		a.feature("GROUP BY")
	}
	for _, aggregate := range g.Aggregates {
		a.feature(aggregate.Func)
	}
}

func (a *analysis) filter(condition sparql.Expr) {
	if condition != nil {
		a.feature("FILTER")
		sparql.WalkExpr(condition, a.visitExpr)
	}
}

func (a *analysis) visitExpr(e sparql.Expr) bool {
	switch e := e.(type) {
	case *sparql.Exists:
		a.feature("EXISTS")
	case *sparql.Extension:
		if !strings.HasPrefix(e.IRI, rdf.XSDNamespace) {
			a.feature("extension function")
		}
	case *sparql.Call:
		if e.Func == "REGEX" {
			a.feature("REGEX")
		}
	}
	return true
}

// expand keeps a name with an unknown prefix as it is written.
func expand(prefix, local string) string {
	return cmp.Or(iri.ExpandWellKnown(prefix, local), prefix+":"+local)
}

// pragma finds DEFINE lines, of which the parser refuses those that change an answer. They do not change a shape.
var pragma = regexp.MustCompile(`(?i)\bdefine\s+\w+:[\w-]+\s+("[^"]*"|'[^']*'|\S+)`)
