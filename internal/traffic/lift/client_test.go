package lift_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/lift"
)

func run(opts lift.Options, requests []lift.Request) []lift.BGP {
	var found []lift.BGP
	m := lift.New(opts, func(bgp lift.BGP) { found = append(found, bgp) })
	for _, r := range requests {
		m.Add(r)
	}
	m.Flush()
	return found
}

// triples reads "s p o . s p o".
func triples(text string) lift.BGP {
	var all lift.BGP
	for words := range slices.Chunk(strings.Fields(strings.ReplaceAll(text, " .", "")), 3) {
		all = append(all, [3]string(words))
	}
	return all
}

// canonical tries every order of a small BGP, so that tests need not trust the miner's own naming.
func canonical(bgp lift.BGP) string {
	if len(bgp) > 6 {
		return fmt.Sprint(bgp)
	}
	best := ""
	var permute func(done int)
	permute = func(done int) {
		for i := done; i < len(bgp); i++ {
			bgp[done], bgp[i] = bgp[i], bgp[done]
			permute(done + 1)
			bgp[done], bgp[i] = bgp[i], bgp[done]
		}
		if done < len(bgp) {
			return
		}
		var words, vars []string
		for _, triple := range bgp {
			for _, word := range triple {
				if word[0] == '?' {
					if !slices.Contains(vars, word) {
						vars = append(vars, word)
					}
					word = fmt.Sprint("?", slices.Index(vars, word))
				}
				words = append(words, word)
			}
		}
		if text := strings.Join(words, " "); best == "" || text < best {
			best = text
		}
	}
	permute(0)
	return best
}

func canonicals(bgps []lift.BGP) []string {
	var texts []string
	for _, bgp := range bgps {
		texts = append(texts, canonical(bgp))
	}
	slices.Sort(texts)
	return texts
}

// client follows the usual algorithm: count every remaining pattern, loop over the smallest, and recurse.
type client struct {
	data     lift.BGP
	pageSize int
	// limit ends the query after so many solutions, if it is positive.
	limit, solutions int
	log              []lift.Request
}

func (c *client) query(bgp lift.BGP) []lift.Request {
	c.log, c.solutions = nil, 0
	c.fetch([3]string{"?s", "?p", "?o"}, 1)
	c.join(bgp)
	return c.log
}

func (c *client) fetch(triple [3]string, page int) (rows lift.BGP, total int) {
	var pattern [3]string
	for i, word := range triple {
		if word[0] != '?' {
			pattern[i] = word
		}
	}
	for _, t := range c.data {
		if (pattern[0] == "" || pattern[0] == t[0]) && (pattern[1] == "" || pattern[1] == t[1]) && (pattern[2] == "" || pattern[2] == t[2]) {
			if total++; total > (page-1)*c.pageSize && total <= page*c.pageSize {
				rows = append(rows, t)
			}
		}
	}
	c.log = append(c.log, lift.Request{Fragment: capture.Fragment{Pattern: pattern, Page: page, More: total > page*c.pageSize, Triples: rows}})
	return rows, total
}

func (c *client) join(bgp lift.BGP) {
	if len(bgp) == 0 {
		c.solutions++
		return
	}
	var rows lift.BGP
	best, smallest := -1, 0
	for i, triple := range bgp {
		if first, total := c.fetch(triple, 1); best < 0 || total < smallest {
			best, smallest, rows = i, total, first
		}
	}
	for page := 1; len(rows) > 0; page++ {
		for _, row := range rows {
			if c.limit > 0 && c.solutions >= c.limit {
				return
			}
			c.join(substitute(slices.Delete(slices.Clone(bgp), best, best+1), bgp[best], row))
		}
		if rows = nil; page*c.pageSize < smallest {
			rows, _ = c.fetch(bgp[best], page+1)
		}
	}
}

func substitute(bgp lift.BGP, pattern, row [3]string) lift.BGP {
	for i := range bgp {
		for position, word := range bgp[i] {
			if at := slices.Index(pattern[:], word); at >= 0 {
				bgp[i][position] = row[at]
			}
		}
	}
	return bgp
}

// town is a small world, in which the first pages of all patterns overlap.
func town(random *rand.Rand, people int) lift.BGP {
	var data lift.BGP
	add := func(s, p, o string) {
		if t := [3]string{s, p, o}; !slices.Contains(data[max(0, len(data)-12):], t) {
			data = append(data, t)
		}
	}
	some := func(kind string, of int) string { return fmt.Sprint(kind, random.IntN(of)) }
	for i := range people {
		person := fmt.Sprint("person", i)
		add(person, "type", "Person")
		add(person, "name", fmt.Sprintf(`"name%d"`, i))
		add(person, "age", `"`+some("", 60)+`"`)
		add(person, "livesIn", some("city", 8))
		add(person, "worksAt", some("firm", 12))
		for range 1 + random.IntN(3) {
			add(person, "knows", some("person", people))
		}
		if i%3 == 0 {
			add(person, "type", "Player")
			add(person, "plays", some("game", 3))
		}
	}
	for i := range 12 {
		add(fmt.Sprint("firm", i), "basedIn", fmt.Sprint("city", i%8))
		add(fmt.Sprint("firm", i), "name", fmt.Sprintf(`"firm%d"`, i))
	}
	for i := range 8 {
		add(fmt.Sprint("city", i), "name", fmt.Sprintf(`"city%d"`, i))
	}
	return data
}

// timed spaces requests evenly.
func timed(requests []lift.Request, every time.Duration) []lift.Request {
	for i := range requests {
		requests[i].Time = time.Unix(0, 0).Add(time.Duration(i) * every)
	}
	return requests
}
