package cli

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/cli/demo"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/proxy"
)

// demoSections follow the demo's backends in its configuration. An optional feature switches itself on here.
const demoSections = `
[log]
level = "warn"

[search]
enabled = true
`

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "demo", Short: "Run the gateway over built-in sample backends", Args: cobra.NoArgs,
		Long: "Run the gateway over four built-in backends about the solar system. It needs no network and leaves no files.",
	}
	listen := addListen(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		dir, err := os.MkdirTemp("", "sparqlsieve-demo-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		open := func() (*proxy.Gateway, error) { return openDemo(dir) }
		return runGateway(cmd.Context(), cmp.Or(*listen, config.DefaultListen), open, nil, func(_ *proxy.Gateway, url string) {
			fmt.Fprint(cmd.OutOrStdout(), demoBanner(url))
		})
	}
	return cmd
}

func openDemo(dir string) (*proxy.Gateway, error) {
	from, to := demo.RelatedPair()
	draft := config.Draft{Console: &config.Console{Enabled: true, Searches: demo.Searches(), Related: []string{from, to}}}
	// The first example is one line for the shell, so the editor opens with the second.
	for _, example := range append(demo.Examples()[1:], demo.Examples()[0]) {
		draft.Console.Examples = append(draft.Console.Examples, config.Example{Title: example.Title, Query: example.Query})
	}
	for _, b := range demo.Backends() {
		file := b.Name + ".ttl"
		if err := os.WriteFile(filepath.Join(dir, file), []byte(b.Turtle), 0o600); err != nil {
			return nil, err
		}
		draft.Backends = append(draft.Backends, config.DraftBackend{Name: b.Name, Files: []string{file}, Prefixes: demo.Prefixes()})
	}
	text, err := draft.TOML()
	if err != nil {
		return nil, err
	}
	return proxy.OpenTOML(text+demoSections, dir, proxy.Options{})
}

func demoBanner(url string) string {
	var names []string
	for _, b := range demo.Backends() {
		names = append(names, b.Name)
	}
	example := demo.Examples()[0]
	return fmt.Sprintf(`SPARQL Sieve is at %[1]s/sparql, in front of: %[2]s

%[3]s
  curl %[1]s/sparql -d format=csv --data-urlencode 'query=%[4]s'

Send it to %[1]s/explain without the format to see which backends are asked, and why.
The console is at %[1]s/ in a browser.
Ctrl+C stops the demo.
`, url, strings.Join(names, ", "), example.Title, example.Query)
}
