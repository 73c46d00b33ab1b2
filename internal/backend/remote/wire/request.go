package wire

import (
	"bytes"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"
)

// Header is one field of a request.
type Header struct {
	Name  string
	Value []byte
}

// Request is what an exchange sends.
type Request struct {
	Origin Origin
	Method string
	Host   string
	// Target is the path and the query string, escaped.
	Target []byte
	// Headers may replace Host. Of several Content-Types the last counts.
	Headers []Header
	Body    []byte
	// Once asks for a new connection, so that the request is never sent twice.
	Once bool
}

// appendHead writes all that comes before the body, for the origin or for a proxy that forwards it.
func appendHead(dst []byte, r *Request, proxy *url.URL) []byte {
	dst = append(append(dst, r.Method...), ' ')
	if proxy != nil {
		dst = append(append(dst, "http://"...), r.Host...)
	}
	dst = endLine(append(append(dst, r.Target...), " HTTP/1.1"...), 0)
	if !HasHeader(r.Headers, fasthttp.HeaderHost) {
		dst = appendField(dst, fasthttp.HeaderHost, r.Host)
	}
	if proxy != nil && proxy.User != nil {
		dst = appendField(dst, fasthttp.HeaderProxyAuthorization, loginOf(proxy))
	}
	for i, header := range r.Headers {
		if header.Name != fasthttp.HeaderContentType || !HasHeader(r.Headers[i+1:], header.Name) {
			dst = appendField(dst, header.Name, header.Value)
		}
	}
	if len(r.Body) > 0 || r.Method == fasthttp.MethodPost {
		dst = append(strconv.AppendInt(append(dst, "Content-Length: "...), int64(len(r.Body)), 10), "\r\n"...)
	}
	return append(dst, "\r\n"...)
}

// HasHeader ignores the case of names.
func HasHeader(headers []Header, name string) bool {
	return slices.ContainsFunc(headers, func(h Header) bool { return len(h.Name) == len(name) && strings.EqualFold(h.Name, name) })
}

func appendField[T string | []byte](dst []byte, name string, value T) []byte {
	return endLine(append(append(append(dst, name...), ": "...), value...), len(dst))
}

// endLine turns the line breaks from start on into spaces, so that no text can begin a line of its own.
func endLine(dst []byte, start int) []byte {
	if line := dst[start:]; bytes.IndexByte(line, '\r') >= 0 || bytes.IndexByte(line, '\n') >= 0 {
		for i, c := range line {
			if c == '\r' || c == '\n' {
				line[i] = ' '
			}
		}
	}
	return append(dst, "\r\n"...)
}
