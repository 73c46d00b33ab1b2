package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// referee starts Oxigraph endpoints, and compares a federator's answers with those of one store.
const referee = "../shared/referee/referee"

// outcome is one query of a referee's run.
type outcome struct {
	Name, Verdict string
	Ms, FloorMs   float64
	Requests      int
}

type total struct {
	right, requests int
	ms, floorMs     float64
}

func totalOf(outcomes []outcome) (t total) {
	for _, o := range outcomes {
		if o.Verdict == "right" {
			t = total{t.right + 1, t.requests + o.Requests, t.ms + o.Ms, t.floorMs + o.FloorMs}
		}
	}
	return t
}

// typicalRatio compares the times without the query that the one store is slowest at, which can outweigh all others.
func typicalRatio(outcomes []outcome) float64 {
	t, slowest := totalOf(outcomes), slices.MaxFunc(outcomes, func(a, b outcome) int { return cmp.Compare(a.FloorMs, b.FloorMs) })
	return (t.ms - slowest.Ms) / (t.floorMs - slowest.FloorMs)
}

// judge runs the referee. Wrong answers are in the outcomes, and no error.
func (w *workshop) judge(args ...string) (outcomes []outcome, err error) {
	path := filepath.Join(w.dir, "outcomes.json")
	defer os.Remove(path)
	_, failure := output(referee, append(args, "--json", path, "--runs", "3")...)
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", err, failure)
	}
	return outcomes, json.Unmarshal(text, &outcomes)
}

func shop(w *workshop) error {
	printHeader("Seed", "Right", "Requests", "Time", "One store", "Ratio", "Without its slowest", "Comunica right", "Comunica's time", "Ours on those", "Ratio")
	for seed := 1; seed <= 3; seed++ {
		ours, err := w.judge("shop", "--seed", strconv.Itoa(seed), "--gateway", w.binary)
		if err != nil {
			return err
		}
		theirs, err := w.judge("shop", "--seed", strconv.Itoa(seed), "--peer", "comunica", "--timeout", "20")
		if err != nil {
			return err
		}
		t, peer, same := totalOf(ours), totalOf(theirs), 0.0
		for i, o := range theirs {
			if o.Verdict == "right" {
				same += ours[i].Ms
			}
		}
		fmt.Printf("| %d | %d of %d | %d | %.0f ms | %.0f ms | %.2f | %.2f | %d | %.0f ms | %.0f ms | %.0f |\n",
			seed, t.right, len(ours), t.requests, t.ms, t.floorMs, t.ms/t.floorMs, typicalRatio(ours), peer.right, peer.ms, same, peer.ms/same)
	}
	return nil
}

func largeShop(w *workshop) error {
	ours, err := w.judge("shop", "--size", "200", "--gateway", w.binary)
	if err != nil {
		return err
	}
	t := totalOf(ours)
	printHeader("Right", "Requests", "Time", "One store", "Ratio", "Without its slowest")
	fmt.Printf("| %d of %d | %d | %.0f ms | %.0f ms | %.2f | %.2f |\n", t.right, len(ours), t.requests, t.ms, t.floorMs, t.ms/t.floorMs, typicalRatio(ours))
	return nil
}

func delayedShop(w *workshop) error {
	quick, err := w.judge("shop", "--gateway", w.binary)
	if err != nil {
		return err
	}
	slow, err := w.judge("shop", "--delay", "50", "--gateway", w.binary)
	if err != nil {
		return err
	}
	worst := 0
	for i := range slow {
		if slow[i].Ms-quick[i].Ms > slow[worst].Ms-quick[worst].Ms {
			worst = i
		}
	}
	printHeader("Right", "Largest increase", "Query")
	fmt.Printf("| %d of %d | %.0f ms | `%s` |\n", totalOf(slow).right, len(slow), slow[worst].Ms-quick[worst].Ms, filepath.Base(slow[worst].Name))
	return nil
}

// withoutFilters starts the gateway as the referee starts a peer, with catalogs that have no term filters.
const withoutFilters = `#!/bin/sh
config=%[1]s/peer.toml
printf 'listen = "127.0.0.1:%%s"\ndata_dir = "peer"\n[cache]\nenabled = false\n[catalog]\nlevel = "schema"\n' "$1" >"$config"
shift
n=0
for url; do printf '[[backend]]\nname = "b%%s"\nurl = "%%s"\n' $((n += 1)) "$url" >>"$config"; done
exec %[2]s serve --config "$config"
`

func oneNamespace(w *workshop) error {
	suite, err := filepath.Abs("bench/mondial.mjs")
	if err != nil {
		return err
	}
	peer, err := w.write("peer.sh", fmt.Sprintf(withoutFilters, w.dir, w.binary))
	if err != nil {
		return err
	}
	on, err := w.judge(suite, "--gateway", w.binary)
	if err != nil {
		return err
	}
	off, err := w.judge(suite, "--peer", peer)
	if err != nil {
		return err
	}
	printHeader("Query", "Answers", "Requests with filters", "Without", "Time with filters", "Without")
	for i, o := range on {
		fmt.Printf("| `%s` | %s, %s | %d | %d | %.1f ms | %.1f ms |\n", filepath.Base(o.Name), o.Verdict, off[i].Verdict, o.Requests, off[i].Requests, o.Ms, off[i].Ms)
	}
	return nil
}
