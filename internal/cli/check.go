package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/quirks"
	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check [URL_OR_FILE...]",
		Short:   "Validate the configuration and reach each backend",
		Example: "  sparqlsieve check --config config.toml",
	}
	setup := addSetup(cmd)
	offline := cmd.Flags().Bool("offline", false, "do not contact the endpoints")
	timeout := cmd.Flags().Duration("timeout", 15*time.Second, "how long each endpoint may take")
	cmd.RunE = func(cmd *cobra.Command, sources []string) error {
		c, err := setup.load(sources)
		if err != nil {
			return err
		}
		findings := checker{*offline, *timeout}.all(cmd.Context(), c)
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		return errors.Join(checker{*offline, *timeout}.cluster(cmd, c), reportFindings(cmd, c, findings))
	}
	return cmd
}

// finding is the outcome for one backend, or one of its replicas.
type finding struct {
	label, detail string
	warnings      []string
	err           error
}

type checker struct {
	offline bool
	timeout time.Duration
}

// all returns the findings of each backend.
func (k checker) all(ctx context.Context, c *config.Config) [][]finding {
	const atOnce = 16
	findings := make([][]finding, len(c.Backends))
	var group errgroup.Group
	group.SetLimit(atOnce)
	for i, settings := range c.Backends {
		findings[i] = make([]finding, max(len(settings.URLs), 1))
		for n := range findings[i] {
			found, replica := &findings[i][n], settings
			if found.label = settings.Name; len(settings.URLs) > 1 {
				found.label, replica.URLs = fmt.Sprintf("%s (replica %d)", settings.Name, n+1), settings.URLs[n:n+1]
			}
			group.Go(func() error {
				found.err = k.one(ctx, replica, found)
				return nil
			})
		}
	}
	_ = group.Wait() // Failures are in the findings.
	return findings
}

func (k checker) one(ctx context.Context, settings config.BackendSection, found *finding) error {
	settings.Retries = 0
	b, err := app.OpenMember(settings, remote.Options{})
	if err != nil {
		return err
	}
	defer b.Close()
	switch {
	case b.Client == nil:
		found.detail = counted(len(b.Files), "file") + " loaded"
		return nil
	case k.offline:
		found.detail = "not contacted"
		return nil
	}
	limited, cancel := context.WithTimeout(ctx, k.timeout)
	defer cancel()
	began := time.Now()
	note, err := reach(limited, b)
	if limited.Err() != nil {
		return fmt.Errorf("no answer within %v", k.timeout)
	}
	found.detail, found.warnings = fmt.Sprintf("answered in %v%s", time.Since(began).Round(time.Millisecond), note), b.Client.Health().Warnings
	return err
}

func (k checker) cluster(cmd *cobra.Command, c *config.Config) error {
	if !c.Cluster.Enabled() || k.offline {
		return nil
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), k.timeout)
	defer cancel()
	if err := cluster.Check(ctx, cluster.OptionsOf(&c.Cluster)); err != nil {
		fmt.Fprintf(cmd.OutOrStdout(), "FAIL  cluster: %v\n", err)
		return errors.New("the cluster's check failed")
	}
	fmt.Fprintln(cmd.OutOrStdout(), "ok    cluster: JetStream answered")
	return nil
}

func reach(ctx context.Context, b *app.Member) (note string, err error) {
	if b.Source == nil {
		response, err := b.Client.Forward(ctx, &remote.ForwardRequest{Method: "GET", Headers: []remote.Header{{Name: "Accept", Value: []byte("text/turtle")}}})
		if err != nil {
			return "", err
		}
		defer response.Close()
		if response.Status/100 != 2 {
			return "", fmt.Errorf("status %d", response.Status)
		}
		return "", nil
	}
	anyTriple, err := sparql.ParseQuery("SELECT ?s { ?s ?p ?o } LIMIT 1", sparql.ParseOptions{})
	if err != nil {
		return "", err
	}
	rows, err := backend.All(ctx, b.Source, anyTriple)
	if dialect := b.Client.Health().Dialect; dialect != "" && dialect != quirks.Standard {
		note = ", as " + string(dialect)
	}
	if findings := b.Client.Health().Findings; len(findings) > 0 {
		note += " (" + strings.Join(findings, "; ") + ")"
	}
	if len(rows) == 0 {
		note += ", but its default graph is empty"
	}
	return note, err
}

func reportFindings(cmd *cobra.Command, c *config.Config, findings [][]finding) error {
	failures := 0
	for i, ofBackend := range findings {
		for _, found := range ofBackend {
			if found.err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "ok    %s: %s\n", found.label, found.detail)
				for _, warning := range found.warnings {
					fmt.Fprintf(cmd.OutOrStdout(), "warn  %s%s: %s\n", c.Place(i), found.label, warning)
				}
				continue
			}
			failures++
			if named, ok := found.err.(*backend.Error); ok { //nolint:errorlint // Only the outermost repeats the label.
				found.err = named.Err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "FAIL  %s%s: %v\n", c.Place(i), found.label, found.err)
		}
	}
	if failures > 0 {
		return fmt.Errorf("%s failed", counted(failures, "check"))
	}
	return nil
}

// counted returns "1 file" or "2 files".
func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
