// Package cli is the command line. Each command has a file of its own.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// commands lists the subcommands, beside cobra's own help and completion. A new one adds its line here.
func commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		serveCommand(),
		queryCommand(),
		explainCommand(),
		checkCommand(),
		catalogCommand(),
		mineCommand(),
		replayCommand(),
		searchCommand(),
		connectCommand(),
		leanCommand(),
		versionCommand(),
	}
}

// The exit codes.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// usageError is a command line that makes no sense.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Main runs the process's command line and returns its exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.

	began := false
	root := &cobra.Command{
		Use:     "sparqlsieve",
		Short:   "One URL in front of many SPARQL endpoints",
		Long:    "SPARQL Sieve answers queries as one store would that held the data of all its backends,\nand asks only those that can contribute. Start with: sparqlsieve demo",
		Version: version(), SilenceErrors: true, SilenceUsage: true,
		PersistentPreRun: func(*cobra.Command, []string) { began = true },
	}
	root.SetVersionTemplate("{{.Name}} {{.Version}}\n")
	root.AddCommand(commands()...)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return exitInterrupted
	}
	fmt.Fprintf(os.Stderr, "%s: %v\n", root.Name(), err)
	if misused := (usageError{}); !began || errors.As(err, &misused) {
		fmt.Fprintf(os.Stderr, "See '%s --help'.\n", command.CommandPath())
		return exitUsage
	}
	return exitFailure
}
