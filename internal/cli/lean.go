package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/sparqlsieve/sparqlsieve/internal/explore/lean"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

func leanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "lean FILE",
		Short:   "Remove the blank nodes that add nothing to an RDF file",
		Long:    "Write an equivalent graph without redundant blank nodes to standard output, and a count to standard error.\nFILE may be - for standard input.",
		Example: "  sparqlsieve lean ontology.owl > ontology.nt",
		Args:    cobra.ExactArgs(1),
	}
	name := cmd.Flags().StringP("format", "f", "", "output `FORMAT`: "+formatNames(formats.GraphFormats())+" (default ntriples, or nquads for named graphs)")
	var options lean.Options
	cmd.Flags().IntVar(&options.MaxSteps, "max-steps", 0, "bound on the search (default: grows with the input)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// N-Quads without named graphs is N-Triples.
		format, err := chooseFormat(*name, formats.GraphFormats(), formats.NQuads)
		if err != nil {
			return err
		}
		quads, err := readQuads(cmd, args[0])
		if err != nil {
			return err
		}
		named := slices.ContainsFunc(quads, func(quad rdf.Quad) bool { return !quad.G.IsZero() })
		if named && !slices.Contains([]formats.Format{formats.NQuads, formats.TriG, formats.JSONLD}, format) {
			return usagef("%s has named graphs, which %v cannot hold: choose nquads, trig or jsonld", args[0], format)
		}
		result, err := lean.Dataset(cmd.Context(), quads, options)
		if err != nil {
			return err
		}
		reportLean(cmd, result.Stats)
		return writeQuads(cmd, format, result.Quads)
	}
	return cmd
}

func readQuads(cmd *cobra.Command, path string) (quads []rdf.Quad, err error) {
	keep := func(quad rdf.Quad) error {
		quads = append(quads, quad)
		return cmd.Context().Err()
	}
	if path == "-" {
		err = formats.ReadGraph(cmd.InOrStdin(), formats.Detect, "", keep)
	} else {
		err = formats.ReadFile(path, keep)
	}
	return quads, err
}

func writeQuads(cmd *cobra.Command, format formats.Format, quads []rdf.Quad) error {
	writer, err := formats.NewGraphWriter(cmd.OutOrStdout(), format, nil)
	if err != nil {
		return err
	}
	for _, quad := range quads {
		if err := writer.Write(quad); err != nil {
			return err
		}
	}
	return writer.End()
}

func reportLean(cmd *cobra.Command, stats lean.Stats) {
	cmd.PrintErrf("removed %s and %s\n", counted(stats.BlankNodesRemoved, "blank node"), counted(stats.TriplesRemoved, "triple"))
	if stats.BoundHit {
		cmd.PrintErrln("the search hit its bound: the output is equivalent, but may not be lean")
	}
}
