package replay

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// compare judges the answer of the endpoint under test by that of the reference.
func (q *query) compare(got, want answer) (Verdict, string) {
	switch {
	case errors.Is(got.err, errTooLarge) || errors.Is(want.err, errTooLarge):
		return Varying, errTooLarge.Error()
	case got.err != nil && want.err != nil:
		return BothFailed, got.err.Error()
	case got.err != nil:
		return Failed, got.err.Error()
	case want.err != nil:
		return ReferenceFailed, want.err.Error()
	}
	spelling := difference(got, want)
	if spelling != "" {
		got.rows, want.rows = byValue(got.rows), byValue(want.rows)
	}
	content, order := "", q.misorder(got, want)
	if spelling != "" {
		content = difference(got, want)
	}
	switch {
	case content == "" && order == "" && spelling == "":
		return Same, ""
	case content == "" && order == "":
		return Respelt, spelling
	case q.freedom != "":
		return Varying, q.freedom
	case q.sliced && order == "" && len(got.rows) == len(want.rows) && !q.differWithinSlice(got, want):
		return Varying, "LIMIT or OFFSET without a total order"
	}
	return Different, cmp.Or(content, order)
}

// keysOf returns the values that each row is sorted by. Blank nodes have no order.
func (q *query) keysOf(a answer) (keys []string) {
	for _, row := range a.rows {
		key := ""
		for _, name := range q.order {
			if i := slices.Index(a.vars, name); i >= 0 && !row[i].HasBlank() {
				key += valueOf(row[i]).String()
			}
			key += " "
		}
		keys = append(keys, key)
	}
	return keys
}

func (q *query) misorder(got, want answer) string {
	if len(q.order) == 0 {
		return ""
	}
	ours, theirs := q.keysOf(got), q.keysOf(want)
	for i := range min(len(ours), len(theirs)) {
		if ours[i] != theirs[i] {
			return fmt.Sprintf("row %d is sorted by %.200s, and in the reference by %.200s", i+1, strings.TrimSpace(ours[i]), strings.TrimSpace(theirs[i]))
		}
	}
	return ""
}

// differWithinSlice compares the rows that tie with neither the first nor the last, which no choice at the ends can change.
func (q *query) differWithinSlice(got, want answer) bool {
	keys := q.keysOf(got)
	inner := func(a answer) answer {
		var rows [][]rdf.Term
		for i, row := range a.rows {
			if keys[i] != keys[0] && keys[i] != keys[len(keys)-1] {
				rows = append(rows, row)
			}
		}
		return answer{vars: a.vars, rows: rows}
	}
	return slices.Equal(got.vars, want.vars) && difference(inner(got), inner(want)) != ""
}

// difference describes a row that one answer has more often than the other, whatever blank nodes are called. It is empty if there is none.
func difference(got, want answer) string {
	sizes := fmt.Sprintf("%d rows, and %d in the reference", len(got.rows), len(want.rows))
	if !slices.Equal(got.vars, want.vars) {
		return fmt.Sprintf("%s, which bind %v and %v", sizes, got.vars, want.vars)
	}
	ours, theirs, surplus := hashRows(got.rows), hashRows(want.rows), map[uint64]int{}
	for _, hash := range ours {
		surplus[hash]++
	}
	for _, hash := range theirs {
		surplus[hash]--
	}
	if i := slices.IndexFunc(theirs, func(hash uint64) bool { return surplus[hash] < 0 }); i >= 0 {
		return fmt.Sprintf("%s; missing: %.300s", sizes, fmt.Sprint(want.rows[i]))
	}
	if i := slices.IndexFunc(ours, func(hash uint64) bool { return surplus[hash] > 0 }); i >= 0 {
		return fmt.Sprintf("%s; extra: %.300s", sizes, fmt.Sprint(got.rows[i]))
	}
	return ""
}

// hashRows names each blank node by the rows around it, refining the names until they tell no more nodes apart.
// Answers that are alike get the same hashes. So do a few regular ones that are not, such as two rings of three and one of six.
func hashRows(rows [][]rdf.Term) []uint64 {
	const mostRounds = 64
	mix := func(hash, more uint64) uint64 { return (bits.RotateLeft64(hash, 29) ^ more) * 0x9e3779b97f4a7c15 }
	hashes, colours := make([]uint64, len(rows)), map[rdf.Term]uint64{}
	for round, distinct := 0, 0; ; round++ {
		next := map[rdf.Term]uint64{}
		for i, row := range rows {
			var leaves []rdf.Term
			for _, term := range row {
				leaves = slices.AppendSeq(leaves, term.Leaves)
			}
			hashes[i] = 1
			for _, leaf := range leaves {
				if leaf.IsBlank() {
					hashes[i] = mix(hashes[i], colours[leaf])
				} else {
					hashes[i] = mix(hashes[i], xxhash.Sum64String(leaf.String()))
				}
			}
			for place, leaf := range leaves {
				if leaf.IsBlank() {
					next[leaf] += mix(mix(hashes[i], uint64(place)), 1)
				}
			}
		}
		count := len(slices.Compact(slices.Sorted(maps.Values(next))))
		if count <= distinct || round == mostRounds {
			return hashes
		}
		colours, distinct = next, count
	}
}

func byValue(rows [][]rdf.Term) (values [][]rdf.Term) {
	for _, row := range rows {
		row = slices.Clone(row)
		for i, term := range row {
			row[i] = term.Map(valueOf)
		}
		values = append(values, row)
	}
	return values
}

// valueOf spells numbers, booleans and instants in one way. A fraction counts to the six digits that every store prints.
func valueOf(term rdf.Term) rdf.Term {
	kind, standard := strings.CutPrefix(term.Datatype(), rdf.XSDNamespace)
	text := term.Value()
	switch {
	case !term.IsLiteral() || !standard:
		return term
	case kind == "dateTime":
		if instant, err := time.Parse(time.RFC3339Nano, text); err == nil {
			return rdf.Typed(instant.UTC().Format(time.RFC3339Nano), term.Datatype())
		}
	case kind == "boolean":
		return rdf.Typed(strings.NewReplacer("true", "1", "false", "0").Replace(text), rdf.XSDDecimal)
	case kind == "double", kind == "float", kind == "decimal", kind == "long", kind == "short", kind == "byte",
		strings.HasSuffix(strings.ToLower(kind), "integer"), strings.HasSuffix(strings.ToLower(kind), "int"), strings.HasPrefix(kind, "unsigned"):
		const longest = 100
		approximate, err := strconv.ParseFloat(text, 64)
		if err != nil || len(text) > longest || math.IsInf(approximate, 0) || math.IsNaN(approximate) {
			return term
		}
		if whole, ok := new(big.Int).SetString(text, 10); ok && kind != "double" && kind != "float" {
			return rdf.Typed(whole.String(), rdf.XSDDecimal)
		}
		if approximate != math.Trunc(approximate) || kind == "double" || kind == "float" {
			approximate, _ = strconv.ParseFloat(strconv.FormatFloat(approximate, 'g', 6, 64), 64) // It has just been printed.
		}
		return rdf.Typed(strconv.FormatFloat(approximate, 'f', -1, 64), rdf.XSDDecimal)
	}
	return term
}
