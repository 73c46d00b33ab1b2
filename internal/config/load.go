package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

// maxFileBytes leaves room for many thousands of backends, and keeps a data file given by mistake out of memory.
const maxFileBytes = 16 << 20

// Load reads a configuration file. Faults in its content come as an *Error.
func Load(path string) (*Config, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return nil, fmt.Errorf("configuration: %w", err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if err != nil {
		return nil, fmt.Errorf("configuration %s: %w", path, err)
	}
	if len(text) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than %v, so it is hardly a configuration", path, Size(maxFileBytes))
	}
	return parse(text, filepath.Dir(path), path)
}

// Parse reads a configuration whose paths are relative to dir.
func Parse(text, dir string) (*Config, error) {
	return parse([]byte(strings.TrimPrefix(text, "\ufeff")), dir, "")
}

func parse(text []byte, dir, file string) (*Config, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if !bytes.Contains(text, []byte("\n")) {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return nil, &Error{File: file, Problems: []Problem{syntaxProblem(text, err)}}
	}
	c := defaults(dir)
	c.file, c.lines = file, indexLines(string(text))
	problems := &report{lines: c.lines, faulty: map[string]bool{}}
	binder{problems, dir}.bindStruct("", document, reflect.ValueOf(c).Elem())
	c.complete()
	for _, check := range checks() {
		check(c, problems)
	}
	if err := problems.err(file); err != nil {
		return nil, err
	}
	return c, nil
}

// syntaxProblem does not quote the line, which might hold a secret.
func syntaxProblem(text []byte, err error) Problem {
	problem := Problem{Message: "not valid TOML: " + strings.TrimPrefix(err.Error(), "toml: ")}
	var located *toml.DecodeError
	if !errors.As(err, &located) {
		return problem
	}
	problem.Line, _ = located.Position()
	lines := strings.Split(string(text), "\n")
	switch line := lines[max(0, min(problem.Line, len(lines))-1)]; {
	case strings.ContainsAny(line, "“”‘’"):
		problem.Message += ` (use straight quotes, ")`
	case strings.Contains(line, "\u00a0"):
		problem.Message += " (the line has a no-break space)"
	case strings.Contains(line, `\`):
		problem.Message += ` (write a Windows path in single quotes, 'C:\data')`
	case strings.Contains(line, "=") && !strings.ContainsAny(line, `"'`):
		problem.Message += " (text, sizes and durations need quotes)"
	}
	return problem
}

// Place returns "file:line: " for the nth backend, to go before a message about it, or "" if there is no file.
func (c *Config) Place(n int) string {
	if c.file == "" {
		return ""
	}
	return place(c.file, c.lines.of(item("backend", n)))
}

// Sets reports whether the file has a key, such as "limits.query_timeout".
func (c *Config) Sets(key string) bool { return c.lines[key] > 0 }
