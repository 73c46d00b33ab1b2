package proxy

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// testIssuer signs with one key at a time.
type testIssuer struct {
	*httptest.Server
	key atomic.Pointer[rsa.PrivateKey]
}

var inToken = base64.RawURLEncoding.EncodeToString

func startIssuer(t *testing.T) *testIssuer {
	i := &testIssuer{}
	i.rotate(t)
	i.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if modulus := inToken(i.key.Load().N.Bytes()); r.URL.Path == "/keys" {
			fmt.Fprintf(w, `{"keys":[{"kty":"RSA","alg":"RS256","e":"AQAB","kid":%q,"n":%q}]}`, modulus[:12], modulus)
		} else {
			fmt.Fprintf(w, `{"issuer":%q,"jwks_uri":"%[1]s/keys"}`, i.URL)
		}
	}))
	t.Cleanup(i.Close)
	return i
}

func (i *testIssuer) rotate(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	i.key.Store(key)
}

func (i *testIssuer) bearer(algorithm, audience string, life time.Duration, claims string) string {
	key := i.key.Load()
	signed := inToken(fmt.Appendf(nil, `{"alg":%q,"kid":%q}`, algorithm, inToken(key.N.Bytes())[:12])) + "." +
		inToken(fmt.Appendf(nil, `{"iss":%q,"sub":"u1","aud":%q,"exp":%d,%s}`, i.URL, audience, time.Now().Add(life).Unix(), claims))
	var signature []byte
	if sum := sha256.Sum256([]byte(signed)); algorithm != "none" {
		signature, _ = rsa.SignPKCS1v15(nil, key, crypto.SHA256, sum[:])
	}
	return "Authorization: Bearer " + signed + "." + inToken(signature)
}

func TestTokensOfAnIssuer(t *testing.T) {
	t.Parallel()
	issuer := startIssuer(t)
	p := startPair(t, fmt.Sprintf(`[oidc]
issuer = %q
audience = "sieve"
grant = [
  {claim = "realm.roles", value = "staff"},
  {claim = "scope", value = "people", backends = ["people"]},
  {claim = "scope", value = "edit-people", rights = ["write"], backends = ["people"]},
]`, issuer.URL), "writable = true")
	const staff = `"realm":{"roles":["other","staff"]}`
	valid := func(claims string) string { return issuer.bearer("RS256", "sieve", time.Hour, claims) }
	p.query(joinQuery).want(401).wantHeader("WWW-Authenticate", `Bearer realm="sparqlsieve"`)
	p.query(joinQuery, valid(staff)).want(200, "Scott")
	if got := p.query(joinQuery, valid(`"scope":"openid people"`)).want(200); strings.Contains(got.body, "Scott") {
		t.Error("a token for one backend got the other's data")
	}
	p.query(joinQuery, valid(`"scope":"peoples"`)).want(403, "oidc:u1")
	p.update("/backends/films/sparql", insertName, valid(staff+`,"scope":"edit-people"`)).want(403, "write right")
	p.query(joinQuery, issuer.bearer("RS256", "sieve", -time.Hour, staff)).want(401, "expired")
	p.query(joinQuery, issuer.bearer("RS256", "other", time.Hour, staff)).want(401, "audience")
	p.query(joinQuery, issuer.bearer("none", "sieve", time.Hour, staff)).want(401, "signed")
	old := valid(staff + `,"jti":"unused"`)
	issuer.rotate(t)
	p.query(joinQuery, valid(staff)).want(200, "Scott")
	p.await("the old key to be refused", func() bool { return p.query(joinQuery, old).status == 401 })
}
