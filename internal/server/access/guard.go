package access

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"net/netip"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Client is the sender of one request.
type Client struct {
	// Name is that of a configured client, or "" for an anonymous one.
	Name    string
	Address netip.Addr
	Rights  Rights
	// Rejected is set if the request has credentials that match no client.
	Rejected bool
	// Foreign is set if a web page on another origin made the request.
	Foreign bool
	// Proxied is set if the request came from a trusted proxy.
	Proxied bool
}

type account struct {
	name   string
	rights Rights
}

// digest keys the accounts, so the time that a look-up takes says nothing about a secret.
type digest = [sha256.Size]byte

// Guard identifies clients. It is safe for concurrent use.
type Guard struct {
	anonymous, local Rights
	tokens, logins   map[digest]account
	// strict is set if unknown credentials are an error. They are not where they may be meant for a backend.
	strict    bool
	proxies   []netip.Prefix
	origins   []string
	publicURL string
}

// NewGuard builds the guard for a loaded configuration.
func NewGuard(c *config.Config) *Guard {
	g := &Guard{
		anonymous: rightsNamed(c.Access.Anonymous), local: rightsNamed(c.Access.Local),
		tokens: map[digest]account{}, logins: map[digest]account{},
		strict: len(c.Clients) > 0, proxies: c.Access.TrustedProxies, origins: c.Access.Origins, publicURL: c.PublicURL,
	}
	for _, client := range c.Clients {
		entry := account{client.Name, rightsNamed(client.Rights)}
		if client.Token != "" {
			g.tokens[sha256.Sum256([]byte(client.Token))] = entry
		}
		if client.Password != "" {
			g.logins[sha256.Sum256([]byte(client.Name+":"+string(client.Password)))] = entry
		}
	}
	for _, b := range c.Backends {
		g.strict = g.strict && !b.ForwardCredentials
	}
	return g
}

// Identify looks at a request that arrived from peer.
func (g *Guard) Identify(header *fasthttp.RequestHeader, peer netip.Addr) Client {
	client := Client{Address: peer, Rights: g.anonymous, Foreign: g.isForeign(header), Proxied: contains(g.proxies, peer)}
	if client.Proxied {
		client.Address = g.forwardedFor(header, peer)
	} else if peer.IsLoopback() && !client.Foreign && looksLocal(header) {
		client.Rights |= g.local
	}
	if authorization := header.Peek(fasthttp.HeaderAuthorization); len(authorization) > 0 {
		if known, ok := g.account(authorization); ok {
			client.Name = known.name
			client.Rights |= known.rights
		} else if g.strict {
			client.Rights, client.Rejected = Public, true
		}
	}
	if client.Foreign {
		// A browser attaches remembered credentials to requests that its user never meant to make.
		client.Rights &= Read
	}
	return client
}

func (g *Guard) account(authorization []byte) (account, bool) {
	scheme, credentials, _ := bytes.Cut(authorization, []byte(" "))
	credentials = bytes.TrimSpace(credentials)
	accounts := g.tokens
	if bytes.EqualFold(scheme, []byte("Basic")) {
		var err error
		if credentials, err = base64.StdEncoding.AppendDecode(nil, credentials); err != nil {
			return account{}, false
		}
		accounts = g.logins
	} else if !bytes.EqualFold(scheme, []byte("Bearer")) {
		return account{}, false
	}
	known, ok := accounts[sha256.Sum256(credentials)]
	return known, ok
}

// Challenges returns the WWW-Authenticate values, of which there are none if no client is configured.
func (g *Guard) Challenges() []string {
	var challenges []string
	if len(g.logins) > 0 {
		challenges = append(challenges, `Basic realm="sparqlsieve", charset="UTF-8"`)
	}
	if len(g.tokens) > 0 {
		challenges = append(challenges, `Bearer realm="sparqlsieve"`)
	}
	return challenges
}
