package proxy

import (
	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	serviceNamespace = "http://www.w3.org/ns/sparql-service-description#"
	formatNamespace  = "http://www.w3.org/ns/formats/"
)

// serveDescription answers a request without a query with a SPARQL 1.1 Service Description.
func serveDescription(x *exchange) error {
	offer, err := protocol.MenuFor(sparql.Describe).Choose(x.request.FormatName(), x.accept())
	if err != nil {
		return protocol.Refuse(fasthttp.StatusBadRequest, `the request has no "query" parameter, and accepts no format of the service description`)
	}
	encoder, err := formats.NewGraphEncoder(offer.Format, map[string]string{"sd": serviceNamespace, "formats": formatNamespace})
	if err != nil {
		return err
	}
	var body []byte
	for _, quad := range serviceDescription(x) {
		if body, err = encoder.Append(body, quad); err != nil {
			return err
		}
	}
	if body, err = encoder.End(body); err != nil {
		return err
	}
	x.setAnswerType(offer.ContentType)
	x.sendBody(body)
	return nil
}

func serviceDescription(x *exchange) []rdf.Quad {
	service := rdf.Blank("service")
	quads := []rdf.Quad{{S: service, P: rdf.IRI(rdf.Type), O: rdf.IRI(serviceNamespace + "Service")}}
	add := func(property, iri string) {
		quads = append(quads, rdf.Quad{S: service, P: rdf.IRI(serviceNamespace + property), O: rdf.IRI(iri)})
	}
	add("endpoint", x.baseURL()+x.path)
	add("supportedLanguage", serviceNamespace+"SPARQL11Query")
	if _, err := (updateRoute{x}).updateTarget(); err == nil {
		add("supportedLanguage", serviceNamespace+"SPARQL11Update")
	}
	add("feature", serviceNamespace+"BasicFederatedQuery")
	for _, name := range []string{
		"SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV",
		"Turtle", "N-Triples", "RDF_XML", "JSON-LD", "N-Quads", "TriG",
	} {
		add("resultFormat", formatNamespace+name)
	}
	return quads
}
