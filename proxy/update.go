package proxy

import (
	"context"
	"errors"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// serveUpdate passes an update to one backend, once. Catalogs and caches
// are distrusted from before it is sent until the backend has answered.
func serveUpdate(x *exchange) error {
	x.record.Operation, x.record.Query = capture.Update, string(x.request.Text)
	if err := x.admit(); err != nil {
		return err
	}
	// A reload must not come between suspending a state's catalogs and the write's end.
	x.gateway.writes.RLock()
	x.atEnd(x.gateway.writes.RUnlock)
	x.refreshState()
	target, err := x.updateTarget()
	if err == nil {
		err = x.require(access.Write)
	}
	if err == nil {
		err = x.checkUpdate(target)
	}
	if err != nil {
		return err
	}
	confirm, err := x.announceWrite(target.Name)
	if err != nil {
		return err
	}
	x.record.Asked = []string{target.Name}
	x.atEnd(x.state.beginWrite(target.Name))
	return x.sendUpdate(target, confirm)
}

func (x *exchange) updateTarget() (*member, error) {
	writable := x.state.writable
	switch {
	case x.member != nil && x.member.Writable:
		return x.member, nil
	case x.member != nil:
		return nil, protocol.Refuse(fasthttp.StatusForbidden, "updates are off: backend %q is not marked writable", x.member.Name)
	case len(writable) == 0:
		return nil, protocol.Refuse(fasthttp.StatusForbidden, "updates are off: no backend is marked writable")
	case len(writable) > 1:
		return nil, protocol.Refuse(fasthttp.StatusBadRequest, "several backends are writable: send the update to /backends/NAME/sparql")
	}
	return writable[0], nil
}

// checkUpdate leaves syntax to the backend, whose dialect we may not know.
func (x *exchange) checkUpdate(target *member) error {
	text := x.record.Query
	update, err := sparql.ParseUpdate(text, sparql.ParseOptions{Base: x.state.config.BaseIRI(), Prefixes: target.Prefixes, MaxDepth: x.state.config.Limits.Depth})
	switch {
	case errors.Is(err, sparql.ErrTooDeep):
		return &backend.LimitError{Limit: "limits.depth", Detail: err.Error()}
	case err == nil && x.request.Dataset != nil && slices.ContainsFunc(update.Operations, namesDataset):
		return protocol.Refuse(fasthttp.StatusBadRequest, "an update with WITH or USING cannot also have using-graph-uri or using-named-graph-uri")
	}
	for _, service := range rawtext.ServiceTargets(text) {
		if !x.state.system.AllowsService(service) {
			return &backend.ForbiddenServiceError{Target: service}
		}
	}
	return nil
}

func namesDataset(operation sparql.Operation) bool {
	modify, ok := operation.(*sparql.Modify)
	return ok && (modify.Using != nil || !modify.With.IsZero())
}

func (x *exchange) sendUpdate(target *member, confirm func() error) error {
	o := &x.outgoing
	o.begin(x.accept())
	o.Update = true
	if !x.request.InBody {
		o.add("update", x.request.Text)
	}
	o.addExtras(&x.request, target, "using-graph-uri", "using-named-graph-uri")
	if x.request.InBody {
		o.RawQuery = o.parameters
		o.post(protocol.UpdateType, x.request.Text)
	} else {
		o.post(protocol.FormType, o.parameters)
	}
	x.lendCredentials()
	// A backend goes on with a write whose client has left, and we must learn when it ends.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(x.ctx), x.state.config.Limits.QueryTimeout)
	x.atEnd(cancel)
	response, err := target.Updates.Forward(ctx, &o.ForwardRequest)
	if errors.Is(err, context.DeadlineExceeded) && !is[*backend.Error](err) {
		err = &backend.Error{Backend: target.Name, Failure: backend.TimedOut, Err: errors.New("no answer within limits.query_timeout: the update may still be applied")}
	}
	if err != nil {
		return err
	}
	if err := confirm(); err != nil {
		response.Close()
		return err
	}
	return x.relayPlain(target, response, &protocol.Ending{})
}
