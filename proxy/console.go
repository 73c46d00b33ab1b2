package proxy

import (
	"bytes"
	"context"
	"errors"
	"net/url"
	"path"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/console"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// headerConsole marks the requests of the console's script, and tells it that a response is a view, and not a page of some proxy in between.
const headerConsole = "Sieve-Console"

// consoleRoutes are neither captured nor open to other origins. Pages and assets hold no data, so they need no rights.
func consoleRoutes() []route {
	all := []route{
		{path: "/", methods: get, serve: consolePage("query")},
		{path: "/backends", methods: get, serve: consolePage("backends")},
		{path: "/traffic", methods: get, serve: consolePage("traffic")},
		{path: "/explore", methods: get, serve: consolePage("explore")},
		// A page loads a dozen assets at once, which a low rate limit would refuse.
		{path: "/console/assets/*", methods: get, unmetered: true, serve: serveConsoleAsset},
		{path: "/console/session", methods: get, serve: serveConsoleSession},
		{path: "/console/setup", methods: get, rights: access.Read, serve: func(x *exchange) error {
			return sendJSON(x, x.state.Console.Setup())
		}},
		{path: "/console/check", methods: getOrPost, rights: access.Read, serve: asQuery(func(x *exchange) error {
			return sendJSON(x, x.state.Console.Check(parameters(x).Get("query")))
		})},
		{path: "/console/terms", methods: get, rights: access.Read, serve: func(x *exchange) error {
			params := parameters(x)
			return sendJSON(x, x.state.Console.Terms(params.Get("namespace"), params.Get("text")))
		}},
		{path: "/console/entities", methods: get, rights: access.Read, serve: func(x *exchange) error {
			return sendJSON(x, x.state.Console.Entities(parameters(x).Get("text")))
		}},
		{path: "/console/plan", methods: getOrPost, rights: access.Read, serve: asQuery(consoleView((*console.Console).Plan))},
		{path: "/console/explore", methods: get, rights: access.Read, serve: asQuery(consoleView((*console.Console).Explore))},
		{path: "/console/backends", methods: get, rights: access.Read, serve: consoleView((*console.Console).Backends)},
		{path: "/console/traffic", methods: get, rights: access.Admin, serve: consoleView((*console.Console).Traffic)},
	}
	for i := range all {
		all[i].serve = inConsole(all[i].serve)
	}
	return all
}

type handler = func(*exchange) error

func inConsole(serve handler) handler {
	return func(x *exchange) error {
		switch {
		case x.state.Console != nil:
			x.setHeader(fasthttp.HeaderContentSecurityPolicy, console.Policy)
			x.setHeader(fasthttp.HeaderReferrerPolicy, "same-origin")
			x.setHeader(fasthttp.HeaderCacheControl, "no-store")
			return serve(x)
		case x.route.path == "/":
			return serveIndex(x)
		}
		return protocol.Refuse(fasthttp.StatusNotFound, "the console is off: set enabled = true under [console]")
	}
}

// asQuery puts a request that parses a query, or asks the backends, under the limits of a query.
func asQuery(serve handler) handler {
	return func(x *exchange) error {
		if err := x.admit(); err != nil {
			return err
		}
		x.lendCredentials()
		return serve(x)
	}
}

func consolePage(name string) handler {
	return func(x *exchange) error {
		if uri := x.http.URI(); name != "query" && bytes.HasSuffix(uri.Path(), []byte("/")) {
			// The page's relative URLs would be one level too deep.
			x.http.SetStatusCode(fasthttp.StatusFound)
			x.setHeader(fasthttp.HeaderLocation, (&url.URL{Path: "../" + name, RawQuery: parameters(x).Encode()}).String())
			return nil
		}
		page, err := x.state.Console.Page(name)
		if err == nil {
			x.http.SetContentType("text/html; charset=utf-8")
			x.sendBody(page)
		}
		return err
	}
}

func serveConsoleAsset(x *exchange) error {
	content, contentType := console.Asset(path.Base(x.path))
	if contentType == "" {
		return protocol.Refuse(fasthttp.StatusNotFound, "the console has no such file")
	}
	x.http.SetContentType(contentType)
	x.setHeader(fasthttp.HeaderCacheControl, "no-cache")
	x.sendBody(content)
	return nil
}

// serveConsoleSession answers 200 to bad credentials too, as a 401 would bring up the browser's own prompt.
func serveConsoleSession(x *exchange) error {
	return sendJSON(x, struct {
		Name     string `json:"name"`
		Read     bool   `json:"read"`
		Admin    bool   `json:"admin"`
		Rejected bool   `json:"rejected"`
		Accounts bool   `json:"accounts"`
	}{
		x.client.Name, x.client.Rights.Has(access.Read), x.client.Rights.Has(access.Admin), x.client.Rejected != "",
		x.state.Config.HasAccounts() || x.state.AnyPrivate,
	})
}

func consoleView(render func(*console.Console, context.Context, console.Request) ([]byte, error)) handler {
	return func(x *exchange) error {
		view, err := render(x.state.Console, x.ctx, console.Request{Params: parameters(x), Admin: x.client.Rights.Has(access.Admin)})
		if input, ok := errors.AsType[*console.InputError](err); ok {
			return protocol.Refuse(fasthttp.StatusBadRequest, "%v", input)
		} else if err != nil {
			return err
		}
		x.http.SetContentType("text/html; charset=utf-8")
		x.setHeader(headerConsole, "view")
		x.sendBody(view)
		return nil
	}
}
