package remote

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/bytescan"
)

const (
	maxRedirects = 5
	// maxChallenges allows for a nonce that expires between two requests.
	maxChallenges = 2
)

// scratch is the reusable memory of one request.
type scratch struct {
	wire.Request
	gzip, origin []byte
}

// appendOrigin lets a backend's log and traces be matched with the gateway's.
func (s *scratch) appendOrigin(headers []Header, origin *backend.Origin, traceparent string) []Header {
	s.origin = s.origin[:0]
	for _, field := range [...][2]string{{"X-Request-Id", origin.RequestID}, {"Traceparent", traceparent}, {"Tracestate", origin.Tracestate}} {
		if start := len(s.origin); field[1] != "" {
			s.origin = append(s.origin, field[1]...)
			headers = append(headers, Header{Name: field[0], Value: s.origin[start:]})
		}
	}
	return headers
}

// fetch sends a request to the response's replica, following redirects and answering challenges.
func (r *Response) fetch(request *ForwardRequest) error {
	c := r.client
	out := c.scratch.Get().(*scratch)
	defer func() {
		clear(out.Headers)
		out.Body = nil
		c.scratch.Put(out)
	}()
	at := r.replica.place
	if request.Path != "" {
		at.path = request.Path
	}
	out.Method, out.Body, out.Once = request.Method, request.Body, request.Update
	out.aim(at, request.RawQuery)
	for redirects, challenges := 0, 0; ; {
		if err := r.exchangeOnce(out, request); err != nil {
			return err
		}
		switch {
		case challenges < maxChallenges && r.acceptChallenge(out):
			challenges++
		case r.isRedirect(request):
			if redirects++; redirects > maxRedirects {
				return failf(backend.Unavailable, "redirected more than %d times", maxRedirects)
			}
			if err := r.redirect(out, &at); err != nil {
				return err
			}
		default:
			return r.open(request)
		}
		r.exchange.Close()
	}
}

func (s *scratch) aim(at place, rawQuery []byte) {
	s.Origin, s.Host = at.origin, at.host
	s.Target = appendEscaped(s.Target[:0], at.path)
	separator := byte('?')
	if at.query != "" {
		s.Target, separator = appendEscaped(append(s.Target, separator), at.query), '&'
	}
	if len(rawQuery) > 0 {
		s.Target = appendEscaped(append(s.Target, separator), rawQuery)
	}
}

// appendEscaped escapes only what would break the request line.
func appendEscaped[T string | []byte](dst []byte, text T) []byte {
	done, i := 0, 0
	for ; i+bytescan.Width <= len(text); i += bytescan.Width {
		if word := bytescan.Load(text[i:]); word.Below(' '+1)|word.Equal('#')|word.Equal(0x7f) != 0 {
			break
		}
	}
	for ; i < len(text); i++ {
		if b := text[i]; b <= ' ' || b == '#' || b == 0x7f {
			dst, done = fmt.Appendf(append(dst, text[done:i]...), "%%%02X", b), i+1
		}
	}
	return append(dst, text[done:]...)
}

func (r *Response) exchangeOnce(out *scratch, request *ForwardRequest) error {
	c := r.client
	headers := append(out.Headers[:0], Header{Name: fasthttp.HeaderUserAgent, Value: c.userAgent})
	if len(request.ContentType) > 0 && out.Method == request.Method {
		headers = append(headers, Header{Name: fasthttp.HeaderContentType, Value: request.ContentType})
	}
	if request.Gzip && !wire.HasHeader(request.Headers, fasthttp.HeaderAcceptEncoding) {
		out.gzip = append(out.gzip[:0], "gzip"...)
		headers = append(headers, Header{Name: fasthttp.HeaderAcceptEncoding, Value: out.gzip})
	}
	for _, header := range request.Headers {
		if isForwardable(header.Name) && !wire.HasHeader(c.headers, header.Name) {
			headers = append(headers, header)
		}
	}
	if bill := r.meter.Bill(); bill != nil {
		headers = out.appendOrigin(headers, &bill.Origin, r.traceparent)
	}
	if out.Origin.Identify {
		headers = c.appendCredentials(headers, r.replica, out.Method, out.Target, r.forwarded)
	}
	if out.Headers = headers; c.signer != nil && out.Origin.Identify {
		if err := c.signer.sign(r.ctx, &out.Request); err != nil {
			return err
		}
	}
	if err := r.meter.Admit(); err != nil {
		return err
	}
	if request.Wanted != nil && request.Wanted.Err() != nil {
		return &fault{failure: backend.Unavailable, err: errors.New("it was not sent, since its client had left"), skipped: true}
	}
	r.replica.requests.Add(1)
	r.sent++
	if err := c.pool.Do(r.ctx, &out.Request, &r.exchange); err != nil {
		return wireFault(err)
	}
	r.Status = r.exchange.Header.StatusCode()
	return nil
}

func isForwardable(name string) bool {
	return !isFraming(name) && !sameName(name, fasthttp.HeaderHost) &&
		!sameName(name, fasthttp.HeaderAuthorization) && !sameName(name, fasthttp.HeaderCookie)
}

// acceptChallenge also holds for an update, since a 401 says that it was not applied.
func (r *Response) acceptChallenge(out *scratch) bool {
	return r.Status == fasthttp.StatusUnauthorized && out.Origin.Identify && r.forwarded == "" &&
		r.replica.digest != nil && r.replica.digest.accept(r.exchange.Header.PeekAll(fasthttp.HeaderWWWAuthenticate))
}

// isRedirect is false for a 303 after an update, which reports its success.
func (r *Response) isRedirect(request *ForwardRequest) bool {
	return fasthttp.StatusCodeIsRedirect(r.Status) && (!request.Update || r.Status != fasthttp.StatusSeeOther)
}

// redirect aims the request at the response's Location. Only a 303 turns a POST
// into a GET: after the others the query is still needed.
func (r *Response) redirect(out *scratch, at *place) error {
	target, next, ok := r.location(out, *at)
	if !ok {
		return failf(backend.Broken, "status %d with a Location that is no HTTP URL", r.Status)
	}
	if allow := r.client.options.AllowRedirect; allow != nil && !allow(target) {
		return &backend.ForbiddenServiceError{Target: r.secrets().hide(next.String())}
	}
	if out.Once {
		return failf(backend.Unavailable, "redirected an update to %s, and updates are never sent twice", next)
	}
	// Credentials stay behind for good once a redirect leaves the origin.
	next.origin.Identify = at.origin.Identify && next.origin.Address == at.origin.Address && next.origin.TLS == at.origin.TLS
	if !next.origin.Identify {
		next.query = r.replica.withoutSecrets(next.query)
	}
	if r.Status == fasthttp.StatusSeeOther && out.Method != fasthttp.MethodHead {
		out.Method, out.Body = fasthttp.MethodGet, nil
	}
	*at = next
	out.aim(next, nil)
	return nil
}

func (r *Response) location(out *scratch, at place) (*url.URL, place, bool) {
	base, err := url.Parse(at.scheme + "://" + at.host + string(out.Target))
	if err != nil {
		return nil, place{}, false
	}
	reference := r.exchange.Header.Peek(fasthttp.HeaderLocation)
	target, err := base.Parse(string(reference))
	if err != nil || len(reference) == 0 {
		return nil, place{}, false
	}
	target.User = nil
	next, err := placeOf(target)
	return target, next, err == nil
}

// withoutSecrets drops the keys of the replica's URL from a query string, as servers copy it into a Location.
func (r *replica) withoutSecrets(query string) string {
	var keys secrets
	own, _ := url.ParseQuery(r.query) // What does parse is enough.
	keys.addParameters(own)
	kept := slices.DeleteFunc(strings.Split(query, "&"), func(pair string) bool {
		_, value, _ := strings.Cut(pair, "=")
		return slices.Contains(keys, value)
	})
	return strings.Join(kept, "&")
}
