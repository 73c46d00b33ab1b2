// Command proxy is SPARQL Sieve, released as sparqlsieve: one URL in front of many SPARQL endpoints.
package main

import (
	"os"

	"github.com/sparqlsieve/sparqlsieve/internal/cli"
)

func main() { os.Exit(cli.Main()) }
