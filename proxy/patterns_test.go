package proxy

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/sparqltest"
)

// Each backend has all classes and predicates, and gives its classes different predicates.
func TestPatternIndexSavesRequests(t *testing.T) {
	t.Parallel()
	const backends, classes, predicates = 4, 5, 6
	random, tables := rand.New(rand.NewPCG(1, 1)), ""
	var servers []*sparqltest.Server
	for b := range backends {
		var data strings.Builder
		for class := range classes {
			for _, p := range []int{(class + b) % predicates, (class + b + 1) % predicates, random.IntN(predicates)} {
				target := random.IntN(classes)
				for i := range 10 {
					fmt.Fprintf(&data, "<http://b%d/c%d-%d> a <v:C%[2]d> ; <v:p%[4]d> <http://b%[1]d/c%[5]d-%[6]d> .\n", b, class, i, p, target, random.IntN(10))
				}
			}
		}
		servers = append(servers, sparqltest.ServeTriG(t, data.String()))
		tables += backendTable(fmt.Sprint("b", b), servers[b].URL)
	}
	requests := func() (sum int64) {
		for _, server := range servers {
			sum += int64(len(server.Queries()))
			server.Reset()
		}
		return sum
	}
	var workload []string
	for len(workload) < 40 {
		pattern := fmt.Sprintf([]string{"?x a <v:C%d> ; <v:p%d> ?y ; <v:p%d> ?z", "?x a <v:C%d> ; <v:p%d> ?y . ?y <v:p%d> ?z", "?x a <v:C%d> ; <v:p%d> ?y . ?y a <v:C%d>"}[random.IntN(3)],
			random.IntN(classes), random.IntN(predicates), random.IntN(classes))
		workload = append(workload, "SELECT * { "+pattern+" }")
	}
	dir, configuration := t.TempDir(), "catalog.audit_share = 0\n"+noCache+tables
	r := startRigIn(t, dir, configuration)
	harvest := requests()
	// Only queries that have an answer count: the others flatter any index.
	workload = slices.DeleteFunc(workload, func(text string) bool { return !strings.Contains(r.query(text).want(200).body, "http://b") })
	r.stop()
	if err := os.RemoveAll(filepath.Join(dir, "data", "catalogs")); err != nil {
		t.Fatal(err)
	}
	requests()
	r = startRigIn(t, dir, configuration)
	upkeep := requests() - harvest
	before := r.mined()
	r = startRigIn(t, dir, configuration)
	requests()
	for _, text := range workload {
		r.query(text).want(200, "http://b")
	}
	sent, spared := requests(), int64(0)
	for _, use := range r.mined().Backends {
		spared += use.Spared
	}
	for _, use := range before.Backends {
		spared -= use.Spared
	}
	t.Logf("%d queries took %d requests, and %d were spared; the index added %d requests to a harvest of %d", len(workload), sent, spared, upkeep, harvest)
	if len(workload) < 10 || 5*spared < sent+spared || sent+spared > int64(backends*len(workload)) || 2*upkeep > harvest {
		t.Fail()
	}
}
