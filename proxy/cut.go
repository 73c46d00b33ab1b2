package proxy

import (
	"fmt"
	"net/netip"
	"sync"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/server/access"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// cutAnswer is why a response was broken off after its status had been sent.
type cutAnswer struct {
	RequestID string `json:"request_id"`
	// Status is the one that the failure would have had, had it come sooner.
	Status  int    `json:"status"`
	Message string `json:"message"`
	Backend string `json:"backend,omitempty"`
	Limit   string `json:"limit,omitempty"`

	client  string
	address netip.Addr
}

// cutAnswers keeps the latest.
type cutAnswers struct {
	mu     sync.Mutex
	latest [1024]*cutAnswer
	count  int
}

func (c *cutAnswers) add(x *exchange, v verdict) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest[c.count%len(c.latest)] = &cutAnswer{x.record.RequestID, v.status, v.message, v.backend, v.limit, x.client.Name, x.client.Address}
	c.count++
}

func (c *cutAnswers) find(id string) (cutAnswer, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, cut := range c.latest {
		if cut != nil && cut.RequestID == id {
			return *cut, true
		}
	}
	return cutAnswer{}, false
}

// serveFailure tells a client why its own answer was cut.
func serveFailure(x *exchange) error {
	cut, found := x.gateway.cuts.find(x.parameter("id"))
	admin := x.client.Rights.Has(access.Admin)
	if !found || !admin && (cut.client != x.client.Name || cut.client == "" && cut.address != x.client.Address) {
		return protocol.Refuse(fasthttp.StatusNotFound, "none of your recent answers with the id %q was cut", x.parameter("id"))
	}
	// Strangers can share an address, and a message may quote its query.
	switch {
	case admin || cut.client != "":
	case cut.Backend != "":
		cut.Message = fmt.Sprintf("backend %q failed while the answer was under way", cut.Backend)
	case cut.Limit != "":
		cut.Message = "the query went past " + cut.Limit
	default:
		cut.Message = "the query failed: the operator's log has the cause under request " + cut.RequestID
	}
	x.setHeader(fasthttp.HeaderCacheControl, "no-store")
	return sendJSON(x, cut)
}

func (x *exchange) noteCut(v verdict) {
	if v.status != statusClientLeft {
		x.gateway.metrics.Aborted.Inc()
		x.gateway.cuts.add(x, v)
	}
}
