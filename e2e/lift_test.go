package e2e

import (
	"fmt"
	"strings"
	"testing"
)

// liftedFrom runs BGPs through a gateway, and returns how many of them were recovered whole, and how many runs were reported that nobody asked.
func liftedFrom(t *testing.T, server, client string, atOnce bool, bgps ...string) (recovered int, reported, spurious int64) {
	g := startGateway(t, backendTable("films", server, `type = "tpf"`))
	url, arguments := g.url+"/backends/films/fragments", []string{}
	for _, bgp := range bgps {
		arguments = append(arguments, "PREFIX : <"+filmNamespace+"> SELECT * { "+bgp+" }")
	}
	command := nodeCommand([]string{url}, "testdata/tpf-client.cjs", append([]string{client, url}, arguments...)...)
	if atOnce {
		command.Env = append(command.Env, "AT_ONCE=1")
	}
	outputOf(t, command)
	mined := mineCapture(t, g).BGPs
	for _, found := range mined {
		reported += found.Count
		t.Log(found.Count, strings.ReplaceAll(fmt.Sprint(found.Triples), filmNamespace, ""))
	}
	for _, bgp := range bgps {
		patterns := strings.Split(bgp, " . ")
		recovered += int(min(runsOf(subset(patterns, 1<<len(patterns)-1), mined), 1))
	}
	return recovered, reported, reported - int64(recovered)
}

func TestLIFTWithRealClients(t *testing.T) {
	needNodePackages(t, "ldf-client", "@comunica/query-sparql")
	server := startFragmentsServer(t)
	if recovered, _, _ := liftedFrom(t, server, "@comunica/query-sparql", false,
		`?film :genre :genre3 . ?film :director :person123`,
		`?person :bornIn :city3 . :film39 :director ?person`,
		`:person7 :bornIn ?city . ?city :label ?label`,
		`:film5 :director ?person . ?person :bornIn :city5`,
		`?film :genre :genre3 . ?film :director ?person . ?person :bornIn :city13`,
	); recovered < 4 {
		t.Errorf("%d of Comunica's 5 queries were recovered", recovered)
	}
	if recovered, reported, spurious := liftedFrom(t, server, "ldf-client", true,
		`?film :genre :genre3 . ?film :title ?title . ?film :director ?person . ?person :name ?name`,
		`?city :label "City 7"@en . ?person :bornIn ?city . ?film :director ?person`,
		`?film :genre :genre0 . ?film :title ?title`,
		`?person :bornIn :city3 . ?person :name ?name`,
		`?person :name "Person 21" . ?film :director ?person . ?film :genre ?genre`,
	); recovered < 4 || 10*spurious >= reported {
		t.Errorf("%d of 5 queries at once were recovered, and %d of %d BGPs are spurious", recovered, spurious, reported)
	}
}
