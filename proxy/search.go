package proxy

import (
	"errors"
	"strconv"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

func serveSearch(x *exchange) error {
	keywords := x.state.Keywords
	if keywords == nil {
		return protocol.Refuse(fasthttp.StatusNotFound, "keyword search is off: set enabled = true under [search]")
	}
	request, err := searchRequest(x.parameter)
	if err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	answer, err := keywords.Search(x.ctx, request)
	switch {
	case is[*keyword.InputError](err):
		return protocol.Refuse(fasthttp.StatusBadRequest, "%v", err)
	case errors.Is(err, keyword.ErrNotReady):
		return protocol.Refuse(fasthttp.StatusServiceUnavailable, "%v: try again once /readyz answers 200", err)
	case err != nil:
		return err
	}
	return sendJSON(x, answer)
}

func searchRequest(parameter func(name string) string) (request keyword.Request, err error) {
	if request.Keywords = parameter("q"); request.Keywords == "" {
		return request, protocol.Refuse(fasthttp.StatusBadRequest, `give the keywords in the "q" parameter`)
	}
	if text := parameter("limit"); text != "" {
		if request.Limit, err = strconv.Atoi(text); err != nil || request.Limit < 1 {
			return request, protocol.Refuse(fasthttp.StatusBadRequest, `"limit" must be a number from 1 to %d, found %q`, keyword.MaxLimit, text)
		}
	}
	if text := parameter("more"); text != "" {
		if request.More, err = strconv.ParseBool(text); err != nil {
			return request, protocol.Refuse(fasthttp.StatusBadRequest, `"more" must be true or false, found %q`, text)
		}
	}
	return request, nil
}
