package cli

import "github.com/spf13/cobra"

func catalogCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "catalog", Short: "Build and inspect the catalogs of the backends", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(catalogBuildCommand(), catalogShowCommand(), catalogChangedCommand())
	return cmd
}
