package cli

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/logs"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/render"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/replay"
)

type replayFlags struct {
	format                  *choice
	output                  string
	headers, againstHeaders []string
	options                 replay.Options
}

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE... --to URL [--against URL]",
		Short: "Send logged queries again, and compare two endpoints",
		Long: "Send the queries of capture files, access logs or HAR files to an endpoint. Updates are never sent.\n" +
			"FILE may be a folder, or - for standard input. The exit code is 1 if an answer differs, or a query fails\n" +
			"that the reference answers.",
		Example: "  sparqlsieve replay data/capture --to http://localhost:7001/sparql --against http://localhost:9999/sparql -o report.html",
		Args:    cobra.MinimumNArgs(1),
	}
	f := replayFlags{format: addChoice(cmd, "format", "f", "table", "json", "html")}
	flags := cmd.Flags()
	flags.StringVar(&f.options.To.URL, "to", "", "the endpoint to test, as a `URL`")
	flags.StringVar(&f.options.Against.URL, "against", "", "the `URL` of the reference, to compare answers and times with")
	flags.StringArrayVar(&f.headers, "header", nil, "a `HEADER` for the endpoint to test, as \"Name: value\"")
	flags.StringArrayVar(&f.againstHeaders, "against-header", nil, "a `HEADER` for the reference")
	flags.IntVar(&f.options.Concurrency, "concurrency", 4, "the most queries under way at once")
	flags.Float64Var(&f.options.Speed, "speed", 0, "1 keeps the log's pace, 10 is ten times as fast, 0 is flat out")
	flags.DurationVar(&f.options.Timeout, "timeout", 5*time.Minute, "how long to wait for each answer")
	flags.StringVarP(&f.output, "output", "o", "", "write to `FILE`; one that ends in .html or .json sets the format")
	cmd.RunE = f.run
	return cmd
}

func settleEndpoint(endpoint *replay.Endpoint, flag string, headers []string) error {
	if u, err := url.Parse(endpoint.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return usagef("%s needs an http or https URL", flag)
	}
	endpoint.Header = http.Header{}
	for _, header := range headers {
		name, value, ok := strings.Cut(header, ":")
		if !ok {
			return usagef(`a header is written "Name: value"`)
		}
		endpoint.Header.Add(name, strings.TrimSpace(value))
	}
	return nil
}

func (f *replayFlags) run(cmd *cobra.Command, args []string) error {
	o := &f.options
	err := settleEndpoint(&o.To, "--to", f.headers)
	if err == nil && cmd.Flags().Changed("against") {
		err = settleEndpoint(&o.Against, "--against", f.againstHeaders)
	}
	if err == nil && (o.Concurrency < 1 || !(o.Speed >= 0) || o.Timeout <= 0) {
		err = usagef("--concurrency and --timeout must be above zero, and --speed not below")
	}
	if err != nil {
		return err
	}
	files, err := logFiles(args, f.output)
	if err != nil {
		return err
	}
	player, bar := replay.New(*o), readingBar(cmd.ErrOrStderr(), "replaying", files)
	for _, file := range files {
		if err = playFile(cmd, player, file, barWriter{bar}); err != nil {
			err = fmt.Errorf("%s: %w", render.Printable(file), err)
			break
		}
	}
	// What was found before an interruption is worth reporting too.
	report := player.Report()
	_ = bar.Finish()
	write := map[string]func(io.Writer, *replay.Report) error{"table": render.ReplayTable, "json": render.JSON[*replay.Report], "html": render.ReplayHTML}
	switch err = errors.Join(err, writeReport(cmd, f.output, write[formatFor(cmd, f.format, f.output)], report)); {
	case err != nil:
		return err
	case report.Sent == 0:
		return errors.New("the logs have no query to send")
	case report.Verdicts[replay.BothFailed]+report.Verdicts[replay.ReferenceFailed] == report.Sent:
		return errors.New("the reference answered no query, so nothing was compared")
	case report.Broken() > 0:
		return fmt.Errorf("%d of %d queries failed or were answered differently", report.Broken(), report.Sent)
	}
	return nil
}

func playFile(cmd *cobra.Command, player *replay.Player, path string, progress io.Writer) error {
	source := cmd.InOrStdin()
	if path != "-" {
		file, err := capture.OpenFile(path)
		if err != nil {
			return err
		}
		defer file.Close()
		// Replaying to a gateway adds to its capture, which would then never end.
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			source = io.LimitReader(file, info.Size())
		} else {
			source = file
		}
	}
	_, records, err := logs.Read(path, io.TeeReader(source, progress))
	if err != nil {
		return err
	}
	return player.Play(cmd.Context(), records)
}
