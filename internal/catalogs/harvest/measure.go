package harvest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// kindsOf reads a row of countKinds. It is nil for one that contradicts itself.
func kindsOf(counts []int64) *kindCounts {
	all, k := counts[0], kindCounts{counts[1], counts[2], counts[3], counts[4], counts[5]}
	if k.blankBoth > min(k.blankSubjects, k.blankObjects) || k.blankSubjects+k.blankObjects-k.blankBoth > all || k.blankObjects+k.literals > all {
		return nil
	}
	return &k
}

// checksumMethod gives each triple a number, whose sum changes when the triples do.
type checksumMethod struct {
	name string
	hash func(subject, object sparql.Var) sparql.Expr
}

func checksumMethods(capabilities backend.Capabilities, static bool) (methods []checksumMethod) {
	if static {
		return nil
	}
	if capabilities.Hash != nil {
		methods = append(methods, checksumMethod{"n", capabilities.Hash})
	}
	return append(methods, checksumMethod{"s", standardHash})
}

// standardHash takes the first decimal digits of an MD5. Blank nodes all count alike, since their labels may vary.
func standardHash(subject, object sparql.Var) sparql.Expr {
	text := func(s string) sparql.Expr { return build.Constant(rdf.String(s)) }
	spelling := func(v sparql.Var) sparql.Expr {
		return build.Call("IF", isBlank(v, true), text("_"), build.Call("STR", v))
	}
	datatype := build.Call("COALESCE", build.Call("STR", build.Call("DATATYPE", object)), text(""))
	kind := build.Call("IF", build.Call("ISLITERAL", object), build.Call("CONCAT", build.Call("LANG", object), text("^"), datatype), text(""))
	digest := build.Call("MD5", build.Call("CONCAT", spelling(subject), text(" "), kind, text(" "), spelling(object)))
	digits := build.Call("SUBSTR", build.Call("REPLACE", digest, text("[a-fA-F]"), text("")), build.Integer(1), build.Integer(9))
	return &sparql.Extension{IRI: rdf.XSDInteger, Args: []sparql.Expr{build.Call("CONCAT", text("1"), digits)}}
}

// measure fills in the counts of some predicates and, if asked to and the backend can, their checksums.
// Those that it leaves without kinds have failed, and the error says why one did.
func (r *run) measure(ctx context.Context, s *scope, batch []*predicate, checksums bool) error {
	var err error
	for i := 0; checksums && i < len(r.methods); i++ {
		if err = r.measureOnce(ctx, s, batch, &r.methods[i]); err == nil {
			r.methods = r.methods[i:] // The earlier ones fail where this one works.
			return r.measureRest(ctx, s, batch, checksums, nil)
		}
		if fatal := r.fatal(ctx, err); fatal != nil {
			return fatal
		}
		if failure, ok := failureOf(err); ok && failure == backend.TimedOut {
			if len(batch) > 1 {
				return r.measureRest(ctx, s, batch, checksums, err)
			}
			break
		}
	}
	failure, _ := failureOf(err)
	refused := err != nil && failure != backend.TimedOut
	if err = r.measureOnce(ctx, s, batch, nil); err == nil && refused {
		r.methods = nil
	}
	return r.measureRest(ctx, s, batch, checksums, err)
}

// measureRest asks in halves for the predicates that an answer has left out, as a silent row cap would.
func (r *run) measureRest(ctx context.Context, s *scope, batch []*predicate, checksums bool, err error) error {
	rest := slices.DeleteFunc(slices.Clone(batch), func(p *predicate) bool { return p.kinds != nil })
	if fatal := r.fatal(ctx, err); fatal != nil || len(rest) == 0 {
		return fatal
	}
	if len(batch) == 1 {
		r.failures++
		return fmt.Errorf("%v: %w", rdf.IRI(batch[0].iri), cmp.Or(err, errMiscounted))
	}
	var first error
	for half := range slices.Chunk(rest, min((len(rest)+1)/2, mostInBatch)) {
		if r.failures >= mostFailures {
			break
		}
		first = cmp.Or(first, r.measure(ctx, s, half, checksums))
		if fatal := r.fatal(ctx, first); fatal != nil {
			return fatal
		}
	}
	return first
}

func (r *run) measureOnce(ctx context.Context, s *scope, batch []*predicate, method *checksumMethod) error {
	t := table{pattern: triplesIn(s.named(), batch), counts: countKinds()}
	if len(batch) > 1 {
		t.keys = []sparql.Var{predicateVar}
		if s.isEverything(batch) {
			t.pattern = triplesIn(s.named(), nil)
		}
	}
	kinds := len(t.counts)
	if method != nil {
		const hashVar sparql.Var = "h"
		t.pattern = &sparql.Extend{Input: t.pattern, Var: hashVar, Expr: method.hash(subjectVar, objectVar)}
		t.counts = append(t.counts, sparql.Aggregate{Var: "hashed", Func: "COUNT", Expr: hashVar}, sparql.Aggregate{Var: "sum", Func: "SUM", Expr: hashVar})
	}
	if err := r.wait(ctx); err != nil {
		return err
	}
	began := time.Now()
	rows, err := backend.All(ctx, r.source, t.query(0, sparql.NoLimit))
	if err != nil {
		return err
	}
	perTriple, index := float64(time.Since(began))/float64(max(triplesOf(batch), 1)), byIRI(batch)
	for _, row := range rows {
		p, values := batch[0], row[len(t.keys):]
		if len(t.keys) > 0 {
			p = index[row[0].Value()]
		}
		if p == nil {
			continue
		}
		if values[0].Value() == "0" { // Some stores leave the sums of nothing unbound.
			p.triples, p.kinds = 0, &kindCounts{}
			continue
		}
		counts, err := parseCounts(nil, values[:kinds])
		if err != nil {
			return err
		}
		p.cost = time.Duration(perTriple * float64(p.triples))
		p.triples, p.kinds, p.checksum = counts[0], kindsOf(counts), ""
		// A sum that leaves a triple out would not notice it change.
		if method != nil && values[kinds] == values[0] && values[kinds+1].IsLiteral() {
			p.checksum = method.name + values[kinds+1].Value()
		}
	}
	return nil
}
