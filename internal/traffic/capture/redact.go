package capture

import "strings"

const redacted = "REDACTED"

// Redact removes the credentials from URLs within text, such as the target of
// a SERVICE clause: the user information, and parameters with names like "token".
func Redact(text string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	return redactParameters(redactUsers(text))
}

func redactUsers(text string) string {
	var out []byte
	copied := 0
	for at := indexFrom(text, 0, '@'); at >= 0; at = indexFrom(text, at+1, '@') {
		start := at
		for start > copied && !endsURL(text[start-1]) && text[start-1] != '/' && text[start-1] != '?' && text[start-1] != '#' {
			start--
		}
		if strings.HasSuffix(text[:start], "://") {
			out = append(append(out, text[copied:start]...), redacted...)
			at = lastAtOfAuthority(text, at)
			copied = at
		} else {
			at = lastAtOfAuthority(text, at) // keeps a run of "@" from being scanned once for each
		}
	}
	if out == nil {
		return text
	}
	return string(append(out, text[copied:]...))
}

// lastAtOfAuthority allows for a password that holds an unescaped "@".
func lastAtOfAuthority(text string, at int) int {
	for i := at + 1; i < len(text) && !endsURL(text[i]) && text[i] != '/' && text[i] != '?' && text[i] != '#'; i++ {
		if text[i] == '@' {
			at = i
		}
	}
	return at
}

func redactParameters(text string) string {
	var out []byte
	copied, scanned, inURL := 0, 0, false
	for equals := indexFrom(text, 0, '='); equals >= 0; equals = indexFrom(text, equals+1, '=') {
		if !endsWithSecretName(text[:equals]) {
			continue
		}
		// "?token=" is also how a filter compares a variable.
		for ; scanned < equals; scanned++ {
			inURL = !endsURL(text[scanned]) && (inURL || strings.HasPrefix(text[scanned:], "://"))
		}
		if !inURL {
			continue
		}
		out = append(append(out, text[copied:equals+1]...), redacted...)
		for copied = equals + 1; copied < len(text) && !endsURL(text[copied]) && text[copied] != '&' && text[copied] != '#'; {
			copied++
		}
		equals = copied - 1
	}
	if out == nil {
		return text
	}
	return string(append(out, text[copied:]...))
}

func endsWithSecretName(text string) bool {
	if text == "" || text[len(text)-1] < 'A' {
		return false
	}
	for _, name := range [...]string{"token", "apikey", "api_key", "api-key", "password", "passwd", "secret", "signature", "authorization"} {
		if len(text) >= len(name) && strings.EqualFold(text[len(text)-len(name):], name) {
			return true
		}
	}
	return false
}

func endsURL(c byte) bool { return c <= ' ' || c == '<' || c == '>' || c == '"' }

func indexFrom(text string, from int, c byte) int {
	if i := strings.IndexByte(text[from:], c); i >= 0 {
		return from + i
	}
	return -1
}
