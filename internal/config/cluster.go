package config

import (
	"net/url"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Cluster joins gateways through NATS JetStream. Without NATS, the gateway stands alone.
type Cluster struct {
	NATS      []string      `toml:"nats"`
	Prefix    string        `toml:"prefix"`
	Replicas  int           `toml:"replicas"`
	Lease     time.Duration `toml:"lease"`
	SpoolSize Size          `toml:"spool_size"`

	Username    string `toml:"username"`
	Password    Secret `toml:"password"`
	Token       Secret `toml:"token"`
	Credentials Path   `toml:"credentials"`
	CA          Path   `toml:"ca"`
	Cert        Path   `toml:"cert"`
	Key         Path   `toml:"key"`
}

func defaultCluster() Cluster {
	return Cluster{Prefix: DefaultClusterPrefix, Lease: DefaultLease, SpoolSize: DefaultSpoolBytes}
}

// Enabled reports whether the gateway is one of several.
func (c *Cluster) Enabled() bool { return len(c.NATS) > 0 }

// SpoolDir is the folder of the capture records that are on their way to NATS.
func (c *Config) SpoolDir() string { return filepath.Join(string(c.DataDir), "spool") }

var clusterPrefix = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

func checkCluster(c *Config, r *report) {
	settings := &c.Cluster
	// A gateway that stood alone by mistake would hide its writes from the others.
	if !settings.Enabled() && (c.Sets("cluster.nats") || settings.differsFromDefault()) {
		r.add("cluster", `needs nats, such as "nats://localhost:4222"`)
	}
	for i, server := range settings.NATS {
		checkNATSURL(r, item("cluster.nats", i), server)
	}
	if !clusterPrefix.MatchString(settings.Prefix) {
		r.add("cluster.prefix", `must be 1 to 64 letters, digits, "-" or "_"`)
	}
	if settings.Replicas > 5 {
		r.add("cluster.replicas", "must be at most 5")
	}
	if settings.Lease < time.Second || settings.Lease > time.Minute {
		r.add("cluster.lease", "must be between 1s and 1m")
	}
	if settings.SpoolSize < MiB {
		r.add("cluster.spool_size", "must be at least 1MiB")
	}
	settings.checkCredentials(r)
}

func (c *Cluster) differsFromDefault() bool { return !reflect.DeepEqual(*c, defaultCluster()) }

func (c *Cluster) checkCredentials(r *report) {
	if c.Password != "" && c.Username == "" {
		r.add("cluster.password", "needs a username")
	}
	if c.Credentials != "" {
		checkFile(r, "cluster.credentials", c.Credentials)
	}
	if c.CA != "" {
		checkFile(r, "cluster.ca", c.CA)
	}
	checkKeyPair(r, "cluster", "cert", "key", c.Cert, c.Key)
}

// checkNATSURL does not quote the URL, which might hold a password. It takes several with commas between them, as NATS's own tools do.
func checkNATSURL(r *report, key, text string) {
	for server := range strings.SplitSeq(text, ",") {
		u, err := url.Parse(strings.TrimSpace(server))
		if err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) {
			r.add(key, `expected a URL such as "nats://localhost:4222" or "tls://nats.example.org:4222"`)
		}
	}
}
