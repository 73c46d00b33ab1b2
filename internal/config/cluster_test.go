package config

import (
	"strings"
	"testing"
)

func TestCluster(t *testing.T) {
	const backend, server = "\n[[backend]]\nname = \"a\"\nurl = \"http://localhost/sparql\"\n", "nats = \"nats://localhost\"\n"
	for keys, want := range map[string]string{
		"":                                    "",
		server:                                "",
		`nats = "nats://a:1, tls://b:2"`:      "",
		`nats = ["nats://a", "nats://u:p@b"]`: "",
		`nats = []`:                           "needs nats",
		`prefix = "films"`:                    "needs nats",
		`nats = ""`:                           "expected a URL",
		`nats = "localhost:4222"`:             "expected a URL",
		`nats = "http://u:hunter2@localhost"`: "expected a URL",
		server + `prefix = "a.b"`:             "cluster.prefix",
		server + `replicas = 6`:               "cluster.replicas",
		server + `lease = "10ms"`:             "cluster.lease",
		server + `spool_size = 100`:           "cluster.spool_size",
		server + `password = "hunter2"`:       "needs a username",
		server + `credentials = "no.creds"`:   "cluster.credentials",
		server + `cert = "cert.pem"`:          "must be set together",
	} {
		c, err := Parse("[cluster]\n"+keys+backend, t.TempDir())
		switch {
		case want == "" && (err != nil || c.Cluster.Enabled() != (keys != "")):
			t.Errorf("%s: %v", keys, err)
		case want != "" && (err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2")):
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
