package config

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

// checks lists what is verified once every key has been read. A new section adds its line here.
func checks() []func(*Config, *report) {
	return []func(*Config, *report){
		checkServer,
		checkLimits,
		checkAccess,
		checkClients,
		checkService,
		checkSearch,
		checkConnect,
		checkCluster,
		checkConsole,
		checkRules,
		checkOIDC,
		checkBackends,
	}
}

func checkServer(c *Config, r *report) {
	if err := CheckAddress(c.Listen); err != nil {
		r.add("listen", `expected an address such as "127.0.0.1:8080" or ":8080", found %q`, c.Listen)
	}
	if c.DataDir == "" {
		r.add("data_dir", "must not be empty")
	}
	if c.PublicURL != "" {
		checkURL(r, "public_url", c.PublicURL)
	}
	checkKeyPair(r, "tls", "cert", "key", c.TLS.Cert, c.TLS.Key)
}

// CheckAddress reports whether text has the form of an address to listen on.
func CheckAddress(text string) error {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return err
}

func checkKeyPair(r *report, table, certKey, keyKey string, cert, key Path) {
	switch {
	case cert == "" && key == "":
	case cert == "" || key == "":
		r.add(table, "%s and %s must be set together", certKey, keyKey)
	default:
		if _, err := LoadKeyPair(cert, key); err != nil {
			r.add(child(table, certKey), "%v", err)
		}
	}
}

// LoadKeyPair reads a certificate and its key from PEM files.
func LoadKeyPair(cert, key Path) (tls.Certificate, error) {
	certText, certErr := textfile.ReadFile(string(cert))
	keyText, keyErr := textfile.ReadFile(string(key))
	if err := cmp.Or(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certText, keyText)
}

// checkURL does not quote a URL that it cannot take apart, since it might hold a password.
func checkURL(r *report, key, text string) *url.URL {
	u, err := url.Parse(text)
	switch {
	case err != nil:
		r.add(key, "not a valid URL")
	case u.Scheme != "http" && u.Scheme != "https":
		r.add(key, `a URL must begin with "http://" or "https://"`)
	case u.Hostname() == "":
		r.add(key, "the URL has no host")
	case strings.ContainsAny(text, "# "):
		r.add(key, `a URL must hold neither "#" nor a space`)
	default:
		return u
	}
	return nil
}

func checkLimits(c *Config, r *report) {
	if c.Limits.QueryMemory > c.Limits.TotalMemory {
		r.add("limits.query_memory", "%v is more than limits.total_memory, %v", c.Limits.QueryMemory, c.Limits.TotalMemory)
	}
	if c.Limits.HeaderSize < 4*KiB || c.Limits.HeaderSize > 16*MiB {
		r.add("limits.header_size", "must be between 4KiB and 16MiB")
	}
	if c.Limits.RequestSize > GiB {
		r.add("limits.request_size", "must be at most 1GiB")
	}
	if c.Cache.MaxEntry > min(c.Cache.Size, GiB) {
		r.add("cache.max_entry", "%v is more than cache.size (%v) or 1GiB", c.Cache.MaxEntry, c.Cache.Size)
	}
	if c.Catalog.AuditShare > 1 {
		r.add("catalog.audit_share", "must be between 0 and 1")
	}
	if key := c.Capture.Key; key != "" && len(key) < 16 {
		r.add("capture.key", "must have at least 16 characters")
	}
}

func checkAccess(c *Config, r *report) {
	checkVisible(c, r, "access.anonymous_backends", c.Access.AnonymousBackends, c.Access.Anonymous)
	for i, origin := range c.Access.Origins {
		key := item("access.origins", i)
		if origin == "*" {
			continue
		}
		if u := checkURL(r, key, origin); u != nil && origin != u.Scheme+"://"+u.Host {
			r.add(key, "an origin has no path: write %q", u.Scheme+"://"+u.Host)
		}
	}
}

func checkClients(c *Config, r *report) {
	for i, client := range c.Clients {
		key := item("client", i)
		checkVisible(c, r, key+".backends", client.Backends, client.Rights)
		switch {
		case client.Name == "" || strings.Contains(client.Name, ":"):
			r.add(key+".name", `a client needs a name, without ":"`)
		case slices.ContainsFunc(c.Clients[:i], func(other Client) bool { return other.Name == client.Name }):
			r.add(key+".name", "%q is used twice", client.Name)
		}
		if client.Token == "" && client.Password == "" && !r.faulty[key+".token"] && !r.faulty[key+".password"] {
			r.add(key, "needs a token or a password")
		}
		if client.Token != "" && slices.ContainsFunc(c.Clients[:i], func(other Client) bool { return other.Token == client.Token }) {
			r.add(key+".token", "another client has the same token")
		}
	}
}

func checkSearch(c *Config, r *report) {
	checkPredicates(r, "search.naming_predicates", c.Search.NamingPredicates)
}

func checkConnect(c *Config, r *report) {
	checkPredicates(r, "connect.ignore_predicates", c.Connect.IgnorePredicates)
}

func checkPredicates(r *report, key string, predicates []string) {
	for i, predicate := range predicates {
		if !strings.Contains(predicate, "://") && !strings.HasPrefix(predicate, "urn:") || strings.ContainsAny(predicate, "<> ") {
			r.add(item(key, i), `expected a full IRI such as "http://schema.org/name", found %q`, predicate)
		}
	}
}

func checkService(c *Config, r *report) {
	for i, entry := range c.Service.Allow {
		key := item("service.allow", i)
		target := entry
		if strings.HasSuffix(entry, "/*") {
			target = strings.TrimSuffix(entry, "*")
		}
		if strings.Contains(target, "*") {
			r.add(key, `"*" can only follow the last "/" of a path, as in "https://example.org/data/*"`)
		} else if u := checkURL(r, key, target); u != nil && u.User != nil {
			r.add(key, "a target that needs credentials must be a [[backend]]")
		}
	}
}
