package proxy

import (
	"cmp"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// graphRoute is the Graph Store Protocol. Each request is served as the query or update that it stands for.
type graphRoute struct {
	*exchange
	// graph is zero for the default graph.
	graph rdf.Term
}

func serveGraph(x *exchange) error {
	if x.member != nil && x.member.Source == nil {
		return protocol.Refuse(fasthttp.StatusNotFound, "backend %q is no SPARQL endpoint", x.member.Name)
	}
	graph, err := protocol.GraphOf(&x.http.Request)
	switch {
	case err != nil:
		return err
	case x.http.IsGet() || x.http.IsHead():
		return graphRoute{x, graph}.read()
	}
	return graphRoute{x, graph}.write()
}

func (x graphRoute) triples() sparql.Pattern {
	if x.graph.IsZero() {
		return build.AnyTriple()
	}
	return &sparql.Graph{Name: build.Term(x.graph), Input: build.AnyTriple()}
}

// exists takes a named graph without triples for none, since not all stores keep one.
func (x graphRoute) exists() (bool, error) {
	if x.graph.IsZero() {
		return true, nil
	}
	if err := x.admit(); err != nil {
		return false, err
	}
	x.lendCredentials()
	request := federationRequest(x.exchange, build.Ask(x.triples()).String(), x.cacheControl())
	request.Repair = true
	prepared, err := x.state.Federation.Prepare(x.ctx, request)
	if err != nil {
		return false, err
	}
	result, err := prepared.Run(x.ctx)
	if err != nil {
		return false, err
	}
	defer result.Close()
	return result.Boolean, nil
}

func (x graphRoute) notFound() error {
	return protocol.Refuse(fasthttp.StatusNotFound, "there is no graph %v", x.graph)
}

func (x graphRoute) read() error {
	if err := x.require(access.Read); err != nil {
		return err
	}
	query := &sparql.Query{Form: sparql.Construct, Template: []sparql.Triple{{S: build.Var("s"), P: build.Var("p"), O: build.Var("o")}}, Pattern: x.triples()}
	if err := x.request.Stand(&x.http.Request, protocol.Query, query.String()); err != nil {
		return err
	}
	x.record.Operation = capture.Query
	if found, err := x.exists(); err != nil || !found {
		return cmp.Or(err, x.notFound())
	}
	return queryRoute{exchange: x.exchange, repair: true}.serve()
}

func (x graphRoute) write() error {
	target, err := updateRoute{x.exchange}.updateTarget()
	if err == nil {
		err = x.requireWrite(target)
	}
	if err != nil {
		return err
	}
	update, err := x.update(target)
	if err == nil {
		err = x.request.Stand(&x.http.Request, protocol.Update, update.String())
	}
	if err != nil {
		return err
	}
	existed, err := x.exists()
	if err != nil || !existed && x.http.IsDelete() {
		return cmp.Or(err, x.notFound())
	}
	if len(update.Operations) > 0 {
		if err := (updateRoute{x.exchange}).serve(); err != nil || x.streaming || x.http.Response.StatusCode() > fasthttp.StatusNoContent || x.http.Response.StatusCode() == fasthttp.StatusAccepted {
			return err
		}
	}
	x.http.Response.Reset()
	x.setHeader(headerBackends, target.Name)
	if x.http.SetStatusCode(fasthttp.StatusNoContent); !existed {
		x.http.SetStatusCode(fasthttp.StatusCreated)
	}
	return nil
}

// update is one request, so that a store which refuses the new triples keeps the old ones.
func (x graphRoute) update(target *app.Target) (*sparql.Update, error) {
	graph, update := x.graph, &sparql.Update{}
	switch shown := target.DefaultGraphs; {
	case graph.IsZero() && len(shown) == 1:
		graph = rdf.IRI(shown[0])
	case graph.IsZero() && len(shown)+len(target.NamedGraphs) > 0:
		return nil, protocol.Refuse(fasthttp.StatusBadRequest, "the default graph of backend %q is not one graph: name the graph to write to", target.Name)
	case len(shown)+len(target.NamedGraphs) > 0 && !slices.Contains(target.NamedGraphs, graph.Value()):
		return nil, protocol.Refuse(fasthttp.StatusForbidden, "%v is not among the named_graphs of backend %q", graph, target.Name)
	}
	if !x.http.IsPost() {
		ref := sparql.GraphRef{IRI: graph.Value()}
		if graph.IsZero() {
			ref.Scope = sparql.DefaultGraph
		}
		update.Operations = append(update.Operations, &sparql.Manage{Verb: sparql.Drop, Target: ref, Silent: true})
	}
	if x.http.IsDelete() {
		return update, nil
	}
	// The triples are held as terms, as text, as a form, and parsed again.
	const copies = 8
	triples, err := protocol.ReadTriples(&x.http.Request, cmp.Or(graph.Value(), x.baseURL()+x.path), int(x.state.Config.Limits.QueryMemory/copies))
	if len(triples) == 0 {
		return update, err
	}
	quads := make([]sparql.Quad, len(triples))
	for i, t := range triples {
		quads[i] = sparql.Quad{Triple: sparql.Triple{S: build.Term(t.S), P: build.Term(t.P), O: build.Term(t.O)}, Graph: build.Term(graph)}
	}
	var insert sparql.Operation = &sparql.InsertData{Quads: quads}
	if slices.ContainsFunc(triples, func(t rdf.Triple) bool { return t.S.IsBlank() || t.O.IsBlank() }) {
		insert = &sparql.Modify{Insert: quads, Where: build.BGP()} // It means the same, and not all stores take blank nodes as data.
	}
	update.Operations = append(update.Operations, insert)
	return update, err
}

// refuseGraphRequest keeps a client of the Graph Store Protocol from taking the service description for its graph.
func refuseGraphRequest(x *exchange) error {
	if args := x.http.QueryArgs(); args.Has("graph") || args.Has("default") {
		return protocol.Refuse(fasthttp.StatusBadRequest, "this path takes queries and updates: graphs are read at /data, and written at /backends/NAME/data")
	}
	return nil
}
