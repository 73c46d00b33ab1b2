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
    location / { proxy_pass http://backend; proxy_http_version 1.1; proxy_set_header Connection ""; }
  }
}
`

// wrkScript puts a number into the query. With a step of 0 it is always the same.
const wrkScript = `local n = os.time() %% 100000 * 10000000
wrk.headers["Accept"] = "application/sparql-results+json"
request = function()
  n = n + %d
  return wrk.format("GET", "/sparql?query=%s" .. string.format("%%.0f", n))
end
`

// oneBackendQuery ends in a number, and matches only at the first backend.
const oneBackendQuery = "PREFIX ex: <http://example.org/> SELECT ?s ?" + marker +
	" WHERE { <http://north.example/item7> ex:label ?" + marker + " ; ?s ?o FILTER(?o != ex:other) } LIMIT "

// passthrough runs the proxy on the second core, and wrk and the backends on the first.
func passthrough(w *workshop) error {
	self := strconv.Itoa(os.Getpid())
	if _, err := output("taskset", "-apc", "0", self); err != nil {
		return err
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer func() { _, _ = output("taskset", "-apc", fmt.Sprintf("0-%d", runtime.NumCPU()-1), self) }() // It worked above.
	urls, stop, err := startPair(8)
	if err != nil {
		return err
	}
	defer stop()
	nginx, err := w.startNginx(strings.TrimSuffix(strings.TrimPrefix(urls[0], "http://"), "/sparql"))
	if err != nil {
		return err
	}
	defer nginx.stop()
	printHeader("Queries", "Gateway", "nginx", "Ratio")
	for _, c := range []struct {
		title  string
		cached bool
		step   int
	}{{"Repeated", false, 0}, {"All different", false, 1}, {"Repeated, from the cache", true, 0}} {
		gateway, err := w.startGateway(fmt.Sprintf("[cache]\nenabled = %t", c.cached), urls, "taskset", "-c", "1")
		if err != nil {
			return err
		}
		ours, theirs, err := w.race(gateway, nginx, c.step)
		if gateway.stop(); err != nil {
			return err
		}
		fmt.Printf("| %s | %.0f /s | %.0f /s | %.2f |\n", c.title, ours, theirs, ours/theirs)
	}
	return nil
}

func (w *workshop) startNginx(upstream string) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	path, err := w.write("nginx.conf", fmt.Sprintf(nginxConfig, w.dir, address, upstream))
	if err != nil {
		return nil, err
	}
	return start(address, "taskset", "-c", "1", "nginx", "-c", path)
}

// race loads two servers in turns, and returns their median requests a second.
func (w *workshop) race(a, b *server, step int) (rateA, rateB float64, err error) {
	const rounds = 9
	script, err := w.write("load.lua", fmt.Sprintf(wrkScript, step, url.QueryEscape(oneBackendQuery)))
	if err != nil {
		return 0, 0, err
	}
	var rates [2][]float64
	for range rounds {
		for i, s := range []*server{a, b} {
			report, err := output("wrk", "-t1", "-c32", "-d2s", "-s", script, s.url)
			if err != nil {
				return 0, 0, err
			}
			rate, err := numberAfter("Requests/sec:", report)
			if err != nil || strings.Contains(report, "Non-2xx") || strings.Contains(report, "Socket errors") {
				return 0, 0, fmt.Errorf("requests failed:\n%s", report)
			}
			rates[i] = append(rates[i], rate)
			slices.Sort(rates[i])
		}
	}
	return rates[0][rounds/2], rates[1][rounds/2], nil
}
