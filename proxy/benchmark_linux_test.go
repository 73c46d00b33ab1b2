package proxy

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/sparqltest"
	"github.com/sparqlsieve/sparqlsieve/internal/testenv"
)

const nginxTemplate = `daemon off; master_process off; pid %[1]s.pid; error_log stderr error; events { worker_connections 1024; }
http {
	access_log off; keepalive_requests 100000000;
	client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
	upstream next { server %[3]s; keepalive 64; keepalive_requests 100000000; }
	server { listen %[2]s; location / { %[4]s proxy_pass http://next; proxy_http_version 1.1; proxy_set_header Connection ""; } }
}`

// differentQueries has wrk send a new text each time.
const differentQueries = `local n = 0
request = function() n = n + 1; return wrk.format("GET", wrk.path .. "%20LIMIT%20" .. n) end`

// bench runs programs in a folder, the one that is measured on the first core and all others on the last.
type bench struct {
	*testing.B
	dir, binary string
}

func newBench(b *testing.B) *bench {
	n := &bench{B: b, dir: b.TempDir()}
	n.binary = filepath.Join(n.dir, "sparqlsieve")
	if output, err := exec.Command("go", "build", "-o", n.binary, "../cmd/proxy").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, output)
	}
	return n
}

func (n *bench) write(name, content string) string {
	(&rig{t: n, dir: n.dir}).write(name, content)
	return filepath.Join(n.dir, name)
}

func (n *bench) freeAddress() string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		n.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func (n *bench) pinned(measured bool, arguments ...string) *exec.Cmd {
	core := runtime.NumCPU() - 1
	if measured {
		core = 0
	}
	return exec.Command(testenv.Program(n, "taskset"), append([]string{"-c", strconv.Itoa(core)}, arguments...)...)
}

type server struct {
	address string
	pid     int
}

func (n *bench) start(measured bool, address, readyPath string, arguments ...string) server {
	process := n.pinned(measured, arguments...)
	process.Stderr = os.Stderr
	if err := process.Start(); err != nil {
		n.Fatal(err)
	}
	n.Cleanup(func() {
		_ = process.Process.Signal(syscall.SIGTERM)
		_ = process.Wait()
	})
	probe := &rig{t: n, url: "http://" + address, log: &lockedBuffer{}, client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
	probe.await(arguments[0], func() bool { return probe.get(readyPath).status == http.StatusOK })
	return server{address, process.Process.Pid}
}

func (n *bench) nginx(name string, measured bool, next, rule string) server {
	address := n.freeAddress()
	file := n.write(name+".conf", fmt.Sprintf(nginxTemplate, name, address, next, rule))
	return n.start(measured, address, queryPath("ASK {}"), testenv.Program(n, "nginx"), "-e", "stderr", "-p", n.dir, "-c", file)
}

func (n *bench) gateway(name, configuration string) server {
	address := n.freeAddress()
	file := n.write(name+".toml", fmt.Sprintf("listen = %q\ndata_dir = %q\nlog.level = 'error'\n%s", address, name, configuration))
	return n.start(true, address, "/readyz", n.binary, "serve", "--config", file)
}

func (n *bench) number(pattern, text string) float64 {
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		n.Fatalf("no %s in %s", pattern, text)
	}
	value, _ := strconv.ParseFloat(match[1], 64)
	return value
}

func (n *bench) procNumber(s server, file, pattern string) float64 {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.pid, file))
	return n.number(pattern, string(text))
}

// cpuMicroseconds adds user and system time, which Linux gives in hundredths of a second.
func (n *bench) cpuMicroseconds(s server) float64 {
	return 1e4 * (n.procNumber(s, "stat", `\) (?:\S+ ){11}(\d+)`) + n.procNumber(s, "stat", `\) (?:\S+ ){12}(\d+)`))
}

// load returns requests a second, and the server's microseconds of CPU for each.
func (n *bench) load(s server, options ...string) (rate, cpu float64) {
	before := n.cpuMicroseconds(s)
	arguments := append([]string{testenv.Program(n, "wrk"), "-t1", "-c32", "-d4s", "-H", "Accept: " + jsonType}, options...)
	output, err := n.pinned(false, append(arguments, "http://"+s.address+queryPath(titlesQuery))...).CombinedOutput()
	if report := string(output); err != nil || strings.Contains(report, "Non-2xx") || strings.Contains(report, "Socket errors") {
		n.Fatalf("%v: %s", err, output)
	}
	return n.number(`Requests/sec:\s+(\S+)`, string(output)), (n.cpuMicroseconds(s) - before) / n.number(`(\d+) requests in`, string(output))
}

// BenchmarkAgainstNginx compares the built gateway with nginx under wrk, one core each. The gateway
// routes between two backends by their catalogs, and captures. Run it with -benchtime 1x.
func BenchmarkAgainstNginx(b *testing.B) {
	n := newBench(b)
	// The backend answers the measured query itself, and has a real endpoint answer the harvest.
	films, people := sparqltest.ServeTriG(b, filmsData), sparqltest.ServeTriG(b, peopleData)
	document := strings.ReplaceAll(openResults(10), "\n", "") + "]}}"
	rule := fmt.Sprintf("default_type %s; if ($args ~ 'film.+ORDER') { return 200 '%s'; }", jsonType, document)
	source := n.nginx("source", false, strings.Split(films.URL, "/")[2], rule)
	backends := backendTable("films", "http://"+source.address+"/sparql") + backendTable("people", people.URL)

	peer, passing, caching := n.nginx("peer", true, source.address, ""), n.gateway("passing", noCache+backends), n.gateway("caching", backends)
	baseRate, baseCPU := n.load(peer)
	b.ReportMetric(baseRate, "nginx-req/s")
	b.ReportMetric(baseCPU, "nginx-cpu-µs")
	measure := func(name string, s server, options ...string) {
		rate, cpu := n.load(s, options...)
		b.ReportMetric(rate/baseRate, name+"-rate/nginx")
		b.ReportMetric(cpu, name+"-cpu-µs")
	}
	measure("repeated", passing)
	measure("different", passing, "-s", n.write("different.lua", differentQueries))
	measure("hit", caching)
	b.ReportMetric(0, "ns/op")
}

// BenchmarkGigabyte reports the built gateway's peak memory while a gigabyte passes through.
func BenchmarkGigabyte(b *testing.B) {
	n := newBench(b)
	films, people := sparqltest.ServeTriG(b, filmsData), sparqltest.ServeTriG(b, peopleData)
	gateway := n.gateway("gateway", backendTable("films", films.URL)+backendTable("people", people.URL))
	start := openResults(1000)
	rows := ",\n" + start[strings.Index(start, `{"title"`):]
	films.Intercept(func(w http.ResponseWriter, r *http.Request, query string) bool {
		if query != titlesQuery {
			return false
		}
		canned(http.StatusOK, start)(w, r, query)
		for sent := 0; sent < 1<<30 && r.Context().Err() == nil; sent += len(rows) {
			_, _ = io.WriteString(w, rows)
		}
		_, _ = io.WriteString(w, "]}}")
		return true
	})
	client := &http.Client{Transport: &http.Transport{DisableCompression: true, DisableKeepAlives: true}, Timeout: 5 * time.Minute}
	for b.Loop() {
		response, err := client.Get("http://" + gateway.address + queryPath(titlesQuery))
		if err != nil {
			b.Fatal(err)
		}
		size, err := io.Copy(io.Discard, response.Body)
		if _ = response.Body.Close(); err != nil || size < 1<<30 {
			b.Fatalf("%d bytes, %v", size, err)
		}
		b.SetBytes(size)
	}
	b.ReportMetric(n.procNumber(gateway, "status", `VmHWM:\s+(\d+)`)/1024, "peak-MiB")
}
