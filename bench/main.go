// Command bench reruns the figures of docs/performance.md and prints them as
// Markdown. Run it from the repository's root, on Linux, with nothing else running:
//
//	go run ./bench [NAME...]
//
// All its traffic stays on loopback.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

type benchmark struct {
	name, title string
	run         func(*workshop) error
}

func benchmarks() []benchmark {
	return []benchmark{
		{"shop", "Marketplace, 20 backends", shop},
		{"shop200", "Marketplace, 200 backends", largeShop},
		{"delay", "Marketplace, 50 ms added to each request", delayedShop},
		{"namespace", "One IRI namespace over eight backends", oneNamespace},
		{"passthrough", "Passthrough against nginx", passthrough},
		{"memory", "Memory while streaming", streamingMemory},
	}
}

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(names []string) error {
	var known []string
	for _, b := range benchmarks() {
		known = append(known, b.name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return fmt.Errorf("no benchmark %q: choose from %s", name, strings.Join(known, ", "))
		}
	}
	dir, err := os.MkdirTemp("", "sparqlsieve-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	w := &workshop{dir: dir, binary: filepath.Join(dir, "sparqlsieve")}
	if _, err := output("go", "build", "-o", w.binary, "./cmd/proxy"); err != nil {
		return err
	}
	for _, b := range benchmarks() {
		if len(names) > 0 && !slices.Contains(names, b.name) {
			continue
		}
		fmt.Printf("\n## %s\n\n", b.title)
		if err := b.run(w); err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
	}
	return nil
}

func printHeader(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
