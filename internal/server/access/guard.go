package access

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/netip"
	"slices"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

// Client is the sender of one request.
type Client struct {
	// Name is that of a configured client, or "" for an anonymous one.
	Name    string
	Address netip.Addr
	Rights  Rights
	// Backends, in sorted order, are those that the client may see, and Writable those that its write right covers. Nil is all.
	Backends, Writable []string
	// Rejected says why the request's credentials match no client, or is empty.
	Rejected string
	// Foreign is set if a web page on another origin made the request.
	Foreign bool
	// Proxied is set if the request came from a trusted proxy.
	Proxied bool
}

type account struct {
	name               string
	rights             Rights
	backends, writable []string
}

// digest keys the accounts, so the time that a look-up takes says nothing about a secret.
type digest = [sha256.Size]byte

// Guard identifies clients. It is safe for concurrent use.
type Guard struct {
	anonymous, local  Rights
	tokens, logins    map[digest]account
	anonymousBackends []string
	// issuer is nil unless one is configured.
	issuer *issuer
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
		anonymousBackends: sortedSet(c.Access.AnonymousBackends),
		strict:            c.HasAccounts(), proxies: c.Access.TrustedProxies, origins: c.Access.Origins, publicURL: c.PublicURL,
	}
	if c.OIDC.Issuer != "" {
		g.issuer = newIssuer(c.OIDC)
	}
	for _, client := range c.Clients {
		entry := account{name: client.Name, rights: rightsNamed(client.Rights), backends: sortedSet(client.Backends)}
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
	client := Client{Address: peer, Rights: g.anonymous, Backends: g.anonymousBackends, Foreign: g.isForeign(header), Proxied: contains(g.proxies, peer)}
	if client.Proxied {
		client.Address = g.forwardedFor(header, peer)
	} else if peer.IsLoopback() && !client.Foreign && looksLocal(header) {
		if client.Rights |= g.local; g.local.Has(Read) {
			client.Backends = nil
		}
	}
	if authorization := header.PeekCanonical([]byte(fasthttp.HeaderAuthorization)); len(authorization) > 0 {
		if known, err := g.account(authorization); err == nil {
			client.signIn(known)
		} else if g.strict {
			client.Rights, client.Rejected = Public, err.Error()
		}
	}
	if client.Backends != nil {
		client.Rights &^= Admin
	}
	if client.Foreign {
		// A browser attaches remembered credentials to requests that its user never meant to make.
		client.Rights &= Read
	}
	return client
}

func (g *Guard) account(authorization []byte) (account, error) {
	scheme, credentials, _ := bytes.Cut(authorization, []byte(" "))
	credentials = bytes.TrimSpace(credentials)
	accounts, bearer := g.tokens, bytes.EqualFold(scheme, []byte("Bearer"))
	if !bearer {
		var err error
		if credentials, err = base64.StdEncoding.AppendDecode(nil, credentials); err != nil || !bytes.EqualFold(scheme, []byte("Basic")) {
			return account{}, errUnknown
		}
		accounts = g.logins
	}
	if known, ok := accounts[sha256.Sum256(credentials)]; ok {
		return known, nil
	}
	if bearer && g.issuer != nil && bytes.Count(credentials, []byte(".")) == 2 {
		return g.issuer.account(string(credentials))
	}
	return account{}, errUnknown
}

// Challenges returns the WWW-Authenticate values, of which there are none if no client is configured.
func (g *Guard) Challenges() []string {
	var challenges []string
	if len(g.logins) > 0 {
		challenges = append(challenges, `Basic realm="sparqlsieve", charset="UTF-8"`)
	}
	if len(g.tokens) > 0 || g.issuer != nil {
		challenges = append(challenges, `Bearer realm="sparqlsieve"`)
	}
	return challenges
}

var errUnknown = errors.New("the credentials are not valid")

// signIn adds an account's rights to those that anybody has, which never reach further than they did.
func (c *Client) signIn(known account) {
	c.Name = known.name
	if known.rights == Public {
		return
	}
	c.Writable = known.writable
	if c.Backends != nil && !known.rights.Has(Write) {
		c.Writable = c.Backends
	}
	if c.Backends != nil && !known.rights.Has(Read) {
		c.Rights &^= Read
	}
	c.Rights, c.Backends = c.Rights|known.rights, known.backends
}

// MayWriteTo reports whether the client's write right, if it has that, covers a backend.
func (c *Client) MayWriteTo(backend string) bool {
	return c.Writable == nil || slices.Contains(c.Writable, backend)
}
