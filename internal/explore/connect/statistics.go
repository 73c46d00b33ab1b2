package connect

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
	"github.com/sparqlsieve/sparqlsieve/internal/query/build"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/iri"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (

	// statisticsRows bounds each of the queries behind the statistics.
	statisticsRows = 50_000
	statisticsTTL  = 10 * time.Minute
)

// statistics is what the weights need to know of the whole federation. It does not change.
type statistics struct {
	classes, properties hierarchy
	// triples counts the triples of each predicate.
	triples map[string]float64
	// rough is set if something could not be read.
	rough bool

	generation uint64
	read       time.Time
}

type statisticsCache struct {
	// loading lets one search read the statistics while the others wait.
	loading sync.Mutex
	latest  *statistics
}

// get never fails: statistics only steer the search, so it can do with rough ones.
func (c *statisticsCache) get(ctx context.Context, s *search) *statistics {
	if s.Private {
		return s.readStatistics(ctx)
	}
	c.loading.Lock()
	defer c.loading.Unlock()
	if c.latest != nil && c.latest.generation == s.Catalogs.Generation() && time.Since(c.latest.read) < statisticsTTL {
		return c.latest
	}
	read := s.readStatistics(ctx)
	if ctx.Err() == nil {
		c.latest = read
	}
	return read
}

func (s *search) readStatistics(ctx context.Context) *statistics {
	ctx, cancel := context.WithTimeout(ctx, s.Limits.Time/5)
	defer cancel()
	read := &statistics{triples: map[string]float64{}, generation: s.Catalogs.Generation(), read: time.Now()}
	var work sync.WaitGroup
	var rough atomic.Bool
	rowsOf := func(source backend.Backend, query *sparql.Query) [][]rdf.Term {
		rows, err := s.ask(ctx, source, build.Limit(query, statisticsRows))
		if err != nil || len(rows) == statisticsRows {
			rough.Store(true)
		}
		return rows
	}
	work.Go(func() { read.classes = hierarchyOf(rowsOf(s.Federation, parentsQuery(iri.RDFS+"subClassOf"))) })
	work.Go(func() {
		read.properties = hierarchyOf(rowsOf(s.Federation, parentsQuery(iri.RDFS+"subPropertyOf")))
	})
	counted := make([]map[string]int64, len(s.Members))
	for i, member := range s.Members {
		if known := s.Catalogs.Summary(member.Name()); known != nil {
			counted[i] = known.Scopes[0].Sizes()
			for predicate, size := range known.Scopes[1].Sizes() {
				counted[i][predicate] = max(counted[i][predicate], size)
			}
		} else if !s.Private {
			work.Go(func() {
				var err error
				if counted[i], err = harvest.Census(ctx, member, build.AnyTriple()); err != nil {
					rough.Store(true)
				}
			})
		}
	}
	work.Wait()
	for _, sizes := range counted {
		for predicate, size := range sizes {
			read.triples[predicate] += float64(size)
		}
	}
	read.rough = rough.Load()
	return read
}

func hierarchyOf(rows [][]rdf.Term) hierarchy {
	sortRows(rows)
	var pairs [][2]string
	for _, row := range rows {
		if row[0] != row[1] {
			pairs = append(pairs, [2]string{row[0].Value(), row[1].Value()})
		}
	}
	return newHierarchy(pairs)
}
