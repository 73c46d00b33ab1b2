package proxy

import (
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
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

// addText comes first, and adds the query or update.
func (o *outgoing) addText(name string, request *protocol.Request) {
	if request.Encoded == nil {
		o.add(name, request.Text)
		return
	}
	o.parameters = append(append(append(o.parameters, name...), '='), request.Encoded...)
}

// addExtras adds the dataset under the given names, and the parameters that the backend's configuration lets through.
func (o *outgoing) addExtras(request *protocol.Request, target *app.Target, defaultName, namedName string) {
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

// formInUTF8 keeps servlet containers from reading a form as Latin-1.
const formInUTF8 = protocol.FormType + "; charset=UTF-8"
