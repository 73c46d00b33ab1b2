package protocol

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// GraphOf returns the graph that a request of the Graph Store Protocol names. The default graph is the zero Term.
func GraphOf(http *fasthttp.Request) (rdf.Term, error) {
	args := http.URI().QueryArgs()
	names := args.PeekMulti("graph")
	switch {
	case len(names) == 0 && args.Has("default"):
		return rdf.Term{}, nil
	case len(names) != 1 || args.Has("default"):
		return rdf.Term{}, Refuse(fasthttp.StatusBadRequest, "name one graph, as ?graph=IRI or ?default")
	case !utf8.Valid(names[0]) || !iri.IsAbsolute(string(names[0])) || !iri.IsWritable(string(names[0])):
		return rdf.Term{}, Refuse(fasthttp.StatusBadRequest, "graph must be an absolute IRI without angle brackets, found %q", names[0])
	}
	return rdf.IRI(string(names[0])), nil
}

// ReadTriples reads a request's body, which may come to so many bytes of terms.
func ReadTriples(http *fasthttp.Request, base string, mostBytes int) (triples []rdf.Triple, err error) {
	if err := checkEncoding(http); err != nil {
		return nil, err
	}
	offer := graphs.Find(http.Header.ContentType())
	if offer == nil || offer.Format == formats.HTML {
		return nil, Refuse(fasthttp.StatusUnsupportedMediaType, "expected a Content-Type of RDF, such as text/turtle, found %q", http.Header.ContentType())
	}
	err = formats.ReadGraph(bytes.NewReader(http.Body()), offer.Format, base, func(q rdf.Quad) error {
		const perTriple = 64
		if !q.G.IsZero() {
			return fmt.Errorf("it has a named graph, %v", q.G)
		}
		if mostBytes -= perTriple + len(q.S.Value()) + len(q.P.Value()) + len(q.O.Value()) + len(q.O.Datatype()); mostBytes < 0 {
			return &backend.LimitError{Limit: "limits.query_memory", Detail: "the graph is too large for one request"}
		}
		triples = append(triples, q.Triple())
		return nil
	})
	if _, limit := errors.AsType[*backend.LimitError](err); err != nil && !limit {
		err = Refuse(fasthttp.StatusBadRequest, "the body is not one graph in %s: %v", offer.MediaType, err)
	}
	return triples, err
}
