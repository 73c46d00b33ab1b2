package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const queryArgumentHelp = "QUERY is the text of a query, the name of a file that holds one, or - for standard input."

// requestFlags are those that query and explain share.
type requestFlags struct {
	setup   *setup
	request federation.Request
	dataset sparql.Dataset
}

func addRequestFlags(cmd *cobra.Command) *requestFlags {
	f := &requestFlags{setup: addSetup(cmd)}
	flags := cmd.Flags()
	flags.StringVar(&f.request.Only, "backend", "", "use only the backend with this `NAME`")
	flags.BoolVar(&f.request.Fresh, "no-cache", false, "ignore the stored catalogs")
	flags.StringArrayVar(&f.dataset.Default, "default-graph", nil, "`IRI` of a default graph, in place of FROM (repeatable)")
	flags.StringArrayVar(&f.dataset.Named, "named-graph", nil, "`IRI` of a named graph, in place of FROM NAMED (repeatable)")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("no query: give its text, a file that holds it, or - for standard input")
		}
		return nil
	}
	return f
}

// run reads the query, opens the backends and calls use under the configured time limit.
func (f *requestFlags) run(cmd *cobra.Command, args []string, use func(context.Context, *app.System, federation.Request) error) error {
	request := f.request
	text, origin, err := readQuery(args[0], cmd.InOrStdin())
	if err != nil {
		return err
	}
	if request.Text = text; len(f.dataset.Default)+len(f.dataset.Named) > 0 {
		request.Dataset = &f.dataset
	}
	system, err := f.setup.open(cmd, args[1:])
	if err != nil {
		return err
	}
	defer system.Close()
	if !request.Fresh {
		system.LoadStored(cmd.Context())
	}
	limit := system.Config.Limits.QueryTimeout
	ctx, cancel := context.WithTimeout(cmd.Context(), limit)
	defer cancel()
	err = use(ctx, system, request)
	if _, syntax := errors.AsType[*sparql.SyntaxError](err); syntax {
		return fmt.Errorf("syntax error in %s: %w", origin, err)
	}
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("the query took longer than %v (limits.query_timeout)", limit)
	}
	return err
}

func readQuery(argument string, stdin io.Reader) (text, origin string, err error) {
	var content []byte
	_, statErr := os.Stat(argument)
	switch {
	case argument == "-":
		if stdin, err = textfile.Decode(stdin); err == nil {
			content, err = io.ReadAll(stdin)
		}
		origin = "standard input"
	case statErr == nil || !strings.ContainsAny(argument, "{<") && !strings.Contains(strings.ToUpper(argument), "DESCRIBE "):
		content, err = textfile.ReadFile(argument)
		origin = argument
	default:
		content, origin = []byte(argument), "the query"
	}
	if err == nil && strings.TrimSpace(string(content)) == "" {
		err = fmt.Errorf("%s is empty", origin)
	}
	return string(content), origin, err
}
