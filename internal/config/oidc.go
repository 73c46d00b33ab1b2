package config

import "slices"

// OIDC names an OpenID Connect issuer whose tokens are accepted.
type OIDC struct {
	Issuer   string  `toml:"issuer"`
	Audience string  `toml:"audience"`
	Grants   []Grant `toml:"grant"`
}

// Grant gives rights to the tokens in which a claim has a value, or to all if it names no claim.
type Grant struct {
	Claim    string   `toml:"claim"`
	Value    string   `toml:"value"`
	Rights   []string `toml:"rights" oneof:"read write admin"`
	Backends []string `toml:"backends"`
}

func (g *Grant) setDefaults() { g.Rights = []string{"read"} }

// HasAccounts reports whether anyone can sign in.
func (c *Config) HasAccounts() bool { return len(c.Clients) > 0 || c.OIDC.Issuer != "" }

func checkOIDC(c *Config, r *report) {
	o := &c.OIDC
	if o.Issuer == "" && o.Audience == "" && o.Grants == nil {
		return
	}
	if u := checkURL(r, "oidc.issuer", o.Issuer); u != nil && u.Scheme != "https" && !slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, u.Hostname()) {
		r.add("oidc.issuer", "an issuer on another machine needs https, since its keys decide who gets in")
	}
	if o.Audience == "" || len(o.Grants) == 0 {
		r.add("oidc", "needs an audience, and at least one [[oidc.grant]]")
	}
	for i, grant := range o.Grants {
		key := item("oidc.grant", i)
		if (grant.Claim == "") != (grant.Value == "") {
			r.add(key, "claim and value must be set together")
		}
		checkVisible(c, r, key+".backends", grant.Backends, grant.Rights)
	}
}

// checkVisible checks the backends that someone with certain rights is to see. Nil is all.
func checkVisible(c *Config, r *report, key string, visible, rights []string) {
	var names []string
	for _, b := range c.Backends {
		names = append(names, b.Name)
	}
	for i, name := range visible {
		if !slices.Contains(names, name) {
			r.add(item(key, i), "there is no backend named %q%s", name, suggestion(name, names))
		}
	}
	switch {
	case visible != nil && len(visible) == 0:
		r.add(key, "name at least one backend, or leave the key out for all")
	case visible != nil && slices.Contains(rights, "admin"):
		r.add(key, "the admin right shows the traffic and metrics of all backends, so it does not go with this key")
	}
}
