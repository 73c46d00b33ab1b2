package remote_test

import (
	"crypto/md5"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/backend/remote"
)

func echoCredentials(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		text := r.Header.Get("Authorization") + r.Header.Get("X-Key") + password + r.URL.RawQuery
		reply(status, text, "X-Echo", text)(w, r)
	}
}

func TestCredentialsReachOnlyTheirOrigin(t *testing.T) {
	other := serve(t, echoCredentials(200))
	own := serve(t, func(w http.ResponseWriter, r *http.Request) {
		handlers := map[string]http.HandlerFunc{
			"/ok": echoCredentials(200), "/fail": echoCredentials(400),
			"/near": reply(302, "", "Location", "/ok?"+r.URL.RawQuery), "/far": reply(302, "", "Location", other.URL+"?"+r.URL.RawQuery),
		}
		handlers[r.URL.Path](w, r)
	})
	for address, options := range map[string]remote.Options{
		own.URL + "/a":              {Username: "u", Password: "s3cret"},
		own.URL + "/b":              {Bearer: "s3cret"},
		own.URL + "/c":              {Headers: map[string]string{"X-Key": "s3cret"}},
		own.URL + "/d":              {ForwardAuthorization: true},
		own.URL + "/?apikey=s3cret": {},
		strings.Replace(own.URL, "//", "//u:s3cret@", 1): {},
	} {
		client := connect(t, options, address)
		for path, arrives := range map[string]bool{"/ok": true, "/near": true, "/far": false, "/fail": false} {
			got, err := forward(remote.WithAuthorization(t.Context(), "Bearer s3cret"), client, remote.ForwardRequest{Method: "GET", Path: path})
			if err != nil || strings.Contains(got.body, "s3cret") != arrives || strings.Contains(fmt.Sprint(got.header, client.Health()), "s3cret") {
				t.Errorf("%s %s: %+v, %v", address, path, got, err)
			}
		}
	}
	for _, path := range []string{"/fail", "/ok"} {
		_, err := selectAll(t, connect(t, remote.Options{Username: "u", Password: "s3cret"}, own.URL+path), anyRows)
		if err == nil || strings.Contains(err.Error(), "s3cret") || strings.Contains(err.Error(), "dTpzM2NyZXQ") {
			t.Error(err)
		}
	}
}

func TestRedirects(t *testing.T) {
	target := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("query") != "" {
			fmt.Fprint(w, twoRows)
		}
	})
	moved := serve(t, reply(301, "", "Location", target.URL))
	_, err := selectAll(t, connect(t, remote.Options{AllowRedirect: func(*url.URL) bool { return false }}, moved.URL), anyRows)
	if _, ok := errors.AsType[*backend.ForbiddenServiceError](err); !ok {
		t.Error(err)
	}
	client := connect(t, remote.Options{}, moved.URL)
	_, err = forward(t.Context(), client, update())
	wantFailure(t, err, backend.Unavailable, "never sent twice")
	wantCount(t, "connections", &target.connections, 0)
	mustSelect(t, client, anyRows)
	_, err = selectAll(t, connect(t, remote.Options{}, serve(t, reply(307, "", "Location", "/")).URL), anyRows)
	wantFailure(t, err, backend.Unavailable, "more than 5 times")
}

func TestDigest(t *testing.T) {
	sum := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	s := serve(t, func(w http.ResponseWriter, r *http.Request) {
		field := map[string]string{}
		for _, match := range regexp.MustCompile(`(\w+)="?([^",]*)`).FindAllStringSubmatch(r.Header.Get("Authorization"), -1) {
			field[match[1]] = match[2]
		}
		if field["response"] != sum(sum("u", "a, b", "pw"), "n", field["nc"], field["cnonce"], "auth", sum(r.Method, r.RequestURI)) {
			reply(401, "", "WWW-Authenticate", `Basic realm="x", Digest realm="a, b", qop="auth-int, auth", nonce=n`)(w, r)
			return
		}
		fmt.Fprint(w, twoRows)
	})
	client := connect(t, remote.Options{Username: "u", Password: "pw", Digest: true}, s.URL+"/q?a=b")
	mustSelect(t, client, anyRows)
	mustSelect(t, client, anyRows)
	wantCount(t, "requests", &s.requests, 3)
	_, err := selectAll(t, connect(t, remote.Options{Username: "u", Password: "wrong", Digest: true}, s.URL), anyRows)
	wantFailure(t, err, backend.Unavailable, "status 401")
}

func TestPrivateCAAndClientCertificate(t *testing.T) {
	secure := func(next http.HandlerFunc, identified *atomic.Int64) *server {
		s := unstarted(t, func(w http.ResponseWriter, r *http.Request) {
			identified.Add(int64(len(r.TLS.PeerCertificates)))
			next(w, r)
		})
		s.TLS = &tls.Config{ClientAuth: tls.RequestClientCert}
		s.StartTLS()
		return s
	}
	var atOwn, atOther atomic.Int64
	own := secure(reply(307, "", "Location", secure(reply(200, twoRows), &atOther).URL), &atOwn)
	save := func(kind string, content []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		text := "\ufeff" + strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: content})), "\n", "\r\n")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	key, err := x509.MarshalPKCS8PrivateKey(own.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	certificate := save("CERTIFICATE", own.Certificate().Raw)
	mustSelect(t, connect(t, remote.Options{CAFile: certificate, CertFile: certificate, KeyFile: save("PRIVATE KEY", key)}, own.URL), anyRows)
	wantCount(t, "certificates at the backend", &atOwn, 1)
	wantCount(t, "certificates after the redirect", &atOther, 0)
	_, err = selectAll(t, connect(t, remote.Options{Retries: remote.NoRetries}, own.URL), anyRows)
	wantFailure(t, err, backend.Unavailable, "certificate")
}

func TestBadOptions(t *testing.T) {
	good := []string{"http://127.0.0.1/"}
	for want, options := range map[string]remote.Options{
		"needs a URL": {}, "http://": {URLs: []string{"ftp://127.0.0.1/"}}, "malformed": {URLs: []string{"http://u:s3cret%@127.0.0.1/"}},
		"line break": {URLs: good, Bearer: "s3cret\n"}, "only one": {URLs: good, Bearer: "s3cret", Username: "u"},
		"dialect": {URLs: good, Dialect: "other"}, "negative": {URLs: good, RowCap: -1}, "no PEM": {URLs: good, CAFile: "client.go"},
	} {
		if _, err := remote.New(options); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
