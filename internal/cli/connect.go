package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/connect"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
)

func connectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "connect FROM TO [URL_OR_FILE...]",
		Short:   "Show how two things are related",
		Long:    "Show how two things are related. FROM and TO are IRIs or labels.\nThe exit status is 1 if there is nothing to show.",
		Example: "  sparqlsieve connect Tirana Athina mondial.ttl\n  sparqlsieve connect --config config.toml --format svg Tirana Athina > picture.svg",
		Args:    cobra.MinimumNArgs(2),
	}
	backends, format := addSetup(cmd), addChoice(cmd, "format", "f", "text", "json", "turtle", "dot", "svg")
	request, flags := connect.NewRequest("", ""), cmd.Flags()
	flags.IntVarP(&request.Budget, "budget", "b", request.Budget, "show at most `N` nodes besides the two ends")
	flags.IntVar(&request.Display, "display", request.Display, "show the `N`th best display")
	flags.IntVar(&request.Alternatives, "alternatives", 0, "add the next `N` displays, in text and JSON")
	heuristics := flags.String("heuristics", "all", "weigh edges by these `NAMES`: all, none, or some of class,property,selectivity,span")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		request.From, request.To = args[0], args[1]
		request.Heuristics, err = connect.ParseHeuristics(*heuristics)
		if err := errors.Join(err, request.Check()); err != nil {
			return usageError{err}
		}
		result, err := findConnection(cmd, backends, args[2:], request)
		if err != nil {
			return err
		}
		return writeConnection(cmd, result, format.value)
	}
	return cmd
}

func findConnection(cmd *cobra.Command, backends *setup, sources []string, request connect.Request) (*connect.Result, error) {
	system, err := backends.open(cmd, sources)
	if err != nil {
		return nil, err
	}
	defer system.Close()
	system.LoadStored(cmd.Context())
	var keywords *keyword.Service
	if system.Config.Search.Enabled {
		if keywords, err = system.PrepareKeywords(cmd.Context(), false); err != nil {
			return nil, err
		}
	}
	return system.NewFinder(keywords).Find(cmd.Context(), request)
}

func writeConnection(cmd *cobra.Command, result *connect.Result, formatName string) error {
	for _, note := range result.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
	var nothing error
	if len(result.Nodes) == 0 {
		if nothing = errors.New(result.Message); formatName == "text" {
			return nothing
		}
	}
	format, _ := connect.FindFormat(formatName)
	body, err := format.Render(result)
	if err == nil {
		_, err = cmd.OutOrStdout().Write(body)
	}
	return errors.Join(err, nothing)
}
