package remote_test

import (
	"io"
	"net"
	"testing"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
)

// BenchmarkForward compares Forward with fasthttp's bare client, on one loopback server.
func BenchmarkForward(b *testing.B) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		b.Fatal(err)
	}
	defer listener.Close()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				buffer, response := make([]byte, 4096), []byte(sized("200 OK", twoRows))
				for _, err := conn.Read(buffer); err == nil; _, err = conn.Read(buffer) {
					_, _ = conn.Write(response)
				}
			}()
		}
	}()
	address := "http://" + listener.Addr().String() + "/sparql"
	b.Run("endpoint", func(b *testing.B) {
		client := connect(b, remote.Options{}, address)
		request := remote.ForwardRequest{Method: "GET", RawQuery: []byte("query=ASK%7B%7D")}
		for b.Loop() {
			response, err := client.Forward(b.Context(), &request)
			if err != nil {
				b.Fatal(err)
			}
			for range response.Headers() {
			}
			if _, err := io.Copy(io.Discard, response); err != nil {
				b.Fatal(err)
			}
			response.Close()
		}
	})
	b.Run("fasthttp", func(b *testing.B) {
		client := &fasthttp.HostClient{Addr: listener.Addr().String(), Dial: func(a string) (net.Conn, error) { return net.Dial("tcp", a) }, MaxIdleConnDuration: 1e8}
		defer client.CloseIdleConnections()
		var request fasthttp.Request
		var response fasthttp.Response
		request.SetRequestURI(address + "?query=ASK%7B%7D")
		for b.Loop() {
			if err := client.Do(&request, &response); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkVerbatim(b *testing.B) {
	client := connect(b, remote.Options{Dialect: quirks.Virtuoso}, "http://127.0.0.1/")
	query := parse(b, `SELECT * { ?s :p ?o ; :q ?n OPTIONAL { ?o :r ?x } FILTER(?n > 3) } LIMIT 10`)
	for b.Loop() {
		client.Capabilities().Verbatim(query)
	}
}
