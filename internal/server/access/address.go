package access

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/valyala/fasthttp"
)

func contains(networks []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(address) })
}

// forwardedFor walks X-Forwarded-For from the right, as far as trusted proxies vouch for it.
func (g *Guard) forwardedFor(header *fasthttp.RequestHeader, address netip.Addr) netip.Addr {
	for _, line := range slices.Backward(header.PeekAll(fasthttp.HeaderXForwardedFor)) {
		for len(line) > 0 {
			comma := bytes.LastIndexByte(line, ',')
			hop, ok := parseHop(string(bytes.TrimSpace(line[comma+1:])))
			if !ok {
				return address
			}
			if address = hop; !contains(g.proxies, address) {
				return address
			}
			line = line[:max(comma, 0)]
		}
	}
	return address
}

func parseHop(text string) (netip.Addr, bool) {
	address, err := netip.ParseAddr(text)
	if err != nil {
		var withPort netip.AddrPort
		withPort, err = netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	return address.Unmap().WithZone(""), err == nil
}

// looksLocal tells a program on this machine from a reverse proxy on it, and from a page whose
// domain was pointed at the loopback address. HTTP/1.0 is what nginx speaks unless told otherwise.
func looksLocal(header *fasthttp.RequestHeader) bool {
	if !header.IsHTTP11() || !isLoopbackHost(header.Host()) {
		return false
	}
	for _, name := range [...]string{fasthttp.HeaderXForwardedFor, fasthttp.HeaderForwarded, fasthttp.HeaderVia, "X-Real-Ip"} {
		if len(header.PeekCanonical([]byte(name))) > 0 {
			return false
		}
	}
	return true
}

func isLoopbackHost(host []byte) bool {
	if colon := bytes.LastIndexByte(host, ':'); colon > bytes.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	return string(host) == "127.0.0.1" || string(host) == "[::1]" || bytes.EqualFold(host, []byte("localhost"))
}
