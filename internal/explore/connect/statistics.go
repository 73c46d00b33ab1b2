package connect

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/backend"
	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/data"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

const (
	rdfsNamespace = "http://www.w3.org/2000/01/rdf-schema#"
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
		rows, err := s.ask(ctx, source, limit(query, statisticsRows))
		if err != nil || len(rows) == statisticsRows {
			rough.Store(true)
		}
		return rows
	}
	work.Go(func() { read.classes = hierarchyOf(rowsOf(s.Federation, parentsQuery(rdfsNamespace+"subClassOf"))) })
	work.Go(func() {
		read.properties = hierarchyOf(rowsOf(s.Federation, parentsQuery(rdfsNamespace+"subPropertyOf")))
	})
	counted := make([][][]rdf.Term, len(s.Members))
	for i, member := range s.Members {
		if known := (*data.Sealed)(s.Catalogs.Catalog(member.Name())); known != nil {
			for _, predicate := range known.Summary().Scopes[0].Predicates {
				read.triples[predicate.IRI] += float64(predicate.Triples)
			}
		} else if !s.Private {
			work.Go(func() { counted[i] = rowsOf(member, predicateCountsQuery()) })
		}
	}
	work.Wait()
	for _, rows := range counted {
		for _, row := range rows {
			count, _ := countOf(row[1])
			read.triples[row[0].Value()] += float64(count)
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
