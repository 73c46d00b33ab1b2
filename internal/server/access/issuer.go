package access

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	gocache "github.com/patrickmn/go-cache"
	"golang.org/x/time/rate"

	"github.com/sparqlsieve/sparqlsieve/internal/config"
)

const (
	// keyLifetime is how long a key that the issuer has withdrawn may still be believed.
	keyLifetime = 10 * time.Minute
	// verdictLifetime is how long a token is taken without checking its signature again.
	verdictLifetime = time.Minute
	mostVerdicts    = 10_000
	issuerTimeout   = 5 * time.Second
)

// issuer checks the bearer tokens of one OpenID Connect provider.
type issuer struct {
	config.OIDC
	client   *http.Client
	accounts *gocache.Cache

	mutex    sync.Mutex
	verifier *oidc.IDTokenVerifier
	made     time.Time
}

// sparing keeps made-up tokens, each of which would fetch the keys again, from flooding the issuer.
type sparing struct{ *rate.Limiter }

func (s sparing) RoundTrip(request *http.Request) (*http.Response, error) {
	if err := s.Wait(request.Context()); err != nil {
		return nil, err
	}
	request = request.Clone(request.Context())
	request.Close = true
	return http.DefaultTransport.RoundTrip(request)
}

func newIssuer(settings config.OIDC) *issuer {
	const perSecond, burst = 2, 10
	client := &http.Client{Timeout: issuerTimeout, Transport: sparing{rate.NewLimiter(perSecond, burst)}}
	return &issuer{OIDC: settings, client: client, accounts: gocache.New(verdictLifetime, 0)}
}

// discover keeps the old keys while the issuer is out of reach.
func (i *issuer) discover(ctx context.Context) (*oidc.IDTokenVerifier, error) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	if i.verifier != nil && time.Since(i.made) < keyLifetime {
		return i.verifier, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, i.client), i.Issuer)
	if i.made = time.Now(); err == nil {
		i.verifier = provider.Verifier(&oidc.Config{ClientID: i.Audience})
	} else if i.verifier == nil {
		return nil, errors.New("the issuer of tokens cannot be reached")
	}
	return i.verifier, nil
}

// account returns an error that is fit for the client to read.
func (i *issuer) account(token string) (account, error) {
	sum := sha256.Sum256([]byte(token))
	if known, found := i.accounts.Get(string(sum[:])); found {
		return known.(account), nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), issuerTimeout)
	defer cancel()
	verifier, err := i.discover(ctx)
	if err != nil {
		return account{}, err
	}
	verified, err := verifier.Verify(ctx, token)
	var claims map[string]json.RawMessage
	if _, expired := errors.AsType[*oidc.TokenExpiredError](err); expired {
		return account{}, errors.New("the token has expired")
	} else if err != nil || verified.Claims(&claims) != nil {
		return account{}, errors.New("the token is not signed by the issuer, or is for another audience")
	}
	granted := i.grant(claims)
	granted.name = "oidc:" + verified.Subject // No configured name has a colon.
	if i.accounts.ItemCount() >= mostVerdicts {
		i.accounts.Flush()
	}
	i.accounts.Set(string(sum[:]), granted, max(min(verdictLifetime, time.Until(verified.Expiry)), 1))
	return granted, nil
}

// grant adds up the grants that fit. A right holds only on the backends of the grants that give it.
func (i *issuer) grant(claims map[string]json.RawMessage) (granted account) {
	var seen, written []config.Grant
	for _, grant := range i.Grants {
		if grant.Claim == "" || slices.Contains(valuesOf(claims, grant.Claim), grant.Value) {
			rights := rightsNamed(grant.Rights)
			if granted.rights |= rights; rights.Has(Read) {
				seen = append(seen, grant)
			}
			if rights.Has(Write) {
				written = append(written, grant)
			}
		}
	}
	if granted.backends, granted.writable = backendsOf(seen), backendsOf(written); seen == nil {
		granted.backends = granted.writable
	}
	return granted
}

func backendsOf(grants []config.Grant) (names []string) {
	for _, grant := range grants {
		if grant.Backends == nil {
			return nil
		}
		names = append(names, grant.Backends...)
	}
	return sortedSet(names)
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// valuesOf reads a claim that is a list, a single value, or the words of a scope. Dots lead into nested objects.
func valuesOf(claims map[string]json.RawMessage, name string) (values []string) {
	raw, found := claims[name]
	if outer, inner, nested := strings.Cut(name, "."); !found && nested {
		var object map[string]json.RawMessage
		_ = json.Unmarshal(claims[outer], &object) // Anything else has no claims.
		return valuesOf(object, inner)
	}
	var text string
	switch {
	case json.Unmarshal(raw, &values) == nil:
		return values
	case json.Unmarshal(raw, &text) != nil:
		return []string{string(raw)}
	case name == "scope" || name == "scp":
		return strings.Fields(text)
	}
	return []string{text}
}
