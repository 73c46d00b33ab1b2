package proxy

import (
	"bytes"
	"net"
	"strings"
	"testing"

	"github.com/valyala/fasthttp"
	"github.com/valyala/fasthttp/fasthttpadaptor"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// BenchmarkRequest is for profiles and allocation counts. Its client and backend allocate nothing.
func BenchmarkRequest(b *testing.B) {
	harvest, document := fasthttpadaptor.NewFastHTTPHandler(sparqltest.ServeTriG(b, filmsData)), []byte(openResults(10)+"]}}")
	source := &fasthttp.Server{Handler: func(http *fasthttp.RequestCtx) {
		if !bytes.Contains(http.RequestURI(), []byte("%3Ffilm")) {
			harvest(http)
			return
		}
		http.SetContentType(jsonType)
		http.Response.SetBodyRaw(document)
	}}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		b.Fatal(err)
	}
	go func() { _ = source.Serve(listener) }()
	b.Cleanup(func() { _ = source.Shutdown() })
	backends := backendTable("films", "http://"+listener.Addr().String()) + backendTable("people", sparqltest.ServeTriG(b, peopleData).URL)
	for name, sections := range map[string]string{"passthrough": noCache, "hit": ""} {
		b.Run(name, func(b *testing.B) {
			r := startRig(b, sections+backends)
			client := &fasthttp.HostClient{Addr: strings.TrimPrefix(r.url, "http://")}
			defer client.CloseIdleConnections()
			var request fasthttp.Request
			var response fasthttp.Response
			request.SetRequestURI(r.url + queryPath(titlesQuery))
			request.Header.Set("Accept", jsonType)
			b.ReportAllocs()
			for b.Loop() {
				if err := client.Do(&request, &response); err != nil || !bytes.Equal(response.Body(), document) {
					b.Fatalf("%v: %s", err, response.Body())
				}
			}
		})
	}
}
