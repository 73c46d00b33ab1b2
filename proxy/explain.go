package proxy

import (
	"bytes"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

func serveExplain(x *exchange) error {
	if err := x.request.Read(&x.http.Request); err != nil {
		return err
	}
	if x.request.Operation != protocol.Query {
		return protocol.Refuse(fasthttp.StatusBadRequest, `give the query to explain in the "query" parameter`)
	}
	asJSON, err := explainsInJSON(x)
	if err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	x.lendCredentials()
	request := federationRequest(x, string(x.request.Text), x.cacheControl())
	explanation, err := x.state.Explain(x.ctx, x.state.Config, request, x.request.Analyze)
	if err != nil {
		return err
	}
	if asJSON {
		return sendJSON(x, explanation)
	}
	x.http.SetContentType("text/plain; charset=utf-8")
	x.sendBody([]byte(explanation.String()))
	return nil
}

func explainsInJSON(x *exchange) (bool, error) {
	switch name := x.request.FormatName(); string(name) {
	case "":
		return bytes.Contains(x.lists.Accept, []byte("json")), nil
	case "json", "application/json":
		return true, nil
	case "text", "text/plain":
		return false, nil
	default:
		return false, protocol.Refuse(fasthttp.StatusNotAcceptable, "unknown format %q: a plan is available as text or json", name)
	}
}
