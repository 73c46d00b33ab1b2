package report

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/rdf"
)

const voidPrefixes = `@prefix dcterms: <http://purl.org/dc/terms/> .
@prefix void: <http://rdfs.org/ns/void#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
`

// writeVoID gives each scope a dataset of its own. It states only exact
// figures, so it leaves out the numbers of distinct terms.
func writeVoID(out *bytes.Buffer, all []Description) {
	out.WriteString(voidPrefixes)
	for _, d := range all {
		for _, scope := range d.scopes() {
			writeDataset(out, d, scope)
		}
	}
}

func writeDataset(out *bytes.Buffer, d Description, scope titled) {
	title := d.Backend
	if scope.named {
		title += " (" + scope.title + ")"
	}
	fmt.Fprintf(out, "\n[] a void:Dataset ;\n  dcterms:title %v ;\n", rdf.String(title))
	fmt.Fprintf(out, "  dcterms:date %q^^xsd:dateTime ;\n", d.Harvested.Format(time.RFC3339))
	if isWritable(d.Endpoint) {
		fmt.Fprintf(out, "  void:sparqlEndpoint %v ;\n", rdf.IRI(d.Endpoint))
	}
	if scope.Whole {
		fmt.Fprintf(out, "  void:properties %d ;\n", len(scope.Predicates))
	}
	for _, p := range scope.Predicates {
		if isWritable(p.IRI) {
			fmt.Fprintf(out, "  void:propertyPartition [ void:property %v ; void:triples %d ] ;\n", rdf.IRI(p.IRI), p.Triples)
		}
	}
	for _, c := range scope.Classes {
		if isWritable(c.IRI) {
			fmt.Fprintf(out, "  void:classPartition [ void:class %v ; void:entities %d ] ;\n", rdf.IRI(c.IRI), c.Instances)
		}
	}
	fmt.Fprintf(out, "  void:triples %d .\n", scope.Triples)
}

// isWritable is false for the malformed IRIs that some stores hold, and that Turtle cannot express.
func isWritable(iri string) bool {
	return strings.Contains(iri, ":") && !strings.Contains(rdf.IRI(iri).String(), `\`)
}
