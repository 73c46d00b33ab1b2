package access

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
)

// AllowList holds the SERVICE targets that may be reached. An entry is a URL, which matches
// exactly, or a URL ending in "/*", which matches every path below it.
type AllowList []string

// Allows compares parsed URLs, so that no spelling of another host or path passes for a listed one.
func (list AllowList) Allows(target string) bool {
	wanted, ok := normalise(target)
	return ok && slices.ContainsFunc(list, func(entry string) bool {
		prefix, open := strings.CutSuffix(entry, "*")
		allowed, ok := normalise(prefix)
		if open {
			return ok && wanted.origin == allowed.origin && strings.HasPrefix(wanted.path, allowed.path) && wanted.query == ""
		}
		return ok && wanted == allowed
	})
}

// AllowsRedirect is Allows for a Location header, which often repeats the request's parameters.
func (list AllowList) AllowsRedirect(target string) bool {
	bare, _, _ := strings.Cut(target, "?")
	return list.Allows(target) || list.Allows(bare)
}

type location struct{ origin, path, query string }

func normalise(text string) (location, bool) {
	u, err := url.Parse(text)
	if err != nil || u.User != nil || u.Hostname() == "" || strings.Contains(text, "#") {
		return location{}, false
	}
	defaultPort := map[string]string{"http": "80", "https": "443"}[u.Scheme]
	// Servers differ in how often they decode a path and in what separates its segments.
	if defaultPort == "" || strings.ContainsAny(u.Path, `\%;`) || slices.Contains(strings.Split(u.Path, "/"), "..") {
		return location{}, false
	}
	origin := u.Scheme + "://" + strings.ToLower(u.Hostname()) + " " + cmp.Or(u.Port(), defaultPort)
	return location{origin, cmp.Or(u.EscapedPath(), "/"), u.RawQuery}, true
}
