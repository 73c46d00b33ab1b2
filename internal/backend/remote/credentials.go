package remote

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote/wire"
)

type authorizationKey struct{}

// WithAuthorization returns a context that carries a client's own Authorization
// header. Only a backend with Options.ForwardAuthorization is sent it.
func WithAuthorization(ctx context.Context, value string) context.Context {
	return context.WithValue(ctx, authorizationKey{}, value)
}

func (c *Client) forwardedAuthorization(ctx context.Context) string {
	if !c.options.ForwardAuthorization {
		return ""
	}
	value, _ := ctx.Value(authorizationKey{}).(string)
	return value
}

func (c *Client) provisionHeaders() error {
	c.userAgent = []byte(c.options.UserAgent)
	for _, name := range slices.Sorted(maps.Keys(c.options.Headers)) {
		value := c.options.Headers[name]
		switch {
		case !isToken(name):
			return errors.New("a header's name may hold only letters, digits and hyphens, and no colon")
		case strings.ContainsFunc(value, isControl):
			return fmt.Errorf("header %s holds a line break or another control character", name)
		case isFraming(name):
			return fmt.Errorf("header %s cannot be set", name)
		case strings.EqualFold(name, fasthttp.HeaderUserAgent):
			c.userAgent = []byte(value)
		default:
			c.headers = append(c.headers, Header{Name: name, Value: []byte(value)})
			c.secrets.addHeader(value)
		}
	}
	return nil
}

func (c *Client) provisionCredentials(r *replica, inURL *url.Userinfo) error {
	o := &c.options
	user, password := o.Username, o.Password
	if user == "" && password == "" && inURL != nil {
		user = inURL.Username()
		password, _ = inURL.Password()
	}
	hasLogin := user != "" || password != ""
	switch {
	case strings.ContainsFunc(o.Bearer+user, isControl):
		return errors.New("the token or user name holds a line break or another control character")
	case hasLogin && o.Bearer != "", (hasLogin || o.Bearer != "") && wire.HasHeader(c.headers, fasthttp.HeaderAuthorization):
		return errors.New("give only one of a user name, a bearer token and an Authorization header")
	case o.SigV4 && (o.Bearer != "" || o.ForwardAuthorization || wire.HasHeader(c.headers, fasthttp.HeaderAuthorization)):
		return errors.New("a signed request can have no other Authorization")
	case o.SigV4:
	case o.Digest && !hasLogin:
		return errors.New("authentication by Digest needs a user name and a password")
	case o.Digest:
		r.digest = &digest{user: user, password: password}
	case hasLogin:
		token := base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
		r.authorization = []byte("Basic " + token)
		c.secrets.add(token)
	case o.Bearer != "":
		r.authorization = []byte("Bearer " + o.Bearer)
		c.secrets.add(o.Bearer)
	}
	if password == "" {
		password = user // A name without a password is a token.
	}
	c.secrets.add(password)
	return nil
}

// appendCredentials adds what only the replica's own origin may see.
func (c *Client) appendCredentials(headers []Header, r *replica, method string, target []byte, forwarded string) []Header {
	for _, header := range c.headers {
		if forwarded == "" || !strings.EqualFold(header.Name, fasthttp.HeaderAuthorization) {
			headers = append(headers, header)
		}
	}
	value := r.authorization
	switch {
	case forwarded != "":
		value = []byte(forwarded)
	case r.digest != nil:
		value = r.digest.authorize(method, string(target))
	}
	if value == nil {
		return headers
	}
	return append(headers, Header{Name: fasthttp.HeaderAuthorization, Value: value})
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }

func isToken(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return r <= ' ' || r >= 0x7f || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
	})
}

func sameName(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }

// isFraming reports whether a header belongs to one connection, and not to the message.
func isFraming(name string) bool {
	for _, known := range [...]string{
		"Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authenticate", "Proxy-Authorization",
		"TE", "Trailer", "Transfer-Encoding", "Upgrade", "Content-Length", "Expect",
	} {
		if sameName(name, known) {
			return true
		}
	}
	return false
}
