package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/query/federation"
)

func explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "explain QUERY [URL_OR_FILE...]",
		Short:   "Show a query's plan, and why each backend is asked or pruned",
		Long:    "Show a query's plan, and why each backend is asked or pruned.\n" + queryArgumentHelp,
		Example: "  sparqlsieve explain --analyze --config config.toml films.rq",
	}
	shared, format := addRequestFlags(cmd), addChoice(cmd, "format", "f", "text", "json")
	analyze := cmd.Flags().Bool("analyze", false, "run the query, and show rows, requests, bytes and time for each operator")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return shared.run(cmd, args, func(ctx context.Context, system *app.System, request federation.Request) error {
			explanation, err := system.Explain(ctx, system.Config, request, *analyze)
			if err != nil {
				return err
			}
			if format.value == "json" {
				err = writeJSON(cmd.OutOrStdout(), explanation)
			} else {
				_, err = io.WriteString(cmd.OutOrStdout(), explanation.String())
			}
			if err == nil && explanation.Error != "" {
				err = errors.New(explanation.Error)
			}
			return err
		})
	}
	return cmd
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
