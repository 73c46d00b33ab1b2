package proxy

import (
	"bytes"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/metrics"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// The sets of methods that routes take.
const (
	get       = "GET, HEAD"
	getOrPost = "GET, HEAD, POST"
	querying  = getOrPost + ", " + protocol.MethodQuery
	storing   = getOrPost + ", PUT, DELETE"
)

// route is one kind of request. Its rights are checked, and its rate counted, before serve runs.
type route struct {
	// path is exact, or has the form "/backends/NAME/x", or ends in "/*" for everything below.
	path    string
	methods string
	// rights are what the client must have; of anyRight it needs just one.
	rights, anyRight access.Rights
	// shared opens the route to pages of the configured origins.
	shared bool
	// captured has each request recorded.
	captured bool
	// unmetered exempts the route from the rate limit.
	unmetered bool
	// serve sets the response, or returns an error for exchange.fail to word.
	serve func(*exchange) error

	metrics *metrics.Route
}

// routes lists everything that the gateway serves. A new route adds its line here.
func routes() []route {
	const readOrWrite = access.Read | access.Write
	return append([]route{
		{path: "/sparql", methods: querying, anyRight: readOrWrite, shared: true, captured: true, serve: serveSPARQL},
		{path: "/backends/NAME/sparql", methods: querying, anyRight: readOrWrite, shared: true, captured: true, serve: serveSPARQL},
		{path: "/backends/NAME/fragments", methods: get, rights: access.Read, shared: true, captured: true, serve: func(x *exchange) error { return fragmentRoute{x}.serve() }},
		{path: "/backends/NAME/changed", methods: "POST", rights: access.Write, serve: serveChanged},
		{path: "/data", methods: get, rights: access.Read, shared: true, captured: true, serve: serveGraph},
		{path: "/backends/NAME/data", methods: storing, anyRight: readOrWrite, shared: true, captured: true, serve: serveGraph},
		{path: "/.well-known/void", methods: get, rights: access.Read, shared: true, serve: serveVoID},
		{path: "/explain", methods: querying, rights: access.Read, shared: true, serve: serveExplain},
		{path: "/failure", methods: get, rights: access.Read, shared: true, serve: serveFailure},
		{path: "/search", methods: getOrPost, rights: access.Read, shared: true, serve: serveSearch},
		{path: "/connect", methods: getOrPost, rights: access.Read, shared: true, captured: true, serve: serveConnect},
		{path: "/healthz", methods: get, unmetered: true, serve: serveHealth},
		{path: "/readyz", methods: get, unmetered: true, serve: serveReadiness},
		{path: "/metrics", methods: get, rights: access.Admin, serve: serveMetrics},
	}, consoleRoutes()...)
}

func (r *route) allows(method string) bool {
	return slices.Contains([]string{"GET", "HEAD", "POST", protocol.MethodQuery, "PUT", "DELETE"}, method) && strings.Contains(r.methods, method)
}

const backendsPath = "/backends/"

type router struct {
	exact, perBackend map[string]*route
	below             []*route
	unknown           *route
}

func newRouter(m *metrics.Metrics) *router {
	r := &router{exact: map[string]*route{}, perBackend: map[string]*route{}, unknown: &route{metrics: m.Route("unknown")}}
	for _, entry := range routes() {
		entry.metrics = m.Route(entry.path)
		if last, ok := strings.CutPrefix(entry.path, backendsPath+"NAME/"); ok {
			r.perBackend[last] = &entry
		} else if strings.HasSuffix(entry.path, "/*") {
			r.below = append(r.below, &entry)
		} else {
			r.exact[strings.TrimSuffix(entry.path, "/")] = &entry
		}
	}
	return r
}

// find also returns the NAME of a backend's route. One slash at the end makes no difference.
func (r *router) find(path []byte) (found *route, backendName []byte) {
	path = bytes.TrimSuffix(path, []byte("/"))
	if found := r.exact[string(path)]; found != nil {
		return found, nil
	}
	if rest, ok := bytes.CutPrefix(path, []byte(backendsPath)); ok {
		name, last, _ := bytes.Cut(rest, []byte("/"))
		if found := r.perBackend[string(last)]; found != nil && len(name) > 0 {
			return found, name
		}
	}
	for _, candidate := range r.below {
		if bytes.HasPrefix(path, []byte(strings.TrimSuffix(candidate.path, "*"))) {
			return candidate, nil
		}
	}
	return r.unknown, nil
}
