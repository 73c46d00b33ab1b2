package engine

import (
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// largestBatch is the most rows in a VALUES block, until a backend refuses one.
const largestBatch = 1000

// batchCap is the size of a VALUES block that passed after a larger one had failed, which may have been by chance.
type batchCap struct {
	rows  int
	until time.Time
}

func (m *Member) batch() int {
	if learnt := m.batchCap.Load(); learnt != nil && time.Now().Before(learnt.until) {
		return learnt.rows
	}
	return largestBatch
}

// lowerBatch remembers a size that passed. Below a floor the refusal had another cause than size.
func (m *Member) lowerBatch(size int) {
	const floor, life = 8, time.Hour
	if size = max(size, floor); size < m.batch() {
		m.batchCap.Store(&batchCap{size, time.Now().Add(life)})
	}
}

// sendable reports whether every store matches a term in VALUES with that
// term alone. Stores compare numbers and dates by value, keep the case of
// region tags, and may refuse a query with an IRI that is not well formed.
func sendable(term rdf.Term) bool {
	switch {
	case term.IsIRI():
		return iri.IsWellFormed(term.Value())
	case term.IsLiteral() && (term.Datatype() == rdf.XSDString || term.Language() != ""):
		return !strings.Contains(term.Language(), "-") && term.Direction() == "" &&
			!strings.ContainsFunc(term.Value(), func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) })
	}
	return false
}

// valuesOf makes a VALUES block of the keys' distinct values in those of slots
// that hold only sendable terms. It returns nil if there is no such slot.
func valuesOf(keys []row, slots []int, name func(slot int) sparql.Var) *sparql.Values {
	usable := slices.DeleteFunc(slices.Clone(slots), func(slot int) bool {
		return slices.ContainsFunc(keys, func(key row) bool { return !sendable(key[slot]) })
	})
	if len(usable) == 0 {
		return nil
	}
	if len(usable) < len(slots) {
		keys = distinctOn(keys, usable)
	}
	values := &sparql.Values{Rows: make([][]rdf.Term, len(keys))}
	for _, slot := range usable {
		values.Vars = append(values.Vars, name(slot))
	}
	var rows slab
	for i, key := range keys {
		values.Rows[i] = rows.blank(len(usable))
		for j, slot := range usable {
			values.Rows[i][j] = key[slot]
		}
	}
	return values
}

// keysOf returns the hint's distinct values in slots, less those with a blank
// node, which no request can ask about.
func keysOf(h hint, slots []int) []row {
	return slices.DeleteFunc(slices.Clone(distinctOn(h.rows, slots)), func(key row) bool { return key.isBlankIn(slots) })
}

// requestsFor divides a request into as many as its keys need, of even size.
func requestsFor(whole request) []*request {
	if whole.keys == nil || len(whole.keys.Rows) <= whole.member.batch() {
		return []*request{&whole}
	}
	rows := whole.keys.Rows
	count := (len(rows)-1)/whole.member.batch() + 1
	var parts []*request
	for batch := range slices.Chunk(rows, (len(rows)-1)/count+1) {
		part := whole
		part.keys, part.sole = &sparql.Values{Vars: whole.keys.Vars, Rows: batch}, false
		parts = append(parts, &part)
	}
	return parts
}

// mostTexts bounds the keys of a filter, which a store compares with each row in turn.
const mostTexts = 100

// textsOf lists the lexical forms in a slot whose keys cannot all go into VALUES, or returns nil. Stores agree on
// the form of an integer or a tagged string, though not on that of a date. Other terms of that form fail the join.
func textsOf(keys []row, slots []int, name func(slot int) sparql.Var) *sparql.Values {
	for _, slot := range slots {
		texts := map[string]bool{}
		if !slices.ContainsFunc(keys, func(key row) bool {
			term := key[slot]
			texts[term.Value()] = true
			return len(texts) > mostTexts || strings.ContainsFunc(term.Value(), func(r rune) bool { return r < ' ' || r > '~' }) ||
				term.Datatype() != rdf.XSDInteger && term.Language() == "" && !term.IsIRI() && !sendable(term)
		}) {
			values := &sparql.Values{Vars: []sparql.Var{name(slot)}}
			for _, text := range slices.Sorted(maps.Keys(texts)) {
				values.Rows = append(values.Rows, []rdf.Term{rdf.String(text)})
			}
			return values
		}
	}
	return nil
}

// amongTexts tests a variable for what textsOf has listed.
func amongTexts(texts *sparql.Values) sparql.Expr {
	args := []sparql.Expr{build.Call("STR", texts.Vars[0])}
	for _, text := range texts.Rows {
		args = append(args, build.Constant(text[0]))
	}
	return build.Call("IN", args...)
}

// restricted divides a request by keys. It stays whole if they cannot be sent in any way.
// narrowed gives the query with a condition.
func restricted(whole request, keys []row, slots []int, name func(slot int) sparql.Var, narrowed func(sparql.Expr) *sparql.Query) (parts []*request, keyed bool) {
	if whole.keys = valuesOf(keys, slots, name); whole.keys != nil {
		return requestsFor(whole), true
	}
	// A few odd IRIs must not keep all the others out of VALUES.
	usual, odd := []row(nil), keys
	if len(slots) == 1 && !slices.ContainsFunc(keys, func(key row) bool { return !key[slots[0]].IsIRI() }) {
		isOdd := func(key row) bool { return !sendable(key[slots[0]]) }
		usual, odd = slices.DeleteFunc(slices.Clone(keys), isOdd), slices.DeleteFunc(slices.Clone(keys), func(key row) bool { return !isOdd(key) })
	}
	byText := whole
	if byText.keys = textsOf(odd, slots, name); byText.keys == nil {
		return []*request{&whole}, false
	}
	byText.query = func(texts *sparql.Values) *sparql.Query { return narrowed(amongTexts(texts)) }
	if len(usual) > 0 {
		whole.keys, whole.sole, byText.sole = valuesOf(usual, slots, name), false, false
		parts = requestsFor(whole)
	}
	return append(parts, requestsFor(byText)...), true
}

// mostGuardedValues bounds the values that a guard is given, as it writes a long test for each.
const mostGuardedValues = 8

// narrowByValue has a request keep the rows whose value in one slot equals a key's, and reports whether it does. Equal
// values include the same terms, and the join drops the others. The request is not divided, as two halves might overlap.
func (r *remote) narrowByValue(whole *request, source plan.Source, keys []row, slots []int) bool {
	most := mostTexts
	if source.Guard != nil {
		most = mostGuardedValues
	} else if !source.ComparesValues {
		return false
	}
	for _, slot := range slots {
		distinct := distinctOn(keys, []int{slot})
		if len(distinct) > most || slices.ContainsFunc(distinct, func(key row) bool { return !equalsItself(key[slot]) }) {
			continue
		}
		var tests []sparql.Expr
		for _, key := range distinct {
			tests = append(tests, build.Call("=", r.varAt(slot), build.Constant(key[slot])))
		}
		narrowed := *r.Remote
		if source.Guard != nil {
			narrowed.Hints = append(slices.Clip(r.Hints), build.Any(tests...))
		} else {
			narrowed = *r.Where(build.Any(tests...))
		}
		whole.fallback, whole.query = whole.query, func(*sparql.Values) *sparql.Query { return narrowed.Query(source.Backend, nil) }
		return true
	}
	return false
}

// equalsItself is true for the numbers, booleans and dates that are valid, and of a size that every store can compare.
func equalsItself(term rdf.Term) bool {
	const longest = len("2006-01-02T15:04:05.000+07:00")
	switch _, valid := expr.Canonical(term); term.Datatype() {
	case rdf.XSDInteger, rdf.XSDNamespace + "int", rdf.XSDNamespace + "long", rdf.XSDDecimal, rdf.XSDDouble, rdf.XSDBoolean, rdf.XSDDate, rdf.XSDDateTime:
		return valid && len(term.Value()) <= longest && !strings.ContainsAny(term.Value(), "NI")
	}
	return false
}
