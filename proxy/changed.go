package proxy

import (
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// serveChanged lets a loader say that it has written to a backend.
func serveChanged(x *exchange) error {
	if x.member.Source == nil || x.member.Client == nil {
		return protocol.Refuse(fasthttp.StatusNotFound, "backend %q is no SPARQL endpoint: files are read again at a reload", x.member.Name)
	}
	if err := x.requireWrite(x.member); err != nil {
		return err
	}
	params := parameters(x)
	predicates := params["predicate"]
	if delete(params, "predicate"); len(params) > 0 || len(predicates) == 0 && len(x.http.PostBody()) > 0 {
		return protocol.Refuse(fasthttp.StatusBadRequest, `this route takes nothing but "predicate" parameters, in the URL or in a form`)
	}
	// As with an update, a reload must not come between.
	x.gateway.writes.Handover.RLock()
	defer x.gateway.writes.Handover.RUnlock()
	updateRoute{x}.refreshState()
	switch err := x.state.Announce(x.ctx, x.member.Name, predicates); {
	case is[*app.PredicateError](err):
		return protocol.Refuse(fasthttp.StatusBadRequest, "%v", err)
	case err != nil:
		return protocol.Refuse(fasthttp.StatusServiceUnavailable, "the change was not announced: this gateway is cut off from the others")
	}
	x.http.SetStatusCode(fasthttp.StatusNoContent)
	return nil
}
