package proxy

import (
	"bytes"
	"slices"

	"github.com/sparqlsieve/sparqlsieve/internal/query/expr"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/app"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/report"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	formatNamespace = "http://www.w3.org/ns/formats/"
	sparqlNamespace = "http://www.w3.org/ns/sparql#"
)

// serveDescription answers a request without a query with a Service Description.
func serveDescription(x *exchange) error {
	offer, err := protocol.MenuFor(sparql.Describe).Choose(x.request.FormatName(), x.lists.Accept)
	if err != nil {
		return protocol.Refuse(fasthttp.StatusBadRequest, `the request has no "query" parameter, and accepts no format of the service description`)
	}
	x.offerQueryMethod()
	return x.describe(offer, x.baseURL()+x.path)
}

// serveVoID answers with the same description as /sparql, since that has the VoID in it.
func serveVoID(x *exchange) error {
	offer, err := protocol.MenuFor(sparql.Describe).Choose([]byte(x.parameter("format")), x.lists.Accept)
	if err != nil {
		return err
	}
	return x.describe(offer, x.baseURL()+"/sparql")
}

func (x *exchange) describe(offer *protocol.Offer, endpoint string) error {
	if err := x.admit(); err != nil {
		return err
	}
	var only *app.Member
	if x.member != nil {
		only = x.member.Member
	}
	var body bytes.Buffer
	writer, err := formats.NewGraphWriter(&body, offer.Format, map[string]string{"sd": report.SD, "void": report.VoID, "formats": formatNamespace})
	if err != nil {
		return err
	}
	for _, quad := range slices.Concat(serviceDescription(x, endpoint), x.state.VoID(only)) {
		if err := writer.Write(quad); err != nil {
			return err
		}
	}
	if err := writer.End(); err != nil {
		return err
	}
	x.setAnswerType(offer.ContentType)
	x.sendBody(body.Bytes())
	return nil
}

func serviceDescription(x *exchange, endpoint string) []rdf.Quad {
	service := rdf.Blank("service")
	quads := []rdf.Quad{{S: service, P: rdf.IRI(rdf.Type), O: rdf.IRI(report.SD + "Service")}}
	add := func(property, namespace string, names ...string) {
		for _, name := range names {
			quads = append(quads, rdf.Quad{S: service, P: rdf.IRI(report.SD + property), O: rdf.IRI(namespace + name)})
		}
	}
	add("endpoint", "", endpoint)
	add("supportedLanguage", report.SD, "SPARQL10Query", "SPARQL11Query")
	if _, err := (updateRoute{x}).updateTarget(); err == nil {
		add("supportedLanguage", report.SD, "SPARQL11Update")
	}
	// What a lone endpoint is passed, it evaluates itself.
	if lone := x.state.Members[0]; x.member == nil && (len(x.state.Members) > 1 || lone.Client == nil || lone.Repair) {
		add("supportedLanguage", report.SD, "SPARQLQuery")
		add("supportedVersion", sparqlNamespace, "version-1.2", "version-1.2-basic", "version-1.1")
		add("extensionFunction", "", expr.Extensions()...)
	}
	add("feature", report.SD, "BasicFederatedQuery")
	add("resultFormat", formatNamespace, "SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV",
		"Turtle", "N-Triples", "RDF_XML", "JSON-LD", "N-Quads", "TriG")
	return append(quads, rdf.Quad{S: service, P: rdf.IRI(report.SD + "defaultDataset"), O: report.Dataset()},
		rdf.Quad{S: report.Dataset(), P: rdf.IRI(report.VoID + "sparqlEndpoint"), O: rdf.IRI(endpoint)})
}
