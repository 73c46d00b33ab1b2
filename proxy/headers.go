package proxy

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/internal/server/protocol"
)

// The gateway's own response headers.
const (
	headerRequestID = "X-Request-Id"
	headerBackends  = "Sieve-Backends"
	headerMissing   = "Sieve-Missing"
	headerFailed    = "Sieve-Failed"
	headerCache     = "Sieve-Cache"
	headerLean      = "Sieve-Lean"
	headerAsOf      = "Sieve-As-Of"

	exposedHeaders = headerRequestID + ", " + headerBackends + ", " + headerMissing + ", " + headerFailed + ", " + headerCache + ", " + headerLean + ", " + headerAsOf + ", Accept-Query, ETag, Retry-After, Age, X-SPARQL-MaxRows, X-SQL-State, X-SQL-Message"
)

// maxNamesBytes keeps a response's head within the 4 KiB that nginx takes by default.
const maxNamesBytes = 1500

// setHeader is for a key in canonical form, which need not be normalised again.
func (x *exchange) setHeader(key, value string) {
	x.scratch = append(append(x.scratch[:0], key...), value...)
	x.http.Response.Header.SetCanonical(x.scratch[:len(key)], x.scratch[len(key):])
}

// setNames lists backends in a header. SERVICE targets, whose names a client chose, are left out.
func (x *exchange) setNames(key string, names []string) {
	x.scratch = append(x.scratch[:0], key...)
	for i, name := range names {
		if x.state.Targets[name] == nil {
			continue
		}
		if len(x.scratch) > len(key) {
			x.scratch = append(x.scratch, ", "...)
		}
		if len(x.scratch) > maxNamesBytes {
			x.scratch = strconv.AppendInt(append(x.scratch, '+'), int64(len(names)-i), 10)
			break
		}
		x.scratch = append(x.scratch, name...)
	}
	x.http.Response.Header.SetCanonical(x.scratch[:len(key)], x.scratch[len(key):])
}

func (x *exchange) addCommonHeaders() {
	x.setHeader(headerRequestID, x.record.RequestID)
	x.setHeader(fasthttp.HeaderXContentTypeOptions, "nosniff")
	if x.http.Response.StatusCode() == fasthttp.StatusUnauthorized && len(x.http.Request.Header.Peek(headerConsole)) > 0 {
		// Any other scheme brings up the browser's own prompt, in place of the console's.
		x.http.Response.Header.Del(fasthttp.HeaderWWWAuthenticate)
		x.http.Response.Header.Set(fasthttp.HeaderWWWAuthenticate, "Bearer")
	}
	if !x.route.shared {
		return
	}
	vary := "Accept, Accept-Encoding, Origin"
	if x.byLanguage {
		vary += ", Accept-Language"
	}
	x.setHeader(fasthttp.HeaderVary, vary)
	origin := x.http.Request.Header.PeekCanonical([]byte(fasthttp.HeaderOrigin))
	switch {
	case len(origin) == 0:
		return
	case x.state.Guard.Shares(origin):
		x.setHeader(fasthttp.HeaderAccessControlAllowOrigin, string(origin))
		x.setHeader(fasthttp.HeaderAccessControlAllowCredentials, "true")
	case x.state.Guard.SharesWithAll():
		x.setHeader(fasthttp.HeaderAccessControlAllowOrigin, "*")
	default:
		return
	}
	x.setHeader(fasthttp.HeaderAccessControlExposeHeaders, exposedHeaders)
}

// serveOptions needs no rights, because a browser's preflight carries no credentials.
func serveOptions(x *exchange) error {
	x.http.SetStatusCode(fasthttp.StatusNoContent)
	x.setHeader(fasthttp.HeaderAllow, x.route.methods+", OPTIONS")
	x.offerQueryMethod()
	if x.route.shared {
		x.setHeader(fasthttp.HeaderAccessControlAllowMethods, x.route.methods)
		x.setHeader(fasthttp.HeaderAccessControlAllowHeaders, "Authorization, Cache-Control, Content-Type, If-None-Match, Pragma, X-Requested-With, *")
		x.setHeader(fasthttp.HeaderAccessControlMaxAge, "3600")
	}
	return nil
}

// setAnswerType labels a body that holds a backend's or a client's text. A browser
// would run scripts in HTML and XML with the gateway's origin, unless told not to.
func (x *exchange) setAnswerType(contentType string) {
	x.http.SetContentType(contentType)
	if contentType != "application/sparql-results+json" {
		x.setHeader(fasthttp.HeaderContentSecurityPolicy, "sandbox; default-src 'none'; style-src 'unsafe-inline'")
	}
}

func (x *exchange) cacheControl() protocol.CacheControl {
	header := x.lists.CacheControl
	if len(header) == 0 {
		header = x.lists.Pragma
	}
	return protocol.ParseCacheControl(header)
}

// baseURL is where the client reaches the gateway, without a slash at the end.
func (x *exchange) baseURL() string {
	if public := x.state.Config.PublicURL; public != "" {
		return strings.TrimSuffix(public, "/")
	}
	host := string(x.http.Host())
	if host == "" || !iri.IsWritable(host) {
		host = x.conn.LocalAddr().String()
	}
	if x.conn.Secure || x.client.Proxied && string(x.http.Request.Header.Peek(fasthttp.HeaderXForwardedProto)) == "https" {
		return "https://" + host
	}
	return "http://" + host
}

func (x *exchange) setAsOf(proved time.Time) {
	if proved.IsZero() {
		return
	}
	if second := proved.Unix(); second != x.asOfSecond {
		x.asOfSecond, x.asOfText = second, proved.UTC().Format(http.TimeFormat)
	}
	x.setHeader(headerAsOf, x.asOfText)
}

func (x *exchange) offerQueryMethod() {
	if x.route.methods == querying {
		x.setHeader("Accept-Query", protocol.QueryType+", "+protocol.FormType)
	}
}
