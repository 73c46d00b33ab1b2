// Package tpf holds what the gateway must know of Triple Pattern Fragments:
// how links are moved to the gateway, and which triples of a page are data.
// It does no I/O.
package tpf

import (
	"errors"
	"net/url"
	"slices"
	"strings"
)

// Upstream is the URL of a dataset on a fragments server.
type Upstream struct {
	// location is the URL without user, query and fragment.
	location string
	// fixed holds the URL's own parameters, still encoded. Clients neither see nor change them.
	fixed []string
}

// NewUpstream checks the URL of a dataset's start fragment.
func NewUpstream(address string) (Upstream, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return Upstream{}, errors.New("a fragments server needs an http or https URL")
	}
	path := u.EscapedPath()
	if path == "" {
		path = "/"
	}
	return Upstream{location: u.Scheme + "://" + u.Host + path, fixed: parameters(u.RawQuery)}, nil
}

// Query returns a client's query string without the parameters that the server's URL already has.
func (u Upstream) Query(rawQuery string) string { return strings.Join(u.withoutFixed(rawQuery), "&") }

// URL returns what to ask the server for, given the query string of a client's request.
func (u Upstream) URL(rawQuery string) string {
	return withQuery(u.location, append(slices.Clone(u.fixed), u.withoutFixed(rawQuery)...))
}

func (u Upstream) withoutFixed(rawQuery string) []string {
	return slices.DeleteFunc(parameters(rawQuery), func(pair string) bool {
		return slices.ContainsFunc(u.fixed, func(fixed string) bool { return nameOf(fixed) == nameOf(pair) })
	})
}

func parameters(rawQuery string) []string {
	if rawQuery == "" {
		return nil
	}
	return strings.Split(rawQuery, "&")
}

func nameOf(pair string) string {
	name, _, _ := strings.Cut(pair, "=")
	if decoded, err := url.QueryUnescape(name); err == nil {
		return decoded
	}
	return name
}

func withQuery(location string, pairs []string) string {
	if len(pairs) == 0 {
		return location
	}
	return location + "?" + strings.Join(pairs, "&")
}

// Links moves URLs from a server to the gateway.
type Links struct {
	upstream Upstream
	public   string
}

// Via returns the Links for clients that reach the dataset at the URL public, which has no query.
func (u Upstream) Via(public string) Links { return Links{u, public} }

// move maps a URL or a URI template of the dataset, which the server may also
// know by the location alias. It reports false for any other text.
func (l Links) move(link, alias string) (string, bool) {
	location, rest := splitLocation(link)
	if !sameLocation(location, l.upstream.location) && (alias == "" || !sameLocation(location, alias)) {
		return link, false
	}
	if !strings.HasPrefix(rest, "?") || len(l.upstream.fixed) == 0 {
		return l.public + rest, true
	}
	query, tail := rest[1:], ""
	if end := strings.IndexAny(query, "#{"); end >= 0 {
		query, tail = query[:end], query[end:]
	}
	pairs := l.upstream.withoutFixed(query)
	if len(pairs) == 0 && strings.HasPrefix(tail, "{&") {
		tail = "{?" + tail[2:]
	}
	return withQuery(l.public, pairs) + tail, true
}

func splitLocation(link string) (location, rest string) {
	if end := strings.IndexAny(link, "?#{"); end >= 0 {
		return link[:end], link[end:]
	}
	return link, ""
}

// sameLocation disregards the scheme, since a server behind TLS often does not know of it.
func sameLocation(a, b string) bool {
	if a == b {
		return true
	}
	hostA, pathA := hostAndPath(a)
	hostB, pathB := hostAndPath(b)
	return hostA != "" && pathA == pathB && strings.EqualFold(hostA, hostB)
}

func hostAndPath(location string) (host, path string) {
	rest, ok := strings.CutPrefix(location, "http://")
	defaultPort := ":80"
	if !ok {
		if rest, ok = strings.CutPrefix(location, "https://"); !ok {
			return "", ""
		}
		defaultPort = ":443"
	}
	host, path, _ = strings.Cut(rest, "/")
	return strings.TrimSuffix(host, defaultPort), strings.TrimSuffix(path, "/")
}
