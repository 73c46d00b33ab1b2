package remote

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

const (
	formType = "application/x-www-form-urlencoded"
	// charset keeps servlet containers from reading a body as Latin-1.
	charset = "; charset=UTF-8"
)

// Header is a field of a request.
type Header = wire.Header

// ForwardRequest is a request to pass on unchanged. Nothing in it is used after Forward returns.
type ForwardRequest struct {
	Method string
	// Path, if set, replaces that of the backend's URL. It is already escaped.
	Path string
	// RawQuery follows the query string of the backend's URL.
	RawQuery    []byte
	ContentType []byte
	Body        []byte
	// Headers are sent too, except for hop-by-hop ones, Host, Cookie and
	// Authorization (see WithAuthorization). With Accept-Encoding among them the
	// body comes as the backend encoded it; without, it comes decoded.
	Headers []Header
	// Gzip asks the backend to compress a body that will be decoded here.
	Gzip bool
	// WithDataset adds Options.DefaultGraphs and NamedGraphs as parameters.
	// Set it for a SPARQL query that has no dataset of its own.
	WithDataset bool
	// Update means that the request goes to the first URL, on a new connection,
	// and is never retried or redirected.
	Update bool
	// Wanted, if set, keeps the request from being sent once it has ended, and has no say after that.
	Wanted context.Context
}

func (r *ForwardRequest) size() int { return len(r.Body) + len(r.RawQuery) }

// Forward sends a request and returns the response, whatever its status. The caller must close it.
//
// The error is that of ctx, a *backend.ForbiddenServiceError or a *backend.Error.
func (c *Client) Forward(ctx context.Context, request *ForwardRequest) (*Response, error) {
	if request.WithDataset && c.dataset != "" {
		request = c.withDataset(request)
	}
	response, err := c.send(ctx, request, c.replicas, nil)
	if err == nil {
		return response, nil
	}
	if f, ok := errors.AsType[*fault](err); ok && f.response != nil && ctx.Err() == nil {
		return f.response, nil
	}
	return nil, c.report(ctx, err)
}

func (c *Client) withDataset(request *ForwardRequest) *ForwardRequest {
	changed := *request
	parameters := &changed.RawQuery
	if len(request.Body) > 0 && strings.HasPrefix(strings.ToLower(string(request.ContentType)), formType) {
		parameters = &changed.Body
	}
	*parameters = slices.Clip(*parameters)
	if len(*parameters) > 0 {
		*parameters = append(*parameters, '&')
	}
	*parameters = append(*parameters, c.dataset...)
	return &changed
}
