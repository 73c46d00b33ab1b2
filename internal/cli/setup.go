package cli

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// setup is how a command learns of its backends: from --config, or from URLs and files among its arguments.
type setup struct{ file, dataDir string }

func addSetup(cmd *cobra.Command) *setup {
	s := &setup{}
	cmd.Flags().StringVarP(&s.file, "config", "c", "", "configuration `FILE`, in place of URLs and files")
	cmd.Flags().StringVar(&s.dataDir, "data-dir", "", "`FOLDER` for catalogs and capture without --config (default: in the user's cache folder)")
	_ = cmd.MarkFlagFilename("config", "toml")
	_ = cmd.MarkFlagDirname("data-dir")
	return s
}

// resolve returns either the path of a configuration, or the text of one.
func (s *setup) resolve(sources []string) (path, text string, err error) {
	path = s.file
	if path == "" && len(sources) == 1 && strings.EqualFold(filepath.Ext(sources[0]), ".toml") {
		path, sources = sources[0], nil
	}
	switch {
	case path != "" && len(sources) > 0:
		return "", "", usagef("give either --config or URLs and files, not both")
	case path != "" && s.dataDir != "":
		return "", "", usagef("--data-dir does not go with a configuration file: set data_dir there")
	case path != "":
		return path, "", nil
	case len(sources) == 0:
		return "", "", usagef("no backends: give --config FILE, or the URLs of endpoints and the names of RDF files")
	}
	draft := config.DraftOf(sources)
	if draft.DataDir = s.dataDir; s.dataDir == "" {
		draft.DataDir = cacheDirFor(draft)
	}
	text, err = draft.TOML()
	return "", text, err
}

// cacheDirFor gives each set of sources a folder of its own, so that the next run finds its catalogs.
func cacheDirFor(draft config.Draft) string {
	identity := sha256.New()
	for _, b := range draft.Backends {
		fmt.Fprintln(identity, b.URL)
		for _, file := range b.Files {
			absolute, _ := filepath.Abs(file)
			fmt.Fprintln(identity, absolute)
		}
	}
	base, err := os.UserCacheDir()
	if err != nil {
		base = os.TempDir()
	}
	return filepath.Join(base, "sparqlsieve", fmt.Sprintf("%x", identity.Sum(nil)[:8]))
}

func (s *setup) load(sources []string) (*config.Config, error) {
	path, text, err := s.resolve(sources)
	switch {
	case err != nil:
		return nil, err
	case path != "":
		return config.Load(path)
	}
	c, err := config.Parse(text, ".")
	if problems, ok := errors.AsType[*config.Error](err); ok {
		return nil, argumentProblems(problems, sources)
	}
	return c, err
}

// argumentProblems words the faults of a configuration that the user never saw.
func argumentProblems(problems *config.Error, sources []string) error {
	var all []error
	for _, problem := range problems.Problems {
		_, message, _ := strings.Cut(problem.Message, ": ")
		all = append(all, errors.New(message))
	}
	for _, source := range sources {
		if _, err := os.Stat(source); err != nil && !strings.Contains(source, "://") {
			return errors.Join(append(all, errors.New(`an endpoint's URL begins with "http://" or "https://"`))...)
		}
	}
	return errors.Join(all...)
}

// open wires the backends for one command. It uses the stored catalogs, and builds none.
func (s *setup) open(cmd *cobra.Command, sources []string) (*app.System, error) {
	c, err := s.load(sources)
	if err != nil {
		return nil, err
	}
	return app.Open(c, app.Options{Logger: quietLogger(cmd, c), StoredOnly: true})
}

// quietLogger keeps a command's standard error for what needs attention.
func quietLogger(cmd *cobra.Command, c *config.Config) *slog.Logger {
	level := c.Log.SlogLevel()
	if level == slog.LevelInfo {
		level = slog.LevelWarn
	}
	return c.Log.NewLogger(cmd.ErrOrStderr(), level)
}
