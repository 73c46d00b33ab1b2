package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
)

func catalogBuildCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "build [URL_OR_FILE...]",
		Short: "Harvest the backends now, and store their catalogs",
		Long:  "Harvest the backends now, and store their catalogs for the gateway's next start. An interrupted build resumes.",
		Example: "  sparqlsieve catalog build --config config.toml\n" +
			"  sparqlsieve catalog build --config config.toml --backend films --dump films.nt.gz",
	}
	setup, names := addSetup(cmd), addBackendNames(cmd)
	dump := cmd.Flags().StringArray("dump", nil, "RDF `FILE` to read in place of the one chosen endpoint (repeatable)")
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		system, err := setup.open(cmd, sources)
		if err != nil {
			return err
		}
		defer system.Close()
		options, err := harvestOptionsFor(system, *names)
		if err == nil && len(*dump) > 0 {

			err = useDump(options.Sources, *dump)
		}
		if err != nil {
			return err
		}
		statuses, err := buildCatalogs(cmd.Context(), system, options, cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		return reportBuilds(cmd.OutOrStdout(), statuses)
	}
	return cmd
}

func addBackendNames(cmd *cobra.Command) *[]string {
	return cmd.Flags().StringSlice("backend", nil, "only the backend with this `NAME` (repeatable)")
}

func harvestOptionsFor(system *app.System, names []string) (manager.Options, error) {
	options := system.HarvestOptions(data.Full)
	for _, name := range names {
		if b := system.Member(name); b == nil || b.Source == nil {
			return options, usagef("there is no SPARQL backend named %q", name)
		}
	}
	if len(names) > 0 {
		options.Sources = slices.DeleteFunc(options.Sources, func(source manager.Source) bool { return !slices.Contains(names, source.Backend.Name()) })
	}
	return options, nil
}

func useDump(sources []manager.Source, files []string) error {
	if len(sources) != 1 || sources[0].Static {
		return usagef("--dump stands for one endpoint: choose it with --backend")
	}
	for _, file := range files {
		if _, err := os.Stat(file); err != nil {
			return err
		}
	}
	sources[0].Dump, sources[0].Vouched = files, true
	return nil
}

func buildCatalogs(ctx context.Context, system *app.System, options manager.Options, progress io.Writer) ([]manager.Status, error) {
	bars := newHarvestBars(progress)
	defer bars.clear()
	// What the manager would log is in its statuses.

	options.Rebuild, options.AuditShare, options.OnProgress, options.Logger = true, 0, bars.update, slog.New(slog.DiscardHandler)
	manager := manager.New(options)
	defer manager.Close()
	system.Follow(ctx, manager)
	manager.Start(ctx)
	if err := manager.WaitReady(ctx); err != nil {
		return nil, err
	}
	return manager.Status(), ctx.Err()
}

func reportBuilds(out io.Writer, statuses []manager.Status) error {
	var failures []error
	for _, status := range statuses {
		switch {
		case status.State == manager.Off:
			fmt.Fprintf(out, "%s: no catalog, as configured\n", status.Name)
		case status.LastError != "" || status.State != manager.Active:
			failures = append(failures, fmt.Errorf("%s: %s%s", status.Name, status.LastError, status.Reason))
		default:
			fmt.Fprintf(out, "%s: %v catalog of %s, %s\n", status.Name, status.Level, counted(status.Triples, "triple"), counted(status.Bytes, "byte"))
		}
		for _, shortfall := range status.Shortfalls {
			fmt.Fprintf(out, "  note: %s\n", shortfall)
		}
	}
	return errors.Join(failures...)
}
