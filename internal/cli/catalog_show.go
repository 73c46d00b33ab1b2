package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/manager"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
)

func catalogShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show [URL_OR_FILE...]",
		Short:   "Describe the stored catalogs",
		Long:    "Describe the stored catalogs, however old, without contacting any endpoint. Those of files are built on the spot.",
		Example: "  sparqlsieve catalog show --config config.toml --backend films --format void",
	}
	setup, names, format := addSetup(cmd), addBackendNames(cmd), addChoice(cmd, "format", "f", report.Formats()...)
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		system, err := setup.open(cmd, sources)
		if err != nil {
			return err
		}
		defer system.Close()
		options, err := harvestOptionsFor(system, *names)
		if err != nil {
			return err
		}
		descriptions, missing := describeCatalogs(cmd.Context(), system, options)
		if len(descriptions) == 0 && missing != nil {
			return missing
		}
		return errors.Join(report.Write(cmd.OutOrStdout(), format.value, descriptions), missing)
	}
	return cmd
}

// describeCatalogs returns what there is, and an error for the rest.
func describeCatalogs(ctx context.Context, system *app.System, options manager.Options) ([]report.Description, error) {
	var descriptions []report.Description
	var missing []error
	spared, since := system.SparedRequests(ctx)
	for _, source := range options.Sources {
		name := source.Backend.Name()
		found, status, err := catalogOf(ctx, options, source)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			missing = append(missing, fmt.Errorf("backend %q has no stored catalog: run 'catalog build' first", name))
		case err != nil:
			missing = append(missing, fmt.Errorf("backend %q: %w", name, err))
		default:
			description := report.Describe(name, found)
			if !since.IsZero() {
				description.Spared = &report.Spared{Requests: spared[name], Since: since.Truncate(time.Second)}
			}
			if status.Window > 0 {
				description.Upkeep = &report.Upkeep{CountWindow: status.CountWindow.Seconds(), Window: status.Window.Seconds(), Share: status.Share}
			}
			if client := system.Member(name).Client; client != nil {
				description.Endpoint = client.Health().Replicas[0].URL
			}
			descriptions = append(descriptions, description)
		}
	}
	return descriptions, errors.Join(missing...)
}

func catalogOf(ctx context.Context, options manager.Options, source manager.Source) (*data.Summary, manager.Status, error) {
	switch {
	case source.Level == data.None:
		return nil, manager.Status{}, nil
	case !source.Static:
		return manager.Stored(ctx, options, source)
	}
	options.Sources = []manager.Source{source}
	catalogs := manager.New(options)
	defer catalogs.Close()
	catalogs.Start(ctx)
	err := catalogs.WaitReady(ctx)
	return catalogs.Summary(source.Backend.Name()), manager.Status{}, err
}
