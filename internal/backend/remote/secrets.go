package remote

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"html"
	"net/url"
	"slices"
	"strings"
)

// secrets are the texts that must not come back out, longest first.
type secrets []string

// add notes a secret as it is and as an error page may escape it.
func (s *secrets) add(secret string) {
	if secret == "" {
		return
	}
	quoted, _ := json.Marshal(secret) // A string always has an encoding.
	*s = append(*s, secret, url.QueryEscape(secret), url.PathEscape(secret), html.EscapeString(secret),
		string(quoted[1:len(quoted)-1]), strings.ReplaceAll(secret, "/", `\/`))
	slices.SortFunc(*s, func(a, b string) int {
		if len(a) != len(b) {
			return len(b) - len(a)
		}
		return strings.Compare(a, b)
	})
	*s = slices.Compact(*s)
}

// addHeader also notes what follows a scheme such as "Bearer", and a Basic password.
func (s *secrets) addHeader(value string) {
	const shortest = 4
	if len(value) < shortest {
		return
	}
	s.add(value)
	scheme, token, _ := strings.Cut(value, " ")
	if len(token) >= shortest {
		s.add(token)
	}
	if login, err := base64.StdEncoding.DecodeString(token); err == nil && strings.EqualFold(scheme, "Basic") {
		_, password, _ := strings.Cut(string(login), ":")
		s.add(password)
	}
}

// addParameters notes those parameters of a URL whose names suggest a secret.
func (s *secrets) addParameters(parameters url.Values) {
	for name, values := range parameters {
		if containsAny(strings.ToLower(name), "key", "token", "secret", "pass", "auth", "sig") {
			for _, value := range values {
				s.add(value)
			}
		}
	}
}

// with returns s and a client's forwarded Authorization.
func (s secrets) with(forwarded string) secrets {
	if forwarded != "" {
		s = slices.Clone(s)
		s.addHeader(forwarded)
	}
	return s
}

func (s secrets) hide(text string) string {
	if len(s) == 0 {
		return text
	}
	pairs := make([]string, 0, 2*len(s))
	for _, secret := range s {
		pairs = append(pairs, secret, "[redacted]")
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

func (s secrets) occurIn(text []byte) bool {
	return slices.ContainsFunc(s, func(secret string) bool { return bytes.Contains(text, []byte(secret)) })
}

func containsAny(text string, parts ...string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(text, part) })
}
