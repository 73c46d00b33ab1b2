package proxy

import (
	"fmt"
	"io"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
	"github.com/sparqlsieve/sparqlsieve/internal/config"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/tpf"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

const (
	// maxPageBytes bounds a page, which is held whole to have its links moved. The usual one has 100 triples.
	maxPageBytes = 8 << 20
	// maxCapturedTriples bounds a capture record.
	maxCapturedTriples = 10_000
)

// fragmentRoute passes a request on to a Triple Pattern Fragments server, and moves the links in its answer to the gateway.
type fragmentRoute struct{ *exchange }

func (x fragmentRoute) serve() error {
	if x.member.Type != config.TypeTPF {
		return protocol.Refuse(fasthttp.StatusNotFound, "backend %q is no Triple Pattern Fragments server", x.member.Name)
	}
	upstream, err := tpf.NewUpstream(x.member.URLs[0])
	if err != nil {
		return err
	}
	query := upstream.Query(string(x.http.URI().QueryString()))
	asked := capture.Fragment(tpf.Requested(upstream.URL(query)))
	x.record.Operation, x.record.Fragment = capture.FragmentLookup, &asked
	response, err := x.sendFragmentRequest(query)
	if err != nil {
		return err
	}
	links := upstream.Via(x.baseURL() + backendsPath + x.member.Name + "/fragments")
	x.copyFragmentHeaders(response, links)
	switch location := response.Header(fasthttp.HeaderLocation); {
	case response.Status == fasthttp.StatusOK:
		return x.relayPage(response, upstream.URL(query), links)
	case response.Status/100 == 3 && links.Covers(string(location)):
		defer response.Close()
		x.http.SetStatusCode(response.Status)
		x.setHeader(fasthttp.HeaderLocation, links.Location(string(location)))
		return nil
	}
	return relay{exchange: x.exchange, from: x.member, response: response}.plain()
}

func (x fragmentRoute) sendFragmentRequest(query string) (*remote.Response, error) {
	accept := tpf.Accept(string(x.lists.Accept))
	if accept == "" {
		return nil, protocol.Refuse(fasthttp.StatusNotAcceptable, "fragments come as TriG, N-Quads, Turtle, N-Triples or JSON-LD")
	}
	if err := x.admit(); err != nil {
		return nil, err
	}
	x.lendCredentials()
	x.record.Asked = []string{x.member.Name}
	x.outgoing.begin([]byte(accept))
	x.outgoing.RawQuery, x.outgoing.Gzip = []byte(query), x.member.Distant
	return x.member.Client.Forward(x.ctx, &x.outgoing.ForwardRequest)
}

func (x fragmentRoute) copyFragmentHeaders(response *remote.Response, links tpf.Links) {
	header := &x.http.Response.Header
	// What took credentials to get must stay out of shared caches.
	private := len(x.http.Request.Header.Peek(fasthttp.HeaderAuthorization)) > 0 || x.client.Name != ""
	for name, value := range response.Headers() {
		switch key := strings.ToLower(string(name)); {
		case key == "link":
			header.Add(fasthttp.HeaderLink, links.LinkHeader(string(value)))
		case key == "content-location" && links.Covers(string(value)):
			header.Set(fasthttp.HeaderContentLocation, links.Location(string(value)))
		case key == "cache-control" && !private, key == "memento-datetime":
			header.AddBytesKV(name, value)
		}
	}
	if private {
		header.Set(fasthttp.HeaderCacheControl, "private")
	}
}

func (x fragmentRoute) relayPage(response *remote.Response, requestURL string, links tpf.Links) error {
	defer response.Close()
	contentType := string(response.ContentType())
	body, err := io.ReadAll(io.LimitReader(response, maxPageBytes+1))
	if err != nil {
		return err
	}
	var page *tpf.Page
	if len(body) > maxPageBytes {
		err = fmt.Errorf("a page is larger than %d MiB", maxPageBytes>>20)
	} else {
		page, err = tpf.Parse(contentType, body, requestURL)
	}
	if err != nil {
		return &backend.Error{Backend: x.member.Name, Failure: backend.Broken, Status: response.Status, Err: err}
	}
	fragment := capture.Fragment(page.Fragment())
	x.record.Rows, x.record.Fragment = int64(len(fragment.Triples)), &fragment
	fragment.Triples = fragment.Triples[:min(len(fragment.Triples), maxCapturedTriples)]
	x.setAnswerType(contentType)
	x.setHeader(headerBackends, x.member.Name)
	x.sendBody(page.Rewrite(links))
	return nil
}
