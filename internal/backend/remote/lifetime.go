package remote

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
)

// Lifetime returns how long a shared cache may keep the response, by RFC 9111. It is backend.Forever if the response does not say.
func (r *Response) Lifetime() time.Duration {
	header := r.exchange.Header
	lifetime, age := backend.Forever, header.Peek("Age")
	maxAge, sharedAge := lifetime, lifetime
	for _, line := range header.PeekAll(fasthttp.HeaderCacheControl) {
		for directive := range strings.SplitSeq(strings.ToLower(string(line)), ",") {
			switch name, value, _ := strings.Cut(strings.TrimSpace(directive), "="); name {
			case "no-store", "no-cache", "private":
				return 0
			case "max-age":
				maxAge = min(maxAge, secondsOf(value))
			case "s-maxage":
				sharedAge = min(sharedAge, secondsOf(value))
			}
		}
	}
	if slices.ContainsFunc(header.PeekAll(fasthttp.HeaderVary), func(line []byte) bool { return listHas(line, []byte("*")) }) {
		return 0
	}
	switch expires := header.Peek(fasthttp.HeaderExpires); {
	case sharedAge != backend.Forever:
		lifetime = sharedAge
	case maxAge != backend.Forever:
		lifetime = maxAge
	case len(expires) > 0:
		end, err := http.ParseTime(string(expires))
		if err != nil {
			return 0
		}
		lifetime = time.Until(end)
		if sent, err := http.ParseTime(string(header.Peek(fasthttp.HeaderDate))); err == nil {
			lifetime = end.Sub(sent)
		}
	default:
		return lifetime
	}
	return max(lifetime-secondsOf(string(age)), 0)
}

// secondsOf reads what is malformed as zero.
func secondsOf(text string) time.Duration {
	seconds, _ := strconv.ParseUint(strings.Trim(text, `" `), 10, 32)
	return time.Duration(seconds) * time.Second
}
