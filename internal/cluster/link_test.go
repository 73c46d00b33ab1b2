package cluster

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/natstest"
)

func TestOrdinarySetUpsAreServed(t *testing.T) {
	for name, settings := range map[string]string{
		"a lone server with a cluster's name": "cluster { name: lone }",
		"an account that demands sizes":       "accounts { A { jetstream { max_bytes_required: true, max_file: 1G }, users: [{user: u, password: p}] } }\nno_auth_user: u",
	} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "nats.conf")
			check(t, os.WriteFile(file, []byte(settings), 0o600))
			options := optionsFor(natstest.Start(t, func(o *server.Options) { check(t, o.ProcessConfigFile(file)) }).URL)
			check(t, Check(t.Context(), options))
			options.Prefix, options.Replicas = "other", 5
			if err := Check(t.Context(), options); err == nil {
				t.Error("five replicas on one server pass the check")
			}
		})
	}
}
