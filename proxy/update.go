package proxy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/query/rawtext"
	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// updateRoute serves an update.
type updateRoute struct{ *exchange }

// serve passes an update to one backend, once. Catalogs take it in before it is sent,
// and none of the backend's answers is kept until it has answered.
func (x updateRoute) serve() error {
	x.record.Operation, x.record.Query = capture.Update, string(x.request.Text)
	if err := x.admit(); err != nil {
		return err
	}
	target, write, err := x.begin()
	if err != nil {
		return err
	}
	x.record.Asked = []string{target.Name}
	return x.sendUpdate(target, write)
}

func (x updateRoute) updateTarget() (*app.Target, error) {
	writable := x.state.Writable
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

// checkUpdate leaves syntax to the backend, whose dialect we may not know. It returns nil for a text that the backend may read differently.
func (x updateRoute) checkUpdate(target *app.Target) (*sparql.Update, error) {
	text := x.record.Query
	update, err := sparql.ParseUpdate(text, sparql.ParseOptions{Prefixes: target.Prefixes, MaxDepth: x.state.Config.Limits.Depth})
	switch {
	case errors.Is(err, sparql.ErrTooDeep):
		return nil, &backend.LimitError{Limit: "limits.depth", Detail: err.Error()}
	case err == nil && x.request.Dataset != nil && slices.ContainsFunc(update.Operations, namesDataset):
		return nil, protocol.Refuse(fasthttp.StatusBadRequest, "an update with WITH or USING cannot also have using-graph-uri or using-named-graph-uri")
	}
	for _, service := range rawtext.ServiceTargets(text) {
		if !x.state.AllowsService(service) {
			return nil, &backend.ForbiddenServiceError{Target: service}
		}
	}
	if err != nil || rawtext.MayHideSyntax(text) {
		return nil, nil //nolint:nilerr // The backend judges the text.
	}
	return update, nil
}

func namesDataset(operation sparql.Operation) bool {
	modify, ok := operation.(*sparql.Modify)
	return ok && (modify.Using != nil || !modify.With.IsZero())
}

func (x updateRoute) sendUpdate(target *app.Target, write *app.Write) error {
	pending := false
	x.atEnd(func() { write.End(pending) })
	o := &x.outgoing
	o.begin(x.lists.Accept)
	o.Update, o.Wanted = true, x.ctx
	if !x.request.InBody {
		o.addText("update", &x.request)
	}
	o.addExtras(&x.request, target, "using-graph-uri", "using-named-graph-uri")
	if x.request.InBody {
		o.RawQuery = o.parameters
		o.post(protocol.UpdateType, x.request.Text)
	} else {
		o.post(formInUTF8, o.parameters)
	}
	x.lendCredentials()
	// A backend goes on with a write whose client has left, and we must learn when it ends.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(x.ctx), x.state.Config.Limits.QueryTimeout)
	x.atEnd(cancel)
	response, err := target.Updates.Forward(ctx, &o.ForwardRequest)
	if errors.Is(err, context.DeadlineExceeded) && !is[*backend.Error](err) {
		err = &backend.Error{Backend: target.Name, Failure: backend.TimedOut, Err: errors.New("no answer within limits.query_timeout: the update may still be applied")}
	}
	if err != nil {
		failure, _ := errors.AsType[*backend.Error](err)
		pending = failure == nil || !failure.Unsent
		return err
	}
	pending = response.Status == fasthttp.StatusGatewayTimeout || response.Status == fasthttp.StatusAccepted
	if err := write.Confirm(ctx); err != nil {
		response.Close()
		return &backend.Error{Backend: target.Name, Failure: backend.TimedOut, Err: fmt.Errorf("the update may have been applied, but %w", err)}
	}
	return relay{exchange: x.exchange, from: target, response: response}.plain()
}

// refreshState moves the request to the current state.
func (x updateRoute) refreshState() {
	if x.state.For(nil) == x.gateway.state.Load() {
		return
	}
	x.state.Release()
	x.state = x.gateway.acquireState()
	x.identify()
	if x.member == nil {
		return
	}
	name := x.member.Name
	// A backend that is gone must not stand for "any backend".
	x.member = cmp.Or(x.state.Targets[name], &app.Target{Member: &app.Member{BackendSection: config.BackendSection{Name: name}}})
}

// begin keeps a reload from coming between choosing a state and telling its catalogs.
func (x updateRoute) begin() (*app.Target, *app.Write, error) {
	x.gateway.writes.Handover.RLock()
	defer x.gateway.writes.Handover.RUnlock()
	x.refreshState()
	target, err := x.updateTarget()
	if err == nil {
		err = x.requireWrite(target)
	}
	var update *sparql.Update
	if err == nil {
		update, err = x.checkUpdate(target)
	}
	if err != nil {
		return nil, nil, err
	}
	write, err := x.gateway.writes.Begin(x.ctx, x.state.System, target.Member, update, x.state.Config.Limits.QueryTimeout)
	if err != nil {
		x.gateway.logger.Warn("update refused", "request_id", x.record.RequestID, "backend", target.Name, "error", err)
		return nil, nil, protocol.Refuse(fasthttp.StatusServiceUnavailable, "the update was not sent: this gateway is cut off from the others. It is safe to send it again")
	}
	return target, write, nil
}

func (x *exchange) requireWrite(target *app.Target) error {
	if err := x.require(access.Write); err != nil || x.client.MayWriteTo(target.Name) {
		return err
	}
	return protocol.Refuse(fasthttp.StatusForbidden, "client %q lacks the write right for backend %q", x.client.Name, target.Name)
}
