package proxy

import (
	"errors"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// connectRoute answers "how are these two related?".
type connectRoute struct{ *exchange }

func serveConnect(x *exchange) error {
	err := connectRoute{x}.connect()
	if input, ok := errors.AsType[*connect.InputError](err); ok && input.Unknown {
		return protocol.Refuse(fasthttp.StatusNotFound, "%v", input)
	} else if ok {
		return protocol.Refuse(fasthttp.StatusBadRequest, "%v", input)
	}
	return err
}

func (x connectRoute) connect() error {
	request, err := x.connectionRequest()
	if err != nil {
		return err
	}
	format, err := x.connectionFormat()
	if err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	x.lendCredentials()
	result, err := x.state.Connections.Find(x.ctx, request)
	if err != nil {
		return err
	}
	body, err := format.Render(result)
	if err != nil {
		return err
	}
	x.record.Rows, x.record.Asked = int64(len(result.Edges)), result.Asked
	if strings.HasPrefix(format.MediaType, "text/") {
		format.MediaType += "; charset=utf-8"
	}
	x.setAnswerType(format.MediaType)
	x.setNames(headerBackends, result.Asked)
	x.sendBody(body)
	return nil
}

func (x connectRoute) connectionRequest() (request connect.Request, err error) {
	request = connect.NewRequest(x.parameter("from"), x.parameter("to"))
	for name, number := range map[string]*int{"budget": &request.Budget, "display": &request.Display, "alternatives": &request.Alternatives} {
		if text := x.parameter(name); text != "" {
			if *number, err = strconv.Atoi(text); err != nil {
				return request, protocol.Refuse(fasthttp.StatusBadRequest, "%q must be a whole number, found %q", name, text)
			}
		}
	}
	if text := x.parameter("heuristics"); text != "" {
		if request.Heuristics, err = connect.ParseHeuristics(text); err != nil {
			return request, err
		}
	}
	return request, request.Check()
}

func (x connectRoute) connectionFormat() (connect.Format, error) {
	var names, mediaTypes []string
	for _, format := range connect.Formats() {
		names, mediaTypes = append(names, format.Name), append(mediaTypes, format.MediaType)
	}
	if name := x.parameter("format"); name != "" {
		if format, found := connect.FindFormat(name); found {
			return format, nil
		}
		return connect.Format{}, protocol.Refuse(fasthttp.StatusNotAcceptable, "unknown format %q: a connection is available as %s", name, strings.Join(names, ", "))
	}
	if best := protocol.Prefer(x.lists.Accept, mediaTypes); best >= 0 {
		return connect.Formats()[best], nil
	}
	return connect.Format{}, protocol.Refuse(fasthttp.StatusNotAcceptable, "no acceptable format: a connection is available as %s", strings.Join(mediaTypes, ", "))
}
