package mine

import (
	"math"
	"slices"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// Cost is what requests have cost the backends.
type Cost struct {
	Requests     int64   `json:"requests"`
	Rows         int64   `json:"rows"`
	Bytes        int64   `json:"bytes"`
	Milliseconds float64 `json:"time_ms"`
}

func costOf(costs ...backend.Cost) (sum Cost) {
	for _, c := range costs {
		sum.add(Cost{c.Requests, c.Rows, c.Bytes, milliseconds(c.Time)})
	}
	return sum
}

func (c *Cost) add(more Cost) {
	c.Requests, c.Rows, c.Bytes, c.Milliseconds = c.Requests+more.Requests, c.Rows+more.Rows, c.Bytes+more.Bytes, c.Milliseconds+more.Milliseconds
}

// times returns a share of a cost.
func (c Cost) times(share float64) Cost {
	part := func(n int64) int64 { return int64(math.Round(share * float64(n))) }
	return Cost{part(c.Requests), part(c.Rows), part(c.Bytes), math.Round(1000*share*c.Milliseconds) / 1000}
}

// mostClients bounds those that are counted for one shape.
const mostClients = 8

// countClient keeps the frequent clients as the space-saving algorithm does: a new one takes over the count of the rarest.
func countClient(clients []Count, name string) []Count {
	i := slices.IndexFunc(clients, func(c Count) bool { return c.Name == name })
	switch {
	case name == "":
		return clients
	case i < 0 && len(clients) < mostClients:
		i, clients = len(clients), append(clients, Count{Name: strings.Clone(abridge(name, maxKeyBytes))})
	case i < 0:
		i = mostClients - 1
		clients[i].Name = strings.Clone(abridge(name, maxKeyBytes))
	}
	for clients[i].Count++; i > 0 && clients[i].Count > clients[i-1].Count; i-- {
		clients[i], clients[i-1] = clients[i-1], clients[i]
	}
	return clients
}

// cameBackEmpty is for a response that was passed on. Its rows are counted only in JSON and XML, so its size must agree.
func cameBackEmpty(r *capture.Record) bool {
	const largestEmpty = 512
	return len(r.Cost) == 1 && r.Cost[0].Rows == 0 && r.Bytes < largestEmpty
}
