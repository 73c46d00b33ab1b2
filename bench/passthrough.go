package main

import (
	"fmt"
	"net/url"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

const nginxConfig = `daemon off;
master_process off;
pid %[1]s/nginx.pid;
error_log stderr;
events {}
http {
  access_log off;
  keepalive_requests 10000000;
  client_body_temp_path %[1]s/nginx; proxy_temp_path %[1]s/nginx; fastcgi_temp_path %[1]s/nginx;
  uwsgi_temp_path %[1]s/nginx; scgi_temp_path %[1]s/nginx;
  upstream backend { server %[3]s; keepalive 64; keepalive_requests 10000000; }
  server {
    listen %[2]s;
    location / { %[4]s }
  }
}
`

const (
	nginxProxy = `proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection "";`
	nginxFixed = `default_type application/sparql-results+json; return 200 '{"head":{"vars":["s"]},"results":{"bindings":[{"s":{"type":"uri","value":"urn:s"}}]}}';`
)

// wrkScript puts a new number in the place of each NUMBER in the query, and one that a backend has in that of ITEM.
const wrkScript = `local n = os.time() %% 100000 * 10000000
wrk.headers["Accept"] = "application/sparql-results+json"
local before, between, after = string.match("%s", "(.*)ITEM(.*)NUMBER(.*)")
request = function()
  n = n + %d
  return wrk.format("GET", "/sparql?query=" .. before .. n %% %d .. between .. string.format("%%.0f", n) .. after)
end
`

// These match only at the first backend.
const (
	oneBackendStart = "PREFIX ex: <http://example.org/> SELECT ?s ?" + marker + " WHERE { <http://north.example/itemITEM> ex:label ?" + marker
	templateQuery   = oneBackendStart + ` ; ?s ?o FILTER(?o != "NUMBER") } LIMIT 100`
	newShapeQuery   = oneBackendStart + " ; ?s ?oNUMBER FILTER(?s != ex:other) } LIMIT 100"
)

// passthrough runs the proxy on the second core, and wrk and the backends on the first.
func passthrough(w *workshop) error {
	self := strconv.Itoa(os.Getpid())
	if _, err := output("taskset", "-apc", "0", self); err != nil {
		return err
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer func() { _, _ = output("taskset", "-apc", fmt.Sprintf("0-%d", runtime.NumCPU()-1), self) }() // It worked above.
	pair, stop, err := startPair(8)
	if err != nil {
		return err
	}
	defer stop()
	fixed, err := w.startNginx("0", pair[0], nginxFixed)
	if err != nil {
		return err
	}
	defer fixed.stop()
	one := []string{fixed.url + "/sparql"}
	printHeader("Queries", "Gateway", "nginx", "Ratio")
	for _, c := range []contest{
		{title: "One backend, repeated", urls: one, query: templateQuery},
		{title: "One backend, new constants", urls: one, query: templateQuery, step: 1},
		{title: "Routed, repeated", urls: pair, query: templateQuery},
		{title: "Routed, new constants", urls: pair, query: templateQuery, step: 1},
		{title: "Routed, every shape new", urls: pair, query: newShapeQuery, step: 1},
		{title: "Routed, repeated, from the cache", urls: pair, query: templateQuery, cached: true},
	} {
		if err := w.race(c); err != nil {
			return err
		}
	}
	return nil
}

// contest is a load under which the gateway meets nginx. With a step of 0 the query is always the same.
type contest struct {
	title, query string
	urls         []string
	step         int
	cached       bool
}

func (w *workshop) startNginx(core, upstream, location string) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	upstream = strings.TrimSuffix(strings.TrimPrefix(upstream, "http://"), "/sparql")
	path, err := w.write("nginx.conf", fmt.Sprintf(nginxConfig, w.dir, address, upstream, location))
	if err != nil {
		return nil, err
	}
	return start(address, "taskset", "-c", core, "nginx", "-c", path)
}

// race loads the gateway and nginx in turns, and prints their median requests a second.
func (w *workshop) race(c contest) error {
	const rounds = 7
	nginx, err := w.startNginx("1", c.urls[0], nginxProxy)
	if err != nil {
		return err
	}
	defer nginx.stop()
	gateway, err := w.startGateway(fmt.Sprintf("[cache]\nenabled = %t", c.cached), c.urls, "taskset", "-c", "1")
	if err != nil {
		return err
	}
	defer gateway.stop()
	script, err := w.write("load.lua", fmt.Sprintf(wrkScript, url.QueryEscape(c.query), c.step, backendItems))
	if err != nil {
		return err
	}
	var rates [2][]float64
	for range rounds {
		for i, s := range []*server{gateway, nginx} {
			report, err := output("wrk", "-t1", "-c32", "-d1s", "-s", script, s.url)
			if err != nil {
				return err
			}
			rate, err := numberAfter("Requests/sec:", report)
			if err != nil || strings.Contains(report, "Non-2xx") || strings.Contains(report, "Socket errors") {
				return fmt.Errorf("requests failed:\n%s", report)
			}
			rates[i] = append(rates[i], rate)
			slices.Sort(rates[i])
		}
	}
	ours, theirs := rates[0][rounds/2], rates[1][rounds/2]
	fmt.Printf("| %s | %.0f /s | %.0f /s | %.2f |\n", c.title, ours, theirs, ours/theirs)
	return nil
}
