package proxy

import (
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// maxGetBytes is the longest query string that every server and proxy takes.
const maxGetBytes = 2000

// outgoing is a request to a backend. It is built from what was checked and never
// copied from the client's, so nothing can ride along that the backend might act on.
type outgoing struct {
	remote.ForwardRequest
	headers                        [2]remote.Header
	parameters, accept, typeOfBody []byte
	// contentType is that of the last response.
	contentType string
}

func (o *outgoing) begin(accept []byte) {
	o.headers[0] = remote.Header{Name: fasthttp.HeaderAccept, Value: accept}
	o.ForwardRequest = remote.ForwardRequest{Method: fasthttp.MethodGet, Headers: o.headers[:min(len(accept), 1)]}
	o.parameters = o.parameters[:0]
}

func (o *outgoing) add(name string, value []byte) {
	if len(o.parameters) > 0 {
		o.parameters = append(o.parameters, '&')
	}
	o.parameters = fasthttp.AppendQuotedArg(append(append(o.parameters, name...), '='), value)
}

// addExtras adds the dataset under the given names, and the parameters that the backend's configuration lets through.
func (o *outgoing) addExtras(request *protocol.Request, target *member, defaultName, namedName string) {
	if dataset := request.Dataset; dataset != nil {
		for _, graph := range dataset.Default {
			o.add(defaultName, []byte(graph))
		}
		for _, graph := range dataset.Named {
			o.add(namedName, []byte(graph))
		}
	}
	if len(target.ForwardParams) == 0 {
		return
	}
	for name, value := range request.Parameters() {
		if i := slices.Index(target.ForwardParams, string(name)); i >= 0 {
			o.add(target.ForwardParams[i], value)
		}
	}
}

func (o *outgoing) post(contentType string, body []byte) {
	o.typeOfBody = append(o.typeOfBody[:0], contentType...)
	o.Method, o.ContentType, o.Body = fasthttp.MethodPost, o.typeOfBody, body
}

// sendQuery sends the client's text to a backend. The caller closes the response.
func (x *exchange) sendQuery(target *member, prepared *federation.Prepared, accept []byte) (*remote.Response, error) {
	o := &x.outgoing
	o.begin(accept)
	o.add("query", x.request.Text)
	o.addExtras(&x.request, target, "default-graph-uri", "named-graph-uri")
	if x.http.IsPost() || len(o.parameters) > maxGetBytes {
		o.post(protocol.FormType, o.parameters)
	} else {
		o.RawQuery = o.parameters
	}
	o.Gzip = target.Distant
	o.WithDataset = x.request.Dataset == nil && (prepared.Query == nil || prepared.Query.Dataset == nil)
	if x.cacheControl().NoCache {
		o.Headers = append(o.Headers, remote.Header{Name: fasthttp.HeaderCacheControl, Value: []byte("no-cache")})
	}
	return target.Client.Forward(x.ctx, &o.ForwardRequest)
}

// lendCredentials lets the backends that are configured for it see the client's Authorization header.
func (x *exchange) lendCredentials() {
	if !x.isPrivate() {
		return
	}
	x.ctx = remote.WithAuthorization(x.ctx, string(x.http.Request.Header.Peek(fasthttp.HeaderAuthorization)))
}
