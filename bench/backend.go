package main

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"strings"

	"github.com/valyala/fasthttp"
	"github.com/valyala/fasthttp/fasthttpadaptor"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// marker is a variable's name. A query that has it gets made-up rows at no cost,
// so that the backend is not what is measured. Any other is really evaluated.
const marker = "cannedValue"

// backendItems is how many subjects a backend really holds, for its catalog.
const backendItems = 1000

type cannedBackend struct {
	address string
	server  *fasthttp.Server
}

func (b *cannedBackend) url() string { return "http://" + b.address + "/sparql" }

func (b *cannedBackend) stop() { _ = b.server.Shutdown() } // There is nothing to save.

// startBackend serves items in a namespace of its own, and answers a marked query with rows rows.
func startBackend(name string, rows int) (*cannedBackend, error) {
	var turtle strings.Builder
	for i := range backendItems {
		fmt.Fprintf(&turtle, "<http://%s.example/item%d> <http://example.org/label> \"Item %[2]d\" .\n", name, i)
	}
	data, err := memory.FromTriG(name, turtle.String())
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	evaluate := fasthttpadaptor.NewFastHTTPHandler(sparqltest.New(data))
	answer := cannedAnswer(name, rows)
	b := &cannedBackend{listener.Addr().String(), &fasthttp.Server{Handler: func(ctx *fasthttp.RequestCtx) {
		switch {
		case bytes.Contains(ctx.RequestURI(), []byte(marker)), bytes.Contains(ctx.PostBody(), []byte(marker)):
			ctx.SetContentType("application/sparql-results+json")
			answer(ctx)
		case string(ctx.Path()) != "/readyz":
			evaluate(ctx)
		}
	}}}
	go func() { _ = b.server.Serve(listener) }() // It ends with stop.
	return b, nil
}

func cannedAnswer(name string, rows int) fasthttp.RequestHandler {
	write := func(w *bufio.Writer) {
		fmt.Fprintf(w, `{"head":{"vars":["s","%s"]},"results":{"bindings":[`, marker)
		separator := ""
		for i := range rows {
			if _, err := fmt.Fprintf(w, `%s{"s":{"type":"uri","value":"http://%s.example/item%d"},"%s":{"type":"literal","value":"Item %[3]d"}}`, separator, name, i, marker); err != nil {
				return
			}
			separator = ",\n"
		}
		fmt.Fprint(w, "]}}")
		_ = w.Flush() // The reader notices a cut.
	}
	if rows > backendItems {
		return func(ctx *fasthttp.RequestCtx) { ctx.SetBodyStreamWriter(write) }
	}
	var body bytes.Buffer
	write(bufio.NewWriter(&body))
	return func(ctx *fasthttp.RequestCtx) { ctx.Response.SetBodyRaw(body.Bytes()) }
}

// startPair starts two backends. The function that it returns stops them.
func startPair(rows int) (urls []string, stop func(), err error) {
	north, err := startBackend("north", rows)
	if err != nil {
		return nil, nil, err
	}
	south, err := startBackend("south", rows)
	if err != nil {
		north.stop()
		return nil, nil, err
	}
	return []string{north.url(), south.url()}, func() { north.stop(); south.stop() }, nil
}
