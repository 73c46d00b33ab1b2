package proxy_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/proxy"
)

const configuration = `
[[backend]]
name = "moons"
files = ["moons.ttl"]

[[backend]]
name = "planets"
files = ["planets.ttl"]
`

// A program embeds the gateway, and asks it a query that joins two backends.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	check(os.WriteFile(filepath.Join(dir, "moons.ttl"), []byte(`<urn:titan> <urn:orbits> <urn:saturn> .`), 0o600))
	check(os.WriteFile(filepath.Join(dir, "planets.ttl"), []byte(`<urn:saturn> <urn:name> "Saturn" .`), 0o600))

	gateway, err := proxy.OpenTOML(configuration, dir, proxy.Options{Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer func() { check(gateway.Shutdown(context.Background())) }()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	go func() { check(gateway.Serve(listener)) }()

	response, err := http.PostForm("http://"+listener.Addr().String()+"/sparql", url.Values{
		"query": {"SELECT ?planet { <urn:titan> <urn:orbits>/<urn:name> ?planet }"}, "format": {"csv"},
	})
	check(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	check(err)
	fmt.Println(strings.Fields(string(answer)), "from", response.Header.Get("Sieve-Backends"))
	// Output: [planet Saturn] from moons, planets
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A program asks its gateway without HTTP, and reads the rows as terms.
func ExampleGateway_Query() {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	check(os.WriteFile(filepath.Join(dir, "moons.ttl"), []byte(`<urn:titan> <urn:orbits> <urn:saturn> .`), 0o600))
	check(os.WriteFile(filepath.Join(dir, "planets.ttl"), []byte(`<urn:saturn> <urn:name> "Saturn" .`), 0o600))
	gateway, err := proxy.OpenTOML(configuration, dir, proxy.Options{Logger: slog.New(slog.DiscardHandler)})
	check(err)
	defer func() { check(gateway.Shutdown(context.Background())) }()

	result, err := gateway.Query(context.Background(), "SELECT ?moon ?planet { ?moon <urn:orbits>/<urn:name> ?planet }")
	check(err)
	defer result.Close()
	for row, err := result.Next(); !errors.Is(err, io.EOF); row, err = result.Next() {
		check(err)
		fmt.Println(row[0], row[1].Value())
	}
	// Output: <urn:titan> Saturn
}
