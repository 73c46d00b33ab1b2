package federation

import (
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/planner"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Most traffic is a few templates with changing constants. Which backend answers such a query
// depends on its constants only by way of what the catalogs say of each pattern that has one.

// skeleton is what is known of the texts that differ only in constants.
type skeleton struct {
	learn sync.Once
	// free tells the constants that are subjects, objects, or values in expressions. It is nil if there are none.
	free []bool
}

// template is a skeleton with its other constants filled in.
type template struct {
	generation uint64
	// patterns are those with a free constant. It is nil, and usable is set, if the backend is known beforehand.
	patterns []templatePattern
	usable   bool
	// verbatim lists the members that would take the text whatever its constants.
	verbatim []int
	// routes has a forwarded query for each combination of verdicts.
	routes sync.Map
	count  atomic.Int32
}

type templatePattern struct {
	plan.Pattern
	// ends holds the number of the constant in subject and object, or none.
	ends [2]int
}

// mostRoutes bounds the combinations of verdicts that a template remembers, and longestTemplate its text.
const mostRoutes, longestTemplate = 256, 4 << 10

// Route is Prepare for a caller that can forward the text. Its result may be Borrowed, which spares the parsing.
func (f *Federation) Route(ctx context.Context, request Request) (*Prepared, error) {
	request.forwardable = true
	if p := f.cachedPlan(request); p != nil {
		return p, nil
	}
	var keySpace [1024]byte
	var constantSpace [32]rawtext.Constant
	key, constants, ok := keySpace[:0], constantSpace[:0], false
	if request.Dataset == nil && !request.Fresh && !request.Repair && request.NotBefore.IsZero() && request.Without == nil && request.MaxRows == 0 && len(request.Text) <= longestTemplate {
		key, constants, ok = rawtext.Skeleton(append(append(key, request.Only...), 0), constants, request.Text)
	}
	var t *template
	if ok {
		if s, seen := f.skeletons.get(viewOf(key)); seen {
			t = f.templateOf(s, request, key, constants)
		} else {
			f.skeletons.set(string(key), &skeleton{}, int64(len(key))+256, time.Hour)
			request.firstOfKind = true
		}
	}
	if t == nil {
		return f.Prepare(ctx, request)
	}
	verdicts, ok := t.verdicts(f, key[:0], request.Text, constants)
	if known, found := t.routes.Load(viewOf(verdicts)); ok && found && time.Now().Before(known.(*Prepared).expires) {
		return known.(*Prepared), nil
	}
	p, err := f.Prepare(ctx, request)
	if err == nil && ok && p.generation == t.generation && p.isLendable() && (p.Route == Proxied || slices.Contains(t.verbatim, p.sole)) && t.count.Add(1) <= mostRoutes {
		borrowed := *p
		borrowed.Borrowed, borrowed.routed, borrowed.plan, borrowed.program = true, nil, nil, noProgram
		t.routes.Store(string(verdicts), &borrowed)
	}
	return p, err
}

// viewOf is for a look-up that does not keep its key.
func viewOf(key []byte) string { return unsafe.String(unsafe.SliceData(key), len(key)) }

// isLendable is false if anything but the verdicts on single patterns may have decided the route.
func (p *Prepared) isLendable() bool {
	if p.Route != Proxied && p.Route != Forwarded || p.hasService || p.MayLeaveOut || p.doubted || hasZeroLimit(p.Query) {
		return false
	}
	return p.routed == nil || !slices.ContainsFunc(p.routed.Patterns, func(pattern *plan.Pattern) bool {
		return slices.ContainsFunc(pattern.Routes, func(route plan.Route) bool { return route.Together != nil || route.Unknown })
	})
}

// templateOf returns nil unless a text's skeleton can be routed by.
func (f *Federation) templateOf(s *skeleton, request Request, key []byte, constants []rawtext.Constant) *template {
	s.learn.Do(func() { s.free = f.freeAmong(request, slices.Clone(constants)) })
	if s.free == nil {
		return nil
	}
	for i, c := range constants {
		if !s.free[i] {
			key = append(append(key, 0), request.Text[c.Start:c.End]...)
		}
	}
	t, found := f.templates.get(viewOf(key))
	if !found || t.generation != f.versionFor(request) {
		t = f.newTemplate(request, slices.Clone(constants), s.free)
		f.templates.set(string(key), t, int64(16*len(key))+8<<10, planTTL)
	}
	if !t.usable {
		return nil
	}
	return t
}

// A marker takes a constant's place, to show where that ends up. It has an update's keyword
// in it, so that a text in which any lexer might take the constant for syntax is refused.
const firstMarker = 987_600_000

var markerEnd = regexp.MustCompile(`(?:^|DROP_)(9876\d{5})$`)

func markerIn(term rdf.Term) int {
	match := markerEnd.FindStringSubmatch(term.Value())
	if match == nil {
		return none
	}
	number, _ := strconv.Atoi(match[1]) // They are digits.
	return number - firstMarker
}

// marked parses a text with markers for the constants that free tells, or for all if that is nil.
func (f *Federation) marked(request Request, constants []rawtext.Constant, free []bool) *Prepared {
	var text strings.Builder
	done := 0
	for i, c := range constants {
		if free == nil || free[i] {
			if strings.Contains(request.Text[done:c.Start], "9876") {
				return nil
			}
			start := [...]string{rawtext.WebIRI: "http://marker/DROP_", rawtext.LocalName: "DROP_", rawtext.String: "DROP_", rawtext.Integer: ""}[c.Kind]
			text.WriteString(request.Text[done:c.Start] + start + strconv.Itoa(firstMarker+i))
			done = c.End
		}
	}
	if strings.Contains(request.Text[done:], "9876") {
		return nil
	}
	request.Text = text.String() + request.Text[done:]
	p := f.newPrepared(request)
	var err error
	if p.Query, err = p.parse(); err != nil || rawtext.MayUpdate(request.Text) || len(rawtext.ServiceTargets(request.Text)) > 0 {
		return nil
	}
	return p
}

func (f *Federation) freeAmong(request Request, constants []rawtext.Constant) []bool {
	p := f.marked(request, constants, nil)
	if p == nil {
		return nil
	}
	uses, routed := make([]int, len(constants)), p.sole == none
	allow := func(term rdf.Term, allowed bool) {
		if i := markerIn(term); allowed && i >= 0 && i < len(uses) {
			uses[i]++
		}
	}
	// Where a route must be chosen, the planner also looks up the IRIs of lists and conditions.
	allowIn := func(e sparql.Expr) {
		sparql.WalkExpr(e, func(e sparql.Expr) bool {
			constant, _ := e.(sparql.Constant)
			allow(constant.Term, !routed || constant.Term.IsLiteral())
			return true
		})
	}
	sparql.Walk(p.Query.Pattern, func(pattern sparql.Pattern) bool {
		switch n := pattern.(type) {
		case *sparql.BGP:
			for _, t := range n.Triples {
				allow(t.S.Term, true)
				allow(t.O.Term, true)
			}
		case *sparql.PathPattern:
			allow(n.Subject.Term, !routed)
			allow(n.Object.Term, !routed)
		case *sparql.Values:
			for _, term := range slices.Concat(n.Rows...) {
				allow(term, !routed)
			}
		case *sparql.Filter:
			allowIn(n.Condition)
		case *sparql.Extend:
			allowIn(n.Expr)
		case *sparql.Slice:
			allow(rdf.String(strconv.FormatInt(n.Limit, 10)), true)
			allow(rdf.String(strconv.FormatInt(n.Offset, 10)), true)
		}
		return true
	})
	for _, target := range p.Query.Targets {
		allow(target.Term, !routed)
	}
	// A constant that also ends up elsewhere, as that of a PREFIX does, is not free.
	free, printed := make([]bool, len(constants)), p.Query.String()
	for i := range free {
		free[i] = uses[i] > 0 && strings.Count(printed, strconv.Itoa(firstMarker+i)) <= uses[i]
	}
	if !slices.Contains(free, true) {
		return nil
	}
	return free
}

func (f *Federation) newTemplate(request Request, constants []rawtext.Constant, free []bool) *template {
	t := &template{generation: f.versionFor(request)}
	p := f.marked(request, constants, free)
	if t.usable = p != nil; !t.usable || p.sole != none {
		return t
	}
	// With the markers, each LIMIT is past any row cap.
	for i := range f.members {
		if verbatim := f.capabilitiesOf(i).Verbatim; verbatim != nil && verbatim(p.Query) {
			t.verbatim = append(t.verbatim, i)
		}
	}
	for _, pattern := range planner.Translate(p.Query).Patterns {
		own := templatePattern{*pattern, [2]int{markerIn(pattern.S.Term), markerIn(pattern.O.Term)}}
		for i, number := range own.ends {
			if number < 0 || number >= len(free) || !free[number] {
				own.ends[i] = none
			}
		}
		if own.ends != [2]int{none, none} {
			t.patterns = append(t.patterns, own)
		}
	}
	return t
}

// verdicts appends what each catalog says of each pattern. It is false if one does not know.
func (t *template) verdicts(f *Federation, verdicts []byte, text string, constants []rawtext.Constant) ([]byte, bool) {
	for i := range t.patterns {
		pattern := &t.patterns[i]
		triple := pattern.Triple
		for end, node := range [...]*sparql.Node{&triple.S, &triple.O} {
			if pattern.ends[end] != none {
				c, namespace := constants[pattern.ends[end]], ""
				if c.Kind == rawtext.LocalName {
					namespace = node.Term.Value()[:strings.LastIndex(node.Term.Value(), "DROP_")]
				}
				node.Term = node.Term.WithValue(namespace + text[c.Start:c.End])
			}
		}
		for member := range f.members {
			verdict := f.options.Catalogs.Catalog(f.nameOf(member)).Match(triple, pattern.Scope()).Verdict
			if verdicts = append(verdicts, byte(verdict)); verdict == catalog.Unknown {
				return verdicts, false
			}
		}
	}
	return verdicts, true
}

// hasZeroLimit is true for a query of which the planner may drop a part for that reason.
func hasZeroLimit(query *sparql.Query) (found bool) {
	sparql.Walk(query.Pattern, func(pattern sparql.Pattern) bool {
		slice, ok := pattern.(*sparql.Slice)
		found = found || ok && slice.Limit == 0
		return !found
	})
	return found
}
