package remote

import (
	"cmp"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"hash"
	"slices"
	"strings"
	"sync"
)

// digest answers the challenges of RFC 7616. It keeps the last one, so that
// only the first request takes two round trips.
type digest struct {
	user, password string

	mutex     sync.Mutex
	challenge challenge
	count     uint32
}

// challenge holds the parameters of a Digest challenge, by lower-case name.
type challenge map[string]string

// accept takes the first challenge that it can answer, and reports whether there is one.
func (d *digest) accept(headers [][]byte) bool {
	for _, header := range headers {
		for _, offer := range parseChallenges(string(header)) {
			if offer.hasher() != nil && offer["nonce"] != "" && (offer["qop"] == "" || offer.offersAuth()) {
				d.mutex.Lock()
				defer d.mutex.Unlock()
				if offer["nonce"] != d.challenge["nonce"] {
					d.count = 0
				}
				d.challenge = offer
				return true
			}
		}
	}
	return false
}

// authorize returns nil until there has been a challenge.
func (d *digest) authorize(method, target string) []byte {
	d.mutex.Lock()
	d.count++
	offer, count := d.challenge, d.count
	d.mutex.Unlock()
	if offer == nil {
		return nil
	}
	return d.answer(offer, method, target, fmt.Sprintf("%08x", count), rand.Text())
}

func (d *digest) answer(offer challenge, method, target, count, clientNonce string) []byte {
	sum := func(parts ...string) string {
		h := offer.hasher()
		h.Write([]byte(strings.Join(parts, ":")))
		return hex.EncodeToString(h.Sum(nil))
	}
	nonce, algorithm := offer["nonce"], cmp.Or(offer["algorithm"], "MD5")
	login := sum(d.user, offer["realm"], d.password)
	if strings.HasSuffix(strings.ToLower(algorithm), "-sess") {
		login = sum(login, nonce, clientNonce)
	}
	out := fmt.Appendf(nil, "Digest username=%s, realm=%s, nonce=%s, uri=%s, algorithm=%s",
		quote(d.user), quote(offer["realm"]), quote(nonce), quote(target), algorithm)
	if opaque, ok := offer["opaque"]; ok {
		out = fmt.Appendf(out, ", opaque=%s", quote(opaque))
	}
	if !offer.offersAuth() {
		return fmt.Appendf(out, ", response=%s", quote(sum(login, nonce, sum(method, target))))
	}
	response := sum(login, nonce, count, clientNonce, "auth", sum(method, target))
	return fmt.Appendf(out, ", qop=auth, nc=%s, cnonce=%s, response=%s", count, quote(clientNonce), quote(response))
}

func (c challenge) hasher() hash.Hash {
	switch strings.ToLower(c["algorithm"]) {
	case "", "md5", "md5-sess":
		return md5.New()
	case "sha-256", "sha-256-sess":
		return sha256.New()
	case "sha-512-256", "sha-512-256-sess":
		return sha512.New512_256()
	}
	return nil
}

func (c challenge) offersAuth() bool {
	return slices.Contains(strings.Split(strings.ReplaceAll(c["qop"], " ", ""), ","), "auth")
}

func quote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// parseChallenges returns the Digest challenges of a WWW-Authenticate header, which may list other schemes too.
func parseChallenges(text string) []challenge {
	var all []challenge
	var current challenge
	for {
		text = strings.TrimLeft(text, ", \t")
		end := strings.IndexAny(text, "=, \t")
		if end < 0 {
			return all
		}
		name := strings.ToLower(text[:end])
		rest, isParameter := strings.CutPrefix(strings.TrimLeft(text[end:], " \t"), "=")
		switch text = rest; {
		case isParameter:
			var value string
			if value, text = cutValue(strings.TrimLeft(text, " \t")); current != nil {
				current[name] = value
			}
		case name == "digest":
			current = challenge{}
			all = append(all, current)
		default:
			current = nil
		}
	}
}

func cutValue(text string) (value, rest string) {
	if !strings.HasPrefix(text, `"`) {
		value, rest, _ = strings.Cut(text, ",")
		return strings.TrimSpace(value), rest
	}
	var unquoted []byte
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			return string(unquoted), text[i+1:]
		}
		if text[i] == '\\' && i+1 < len(text) {
			i++
		}
		unquoted = append(unquoted, text[i])
	}
	return "", ""
}
