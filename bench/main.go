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
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

type benchmark struct {
	name, title string
	run         func(*workshop) error
	// needs lists programs without which it is skipped.
	needs []string
}

func benchmarks() []benchmark {
	return []benchmark{
		{"workload", "A market, with catalogs and without", goBenchmark("Workload"), nil},
		{"shop", "Marketplace, 20 backends", shop, []string{referee}},
		{"shop200", "Marketplace, 200 backends", largeShop, []string{referee}},
		{"delay", "Marketplace, 50 ms added to each request", delayedShop, []string{referee}},
		{"namespace", "One IRI namespace over eight backends", oneNamespace, []string{referee}},
		{"passthrough", "Passthrough against nginx", passthrough, []string{"nginx", "wrk", "taskset"}},
		{"memory", "Memory while streaming", streamingMemory, nil},
		{"spill", "Work on disk, with 64 MiB for the query", spilling, nil},
		{"crowd", "A small query beside 64 expensive ones", crowd, nil},
		{"search", "Keyword search on 10 million triples", goBenchmark("LargeSearch"), []string{"virtuoso-t"}},
		{"live", "The catalog of a large, live Virtuoso", goBenchmark("LiveVirtuoso"), []string{"virtuoso-t"}},
	}
}

// goBenchmark runs a benchmark of the end-to-end tests, which can start real servers.
func goBenchmark(name string) func(*workshop) error {
	return func(*workshop) error {
		printed, err := output("go", "test", "./e2e", "-run", "^$", "-bench", name, "-benchtime", "1x", "-timeout", "1h")
		fmt.Print(printed)
		return err
	}
}

func isMissing(program string) bool {
	_, err := exec.LookPath(program)
	return err != nil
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
		if i := slices.IndexFunc(b.needs, isMissing); i >= 0 {
			fmt.Printf("Skipped: it needs %s.\n", b.needs[i])
		} else if err := b.run(w); err != nil {
			return fmt.Errorf("%s: %w", b.name, err)
		}
	}
	return nil
}

func printHeader(columns ...string) {
	fmt.Printf("| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}
