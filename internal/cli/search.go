package cli

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/explore/keyword"
)

func searchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "search KEYWORDS [URL_OR_FILE...]",
		Short: "Answer keywords, without writing SPARQL",
		Long: "Answer keywords that name entities, classes and predicates.\n" +
			"The first search reads the backends to build an index, which later ones use again.",
		Example: "  sparqlsieve search 'capital Albania' mondial.ttl\n  sparqlsieve search --config config.toml --queries lakes Finland",
		Args:    cobra.MinimumNArgs(1),
	}
	backends, format := addSetup(cmd), addChoice(cmd, "format", "f", "text", "json")
	var request keyword.Request
	cmd.Flags().IntVarP(&request.Limit, "limit", "n", keyword.DefaultLimit, "show at most `N` results")
	cmd.Flags().BoolVar(&request.More, "more", false, "also try the less likely readings of the keywords")
	queries := cmd.Flags().Bool("queries", false, "show the SPARQL behind the results")
	rebuild := cmd.Flags().Bool("rebuild", false, "build the index anew, even if one is stored")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if request.Limit < 1 || request.Limit > keyword.MaxLimit {
			return usagef("--limit must be from 1 to %d", keyword.MaxLimit)
		}
		sources := args[1:]
		if request.Keywords = args[0]; backends.file != "" {
			request.Keywords, sources = strings.Join(args, " "), nil
		}
		system, keywords, err := backends.openKeywords(cmd, sources, *rebuild)
		if err != nil {
			return err
		}
		defer system.Close()
		answer, err := keywords.Search(cmd.Context(), request)
		if _, misused := errors.AsType[*keyword.InputError](err); misused {
			return usageError{err}
		} else if err != nil {
			return err
		}
		if format.value == "json" {
			err = writeJSON(cmd.OutOrStdout(), answer)
		} else {
			_, err = io.WriteString(cmd.OutOrStdout(), resultsText(answer, *queries))
		}
		return errors.Join(err, reportSearch(cmd.ErrOrStderr(), answer))
	}
	return cmd
}

// openKeywords is open, and the keyword index. Without a configuration file, to ask for the index is to opt in to storing it.
func (s *setup) openKeywords(cmd *cobra.Command, sources []string, rebuild bool) (*app.System, *keyword.Service, error) {
	system, err := s.open(cmd, sources)
	if err != nil {
		return nil, nil, err
	}
	if path, _, _ := s.resolve(sources); path == "" {
		system.Config.Search.Enabled = true
	} else if !system.Config.Search.Enabled {
		fmt.Fprintln(cmd.ErrOrStderr(), "note: the index is built for this run only; set enabled = true under [search] to keep it")
	}
	system.LoadStored(cmd.Context())
	keywords, err := system.PrepareKeywords(cmd.Context(), rebuild)
	if err != nil {
		system.Close()
		return nil, nil, err
	}
	return system, keywords, nil
}

// reportSearch writes the notes, and returns the unknown keywords as an error if nothing was found without them.
func reportSearch(w io.Writer, answer *keyword.Answer) error {
	for _, note := range answer.Notes {
		fmt.Fprintln(w, "note:", note)
	}
	if answer.Truncated {
		fmt.Fprintln(w, "note: there are more results than --limit allows")
	}
	if len(answer.Results) > 0 {
		return nil
	}
	var unknown []error
	for _, word := range answer.Unknown {
		hint := ""
		if len(word.Suggestions) > 0 {
			hint = " (did you mean " + strings.Join(word.Suggestions, " or ") + "?)"
		}
		unknown = append(unknown, fmt.Errorf("unknown keyword %q%s", word.Keyword, hint))
	}
	return errors.Join(unknown...)
}

func resultsText(answer *keyword.Answer, queries bool) string {
	var text strings.Builder
	for i, result := range answer.Results {
		title := "(blank nodes)"
		if len(result.Entities) > 0 {
			title = printable(answer.Labels[result.Entities[0]]) + "  <" + printable(result.Entities[0]) + ">"
		}
		fmt.Fprintf(&text, "%d. %s  score %.2f\n", i+1, title, result.Score)
		for _, triple := range result.Triples {
			fmt.Fprintf(&text, "     %s - %s -> %s\n", termText(answer, triple[0]), termText(answer, triple[1]), termText(answer, triple[2]))
		}
		if last := i+1 == len(answer.Results); queries && (last || answer.Results[i+1].Query != result.Query) {
			fmt.Fprintf(&text, "\n%s\n\n", strings.TrimSpace(result.Query))
		}
	}
	return text.String()
}

// termText shows an IRI by its label, and a literal without its datatype.
func termText(answer *keyword.Answer, term string) string {
	if label := answer.Labels[strings.Trim(term, "<>")]; label != "" {
		return printable(label)
	}
	if end := strings.LastIndex(term, `"^^<`); end > 0 && strings.HasSuffix(term, ">") {
		term = term[1:end]
	}
	return printable(term)
}

// printable keeps the data's control characters from the terminal.
func printable(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
