package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/catalog"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogview"
	"github.com/sparqlsieve/sparqlsieve/internal/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/summary"
	"github.com/sparqlsieve/sparqlsieve/internal/wiring"
)

func catalogShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show [URL_OR_FILE...]",
		Short:   "Describe the stored catalogs",
		Long:    "Describe the stored catalogs, however old, without contacting any endpoint. Those of files are built on the spot.",
		Example: "  sparqlsieve catalog show --config config.toml --backend films --format void",
	}
	setup, names, format := addSetup(cmd), addBackendNames(cmd), addChoice(cmd, "format", "f", catalogview.Formats()...)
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
		return errors.Join(catalogview.Write(cmd.OutOrStdout(), format.value, descriptions), missing)
	}
	return cmd
}

// describeCatalogs returns what there is, and an error for the rest.
func describeCatalogs(ctx context.Context, system *wiring.System, options harvest.Options) ([]catalogview.Description, error) {
	var descriptions []catalogview.Description
	var missing []error
	for _, source := range options.Sources {
		name := source.Backend.Name()
		found, err := catalogOf(ctx, options, source)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			missing = append(missing, fmt.Errorf("backend %q has no stored catalog: run 'catalog build' first", name))
		case err != nil:
			missing = append(missing, fmt.Errorf("backend %q: %w", name, err))
		default:
			description := catalogview.Describe(name, found)
			if client := system.Backend(name).Client; client != nil {
				description.Endpoint = client.Health().Replicas[0].URL
			}
			descriptions = append(descriptions, description)
		}
	}
	return descriptions, errors.Join(missing...)
}

func catalogOf(ctx context.Context, options harvest.Options, source harvest.Source) (*catalog.Catalog, error) {
	switch {
	case source.Level == summary.None:
		return nil, nil
	case !source.Static:
		return harvest.Stored(ctx, options.Store, source)
	}
	options.Sources = []harvest.Source{source}
	manager := harvest.New(options)
	defer manager.Close()
	manager.Start(ctx)
	err := manager.WaitReady(ctx)
	return manager.Catalog(source.Backend.Name()), err
}
