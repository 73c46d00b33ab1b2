package federation

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/query/digest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/query/plan"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Request is a query as a client sent it.
type Request struct {
	Text string
	// Dataset, if not nil, replaces the query's own.
	Dataset *sparql.Dataset
	// Fresh bypasses catalogs and everything cached.
	Fresh bool
	// NotBefore, if not zero, bypasses the proofs that are older.
	NotBefore time.Time
	// Without names backends to leave out.
	Without []string
	// Only, if set, names the one backend to use.
	Only string
	// Languages are those of the user, best first, with commas between them.
	Languages string
	// MaxRows, if positive, is a LIMIT around the query.
	MaxRows int64
	// Repair has the gateway answer for a lone backend as it does for several, and not as a plain proxy.
	Repair bool
	// whole has the query go to the one backend that knows its functions.
	whole bool

	// forwardable lets planning end as soon as one backend is known to take the text.
	forwardable bool
	// firstOfKind is set if no text with this skeleton has come before.
	firstOfKind bool
}

// Prepared is a query whose way is decided. It may be run many times, also at once.
type Prepared struct {
	Route Route
	// Query is nil if the route is Unparsed.
	Query *sparql.Query
	// Backends may be asked, and Pruned will not.
	Backends, Pruned []string
	// Missing are left out although they might contribute, because only one backend can read the query.
	Missing []string
	// Volatile is set if the answer must not be cached.
	Volatile bool
	// AsOf is the time of the oldest proof about a remote backend that the plan rests on, or zero if there is none.
	AsOf time.Time
	// MayLeaveOut is set if an optional backend is among Backends. The query should then run as a Job.
	MayLeaveOut bool
	// Shape is the query's digest.
	Shape string
	Findings
	// Borrowed is set if this tells only where to forward. It has no plan, and may be that of a text with other constants.
	Borrowed bool

	federation *Federation
	request    Request
	generation uint64
	expires    time.Time

	// sole is the member that answers the whole query, or none. reason says why, for people.
	sole       int
	reason     string
	hasService bool
	// rewritten is set if Query is not what the text says to a backend.
	rewritten bool
	// doubted is set if a proof was too old for the request.
	doubted bool
	// routed is the plan over the members, if one was made. The plan that runs is that, or one for an index.
	routed, plan *plan.Plan
	// program is compiled when it is first needed, which for a query that is forwarded may be never.
	program func() (*engine.Program, error)
}

// Member names the backend that answers alone, if there is one.
func (p *Prepared) Member() string {
	if p.sole == none {
		return ""
	}
	return p.federation.nameOf(p.sole)
}

func (f *Federation) newPrepared(request Request) *Prepared {
	p := &Prepared{federation: f, request: request, generation: f.versionFor(request), expires: time.Now().Add(planTTL), sole: none}
	if request.Only != "" {
		p.sole, p.reason = f.indexOf(request.Only), "the request names it"
	} else if len(f.members) == 1 && len(request.Without) == 0 {
		p.sole, p.reason = 0, "it is the only backend"
	}
	return p
}

// Prepare parses and routes a request, or finds that done.
func (f *Federation) Prepare(ctx context.Context, request Request) (*Prepared, error) {
	if p := f.cachedPlan(request); p != nil {
		return p, nil
	}
	if footprint := footprintOf(request.Text); footprint > 0 {
		parsing := f.limits.NewAccount(ctx)
		defer parsing.Release()
		if err := parsing.Hold(int(footprint)); err != nil {
			return nil, err
		}
	}
	// The text may be a view of a buffer that the server will use again.
	request.Text = strings.Clone(request.Text)
	p := f.newPrepared(request)
	if request.Only != "" && p.sole == none {
		return nil, &QueryError{fmt.Errorf("there is no backend named %q", request.Only)}
	}
	err := p.prepare(ctx)
	if p.needsWhole(err) {
		request.whole = true
		p = f.newPrepared(request)
		err = p.prepare(ctx)
	}
	if err != nil {
		return nil, err
	}
	// Whoever plans the request again, as a Job does without a failed backend, needs a plan that runs.
	p.request.forwardable = false
	// A plan that did without old proofs would cost other clients their pruning. A route is so
	// cheap to find again that those of texts which come only once should not crowd out plans.
	if !request.Fresh && !p.doubted && (!p.Borrowed || !request.firstOfKind) && (p.plan == nil || p.plan.Now.IsZero()) {
		f.plans.set(request.cacheKey(), p, p.size(), time.Until(p.expires))
	}
	return p, nil
}

// versionFor covers the backends that a request may use or prune.
func (f *Federation) versionFor(request Request) uint64 {
	if request.Only != "" {
		return f.options.Catalogs.Version(request.Only)
	}
	return f.options.Catalogs.Generation()
}

// restOn notes that the plan depends on a proof of that time.
func (p *Prepared) restOn(proved time.Time) {
	if !proved.IsZero() && (p.AsOf.IsZero() || proved.Before(p.AsOf)) {
		p.AsOf = proved
	}
}

func (r Request) cacheKey() string {
	if r.Dataset == nil && len(r.Without) == 0 && r.Only == "" && r.Languages == "" && r.MaxRows == 0 && !r.Repair && !strings.HasPrefix(r.Text, "\x00") {
		return r.Text
	}
	dataset := ""
	if r.Dataset != nil {
		dataset = fmt.Sprintf("%q", *r.Dataset)
	}
	return fmt.Sprintf("\x00%s%q%q%q%d %t %s", dataset, r.Without, r.Only, r.Languages, r.MaxRows, r.Repair, r.Text)
}

// size guesses the bytes that a cached Prepared holds.
func (p *Prepared) size() int64 {
	const base, perByte, perBackend, perRoute = 1024, 8, 16, 320
	size := base + perByte*len(p.request.Text) + int(footprintOf(p.request.Text)) + perBackend*len(p.federation.members)
	if p.routed != nil {
		size += len(p.routed.Patterns) * (base + perRoute*len(p.federation.members))
	}
	return int64(size)
}

func (p *Prepared) prepare(ctx context.Context) error {
	query, loose, err := p.parseAnyhow(ctx)
	if syntax := (*sparql.SyntaxError)(nil); errors.As(err, &syntax) {
		return p.routeUnparsed(err)
	}
	if err != nil {
		return err
	}
	p.Shape = digest.Shape(query)
	if p.request.Dataset != nil {
		query.Dataset = p.request.Dataset
	}
	s := surveyOf(query)
	if err := p.federation.checkSize(query, s); err != nil {
		return err
	}
	outcome, err := p.translateExtensions(ctx, query, s)
	if err != nil {
		return err
	}
	if p.rewritten = limitRows(query, p.request.MaxRows) || outcome.Changed; p.rewritten {
		s = surveyOf(query)
	}
	if err := p.routeSurveyed(ctx, query, s); err != nil {
		return err
	}
	// Some text gets to a backend as the client wrote it, or nearly, and the
	// backend's lexer may not read it as ours does.
	if !p.Route.delegates() && !p.hasService && !outcome.Foreign {
		if p.Route == Forwarded && (loose && !p.readsAlike(query) || hasEscapes(p.request.Text) || rawtext.MayUpdate(p.request.Text)) {
			p.Route = Evaluated
		}
		return nil
	}
	if rawtext.MayUpdate(p.request.Text) || loose && rawtext.MayUpdate(query.String()) {
		return ErrUpdate
	}
	if loose && p.Route == DelegatedVerbatim && p.Missing == nil && !p.readsAlike(query) {
		p.Route = Delegated
	} else if p.Route == Forwarded {
		p.Route = Evaluated
	}
	if p.Route.Forwards() && hasEscapes(p.request.Text) {
		return p.checkServiceTokens()
	}
	return nil
}

func hasEscapes(text string) bool {
	return strings.Contains(text, `\u`) || strings.Contains(text, `\U`)
}

// routeUnparsed finds a backend for a text that is not standard SPARQL.
func (p *Prepared) routeUnparsed(syntaxError error) error {
	f := p.federation
	if _, err := sparql.ParseUpdate(p.request.Text, sparql.ParseOptions{Expand: iri.ExpandWellKnown, MaxDepth: f.options.Limits.Depth}); err == nil && rawtext.MayUpdate(p.request.Text) {
		return ErrUpdate
	}
	if p.sole == none {
		p.sole, p.reason = f.indexOf(f.options.DefaultBackend), "the gateway cannot read the query, and it is the default backend"
	}
	if p.sole == none || p.excludes(p.sole) || !f.capabilitiesOf(p.sole).TakesText() || f.options.Members[p.sole].Confined {
		return syntaxError
	}
	if rawtext.MayUpdate(p.request.Text) {
		return ErrUpdate
	}
	p.Route, p.Volatile = Unparsed, true
	p.program = func() (*engine.Program, error) { return nil, syntaxError }
	p.listBackends(p.sole)
	p.leaveOutOthers()
	return p.checkServiceTokens()
}

func (f *Federation) cachedPlan(request Request) *Prepared {
	p, found := f.plans.get(request.cacheKey())
	if found && !request.Fresh && (request.forwardable || !p.Borrowed) && p.generation == f.versionFor(request) && (p.AsOf.IsZero() || !p.AsOf.Before(request.NotBefore)) {
		return p
	}
	return nil
}

// limitRows reports whether it had to change a query to keep it within so many rows. Zero is no limit.
func limitRows(query *sparql.Query, rows int64) bool {
	slice, sliced := query.Pattern.(*sparql.Slice)
	switch {
	case rows == 0, query.Form != sparql.Select, sliced && slice.Limit != sparql.NoLimit && slice.Limit <= rows:
		return false
	case sliced:
		slice.Limit = rows
	default:
		query.Pattern = &sparql.Slice{Input: query.Pattern, Limit: rows}
	}
	return true
}
