package cli

import (
	"bytes"
	"errors"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/sparqlsieve/sparqlsieve/internal/cluster"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/lift"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/render"
)

type mineFlags struct {
	format         *choice
	output, config string
	options        mine.Options
	// stream is set if the configuration's capture goes to NATS.
	stream *cluster.Options
}

func mineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mine [FILE...]",
		Short: "Report what clients ask and what is slow",
		Long: "Read capture files, access logs of Apache, nginx and Virtuoso, and HAR files, compressed or not.\n" +
			"FILE may be a folder, or - for standard input. A TIME is 2026-03-01, \"2026-03-01 14:00\" (both UTC),\n" +
			"2026-03-01T14:00:00+01:00, or a time ago such as 90m, 24h or 7d.",
		Example: "  sparqlsieve mine data/capture\n  sparqlsieve mine --since 24h -o report.html /var/log/nginx/access.log*",
	}
	f := mineFlags{format: addChoice(cmd, "format", "f", "table", "json", "html"), options: mine.Options{Gap: lift.DefaultGap, Workers: runtime.GOMAXPROCS(0)}}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write to `FILE`; one that ends in .html or .json sets the format")
	flags.StringVarP(&f.config, "config", "c", "", "read the capture of this configuration `FILE`: its folder, or its cluster's stream")
	flags.Var(timeFlag{&f.options.Since}, "since", "leave out requests before this time")
	flags.Var(timeFlag{&f.options.Until}, "until", "leave out requests from this time on")
	flags.Var(gapFlag{&f.options.Gap}, "gap", "longest pause between two fragment requests of one query, for LIFT")
	flags.IntVar(&f.options.Top, "top", 0, "length of each list (default: 10 for table, 25 for html, 100 for json)")
	cmd.RunE = f.run
	return cmd
}

func (f *mineFlags) run(cmd *cobra.Command, args []string) error {
	write, err := f.settle(cmd)
	if err != nil {
		return err
	}
	files, err := f.files(args)
	if err != nil {
		return err
	}
	report, err := f.mine(cmd, files)
	if err != nil {
		return err
	}
	for _, source := range report.Sources {
		for _, problem := range render.Problems(source) {
			cmd.PrintErrf("warning: %s: %s\n", render.Printable(source.Name), problem)
		}
	}
	if t := report.Totals; t.Requests+t.Filtered == 0 && slices.ContainsFunc(report.Sources, func(s mine.Source) bool { return s.Error != "" || s.Unreadable > 0 }) {
		return errors.New("no record could be read")
	}
	return writeReport(cmd, f.output, write, report)
}

func writeReport[Report any](cmd *cobra.Command, output string, write func(io.Writer, Report) error, report Report) error {
	if output == "" {
		return write(cmd.OutOrStdout(), report)
	}
	var text bytes.Buffer
	if err := write(&text, report); err != nil {
		return err
	}
	return os.WriteFile(output, text.Bytes(), 0o600) // It holds what clients asked.
}

// formatFor lets the ending of the output's name stand in for a missing --format.
func formatFor(cmd *cobra.Command, format *choice, output string) string {
	for _, named := range []string{"html", "json"} {
		if !cmd.Flags().Changed("format") && strings.HasSuffix(strings.ToLower(output), "."+named) {
			return named
		}
	}
	return format.value
}

// settle checks the flags, and fills in those whose default depends on another.
func (f *mineFlags) settle(cmd *cobra.Command) (func(io.Writer, *mine.Report) error, error) {
	o := &f.options
	if cmd.Flags().Changed("top") && o.Top < 1 {
		return nil, usagef("--top must be at least 1")
	}
	if !o.Until.IsZero() && !o.Since.Before(o.Until) {
		return nil, usagef("--since must be before --until")
	}
	write, top := render.Table, 10
	switch formatFor(cmd, f.format, f.output) {
	case "html":
		write, top = render.HTML, 25
	case "json":
		write, top = render.JSON, 100
	}
	if o.Top == 0 {
		o.Top = top
	}
	return write, nil
}

func (f *mineFlags) files(args []string) ([]string, error) {
	if f.config != "" {
		c, err := config.Load(f.config)
		if err != nil {
			return nil, err
		}
		if c.Cluster.Enabled() {
			f.stream = new(cluster.OptionsOf(&c.Cluster))
		} else {
			args = append(args, c.CaptureDir())
		}
	}
	if len(args) == 0 && f.stream == nil {
		return nil, usagef("no logs: give files or folders, or --config FILE")
	}
	return logFiles(args, f.output)
}

func logFiles(args []string, outputPath string) (files []string, err error) {
	for _, arg := range args {
		inside, err := []string{arg}, error(nil)
		if arg != "-" {
			inside, err = mine.Expand(arg)
		}
		if err != nil {
			return nil, err
		}
		files = append(files, inside...)
	}
	output, _ := os.Stat(outputPath)
	for _, file := range files {
		if input, err := os.Stat(file); err == nil && os.SameFile(input, output) {
			return nil, usagef("--output would overwrite %s, which is among the logs", file)
		}
	}
	return files, nil
}

func (f *mineFlags) mine(cmd *cobra.Command, files []string) (*mine.Report, error) {
	bar := readingBar(cmd.ErrOrStderr(), "mining", files)
	defer func() { _ = bar.Finish() }()
	miner := mine.New(f.options)
	if f.stream != nil {
		records := cluster.Records(cmd.Context(), *f.stream, cluster.Range{Since: f.options.Since})
		if err := miner.Read(cmd.Context(), "NATS", "capture", records); err != nil {
			return nil, err
		}
	}
	for _, file := range files {
		var err error
		if file == "-" {
			err = miner.ReadStream(cmd.Context(), "standard input", io.TeeReader(cmd.InOrStdin(), barWriter{bar}))
		} else {
			err = miner.ReadFile(cmd.Context(), file, barWriter{bar})
		}
		if err != nil {
			return nil, err
		}
	}
	return miner.Report(), nil
}

// barWriter hides the error of a bar that overflows, as it does for a log that is still growing.
type barWriter struct{ bar *progressbar.ProgressBar }

func (l barWriter) Write(read []byte) (int, error) {
	_ = l.bar.Add(len(read))
	return len(read), nil
}

// readingBar shows only on a terminal.
func readingBar(stderr io.Writer, activity string, files []string) *progressbar.ProgressBar {
	const unknown = -1
	total := int64(1)
	for _, file := range files {
		info, err := os.Stat(file)
		if err != nil || !info.Mode().IsRegular() {
			total = unknown
			break
		}
		total += info.Size()
	}
	file, isFile := stderr.(*os.File)
	return progressbar.NewOptions64(total,
		progressbar.OptionSetVisibility(isFile && term.IsTerminal(int(file.Fd()))), progressbar.OptionSetWriter(stderr),
		progressbar.OptionSetDescription(activity), progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
}

type timeFlag struct{ value *time.Time }

func (timeFlag) Type() string   { return "TIME" }
func (timeFlag) String() string { return "" }

func (f timeFlag) Set(text string) error {
	if ago, ok := parseSpan(text); ok {
		*f.value = time.Now().Add(-ago)
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			*f.value = t
			return nil
		}
	}
	return errors.New("expected a time such as 2026-03-01 or 2026-03-01T14:00:00Z, or a time ago such as 24h or 7d")
}

type gapFlag struct{ value *time.Duration }

func (gapFlag) Type() string     { return "DURATION" }
func (f gapFlag) String() string { return f.value.String() }

// Set takes a bare number for seconds, the unit in which LIFT's gap is usually given.
func (f gapFlag) Set(text string) error {
	if strings.Trim(text, "0123456789.") == "" {
		text += "s"
	}
	gap, ok := parseSpan(text)
	if !ok {
		return errors.New("expected a positive duration such as 30s or 5m")
	}
	*f.value = gap
	return nil
}

// parseSpan reads a positive duration, which may be in days.
func parseSpan(text string) (time.Duration, bool) {
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := strconv.ParseUint(number, 10, 16)
		return time.Duration(days) * 24 * time.Hour, err == nil && days > 0
	}
	span, err := time.ParseDuration(text)
	return span, err == nil && span > 0
}
