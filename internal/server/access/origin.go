package access

import (
	"bytes"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"
)

// isForeign believes Sec-Fetch-Site, which a page cannot set, and compares Origin for browsers that lack it.
func (g *Guard) isForeign(header *fasthttp.RequestHeader) bool {
	switch string(header.PeekCanonical([]byte("Sec-Fetch-Site"))) {
	case "":
	case "same-origin", "none":
		return false
	default:
		// A followed link shows its answer to the user, not to the page that held it.
		return !header.IsGet() || string(header.Peek("Sec-Fetch-Dest")) != "document"
	}
	origin := header.PeekCanonical([]byte(fasthttp.HeaderOrigin))
	if len(origin) == 0 {
		return false
	}
	_, host, _ := bytes.Cut(origin, []byte("://"))
	if len(host) > 0 && bytes.EqualFold(host, header.Host()) {
		return false
	}
	return len(host) == 0 || !strings.HasPrefix(g.publicURL+"/", string(origin)+"/")
}

// SharesWithAll reports whether pages of every origin may read answers.
func (g *Guard) SharesWithAll() bool { return slices.Contains(g.origins, "*") }

// Shares reports whether an origin is listed by name, which lets its pages use a browser's credentials too.
func (g *Guard) Shares(origin []byte) bool {
	return len(origin) > 0 && slices.ContainsFunc(g.origins, func(listed string) bool {
		return listed != "*" && strings.EqualFold(listed, string(origin))
	})
}
