package cli

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/lean"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

type queryOptions struct {
	format        string
	partial, lean bool
}

func queryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "query QUERY [URL_OR_FILE...]",
		Short: "Answer one query, without a server",
		Long:  "Answer one query, without a server.\n" + queryArgumentHelp,
		Example: "  sparqlsieve query --config config.toml films.rq\n" +
			"  sparqlsieve query 'SELECT * { ?s ?p ?o } LIMIT 5' people.ttl http://localhost:3030/films/sparql",
	}
	shared, options := addRequestFlags(cmd), &queryOptions{}
	cmd.Flags().StringVarP(&options.format, "format", "f", "", "`FORMAT` of a table: "+formatNames(formats.TableFormats())+
		" (default tsv); of a graph: "+formatNames(formats.GraphFormats())+" (default turtle)")
	cmd.Flags().BoolVar(&options.partial, "partial", false, "accept an answer without the backends that fail")
	cmd.Flags().BoolVar(&options.lean, "lean", false, "remove redundant blank nodes from a graph")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return shared.run(cmd, args, func(ctx context.Context, system *app.System, request federation.Request) error {
			return options.answer(ctx, cmd, system, request)
		})
	}
	return cmd
}

func formatNames(list []formats.Format) string {
	names := make([]string, len(list))
	for i, format := range list {
		names[i] = format.Name()
	}
	return strings.Join(names, ", ")
}

func chooseFormat(name string, among []formats.Format, usual formats.Format) (formats.Format, error) {
	if name == "" {
		return usual, nil
	}
	format, ok := formats.Lookup(name, among)
	if !ok {
		return format, usagef("--format %q does not suit this output: choose one of %s", name, formatNames(among))
	}
	return format, nil
}

func (o *queryOptions) answer(ctx context.Context, cmd *cobra.Command, system *app.System, request federation.Request) error {
	prepared, err := system.Federation.Prepare(ctx, request)
	if err != nil {
		return err
	}
	if prepared.Route == federation.Unparsed {
		return o.passThrough(ctx, cmd.OutOrStdout(), system.Member(prepared.Member()), request)
	}
	among, usual := formats.TableFormats(), formats.TSV
	if form := prepared.Query.Form; form == sparql.Construct || form == sparql.Describe {
		among, usual = formats.GraphFormats(), formats.Turtle
	}
	format, err := chooseFormat(o.format, among, usual)
	if err != nil {
		return err
	}
	if makeLean := o.lean && format.IsGraph(); o.partial || makeLean || prepared.MayLeaveOut {
		return writeBuffered(ctx, cmd, federation.Job{Prepared: prepared, Format: format, Partial: o.partial}, makeLean)
	}
	_, err = federation.Write(ctx, cmd.OutOrStdout(), prepared, format)
	return err
}

func writeBuffered(ctx context.Context, cmd *cobra.Command, job federation.Job, makeLean bool) error {
	var stats lean.Stats
	if makeLean {
		job.Reduce = stats.Reduce
	}
	buffer, err := job.Run(ctx)
	if err != nil {
		return err
	}
	defer buffer.Release()
	for _, failure := range buffer.Missing {
		cmd.PrintErrf("partial answer, without %v\n", failure)
	}
	if makeLean {
		reportLean(cmd, stats)
	}
	return buffer.Send(cmd.OutOrStdout())
}

// passThrough prints what a backend answers to a query in its own dialect.
func (o *queryOptions) passThrough(ctx context.Context, out io.Writer, target *app.Member, request federation.Request) error {
	response, err := forwardText(ctx, target, request, o.format)
	if err != nil {
		return err
	}
	defer response.Close()
	if response.Status/100 != 2 {
		page, _ := io.ReadAll(io.LimitReader(response, 2000))
		return fmt.Errorf("the query is not standard SPARQL, and backend %q answers it with status %d: %s", target.Name, response.Status, strings.TrimSpace(string(page)))
	}
	if _, err = io.Copy(out, response); err == nil && response.Incomplete() {
		err = fmt.Errorf("backend %q says that rows may be missing, and a query that is not standard SPARQL cannot be paged", target.Name)
	}
	return err
}

func forwardText(ctx context.Context, target *app.Member, request federation.Request, format string) (*remote.Response, error) {
	accept := protocol.AcceptAnything
	if format != "" {
		var err error
		if accept, err = protocol.AcceptFor([]byte(format)); err != nil {
			return nil, usageError{err}
		}
	}
	form := url.Values{"query": {request.Text}}
	if dataset := request.Dataset; dataset != nil {
		form["default-graph-uri"], form["named-graph-uri"] = dataset.Default, dataset.Named
	}
	return target.Client.Forward(ctx, &remote.ForwardRequest{
		Method: "POST", ContentType: []byte(protocol.FormType), Body: []byte(form.Encode()),
		Headers: []remote.Header{{Name: "Accept", Value: []byte(accept)}}, WithDataset: request.Dataset == nil,
	})
}
