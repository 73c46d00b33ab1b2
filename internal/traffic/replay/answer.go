package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// mostAnswerBytes bounds an answer that is compared.
const mostAnswerBytes = 32 << 20

var errTooLarge = fmt.Errorf("the answer is larger than %d MiB", mostAnswerBytes>>20)

// answer has a boolean as one row, and a graph as its distinct triples.
type answer struct {
	// vars are sorted, and the columns of rows with them.
	vars []string
	rows [][]rdf.Term
	took time.Duration
	err  error
}

func (p *Player) ask(ctx context.Context, to Endpoint, q *query) (a answer) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to.URL, strings.NewReader("query="+url.QueryEscape(q.text)))
	if err != nil {
		return answer{err: err}
	}
	request.Header.Set("User-Agent", "sparqlsieve-replay")
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded; charset=UTF-8")
	request.Header.Set("Accept", q.accept)
	maps.Copy(request.Header, to.Header)
	began := time.Now()
	response, err := p.client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return answer{err: failure.Err} // The URL may hold a key.
	}
	defer response.Body.Close()
	var body []byte
	if p.options.Against.URL == "" && response.StatusCode == http.StatusOK {
		_, err = io.Copy(io.Discard, response.Body)
	} else {
		body, err = io.ReadAll(io.LimitReader(response.Body, mostAnswerBytes+1))
	}
	switch a.took = time.Since(began); {
	case err != nil:
		a.err = err
	case response.StatusCode != http.StatusOK:
		a.err = fmt.Errorf("status %d: %.200s", response.StatusCode, strings.Join(strings.Fields(string(body[:min(len(body), 1000)])), " "))
	case len(body) > mostAnswerBytes:
		a.err = errTooLarge
	case p.options.Against.URL != "":
		mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
		a.err = a.read(body, strings.TrimSpace(mediaType), q)
	}
	return a
}

func (a *answer) read(body []byte, mediaType string, q *query) error {
	if format, ok := formats.Lookup(mediaType, formats.TableFormats()); ok && !q.graph {
		results, err := formats.ReadResults(bytes.NewReader(body), format)
		if err == nil {
			a.takeTable(results)
		}
		return err
	}
	format, ok := formats.Lookup(mediaType, formats.GraphFormats())
	if !ok {
		return fmt.Errorf("the answer is of type %q", mediaType)
	}
	seen := map[rdf.Triple]bool{}
	return formats.ReadGraph(bytes.NewReader(body), format, "http://localhost/", func(quad rdf.Quad) error {
		if !seen[quad.Triple()] {
			seen[quad.Triple()], a.rows = true, append(a.rows, []rdf.Term{quad.S, quad.P, quad.O})
		}
		return nil
	})
}

func (a *answer) takeTable(results *formats.Results) {
	if slices.Equal(results.Vars, []string{"__ASK_RETVAL"}) { // Older Virtuosos answer an ASK with a table.
		results.Boolean = new(len(results.Rows) > 0 && results.Rows[0][0].Value() != "0")
	}
	if results.Boolean != nil {
		a.rows = [][]rdf.Term{{rdf.Typed(strconv.FormatBool(*results.Boolean), rdf.XSDBoolean)}}
		return
	}
	// Stores disagree on whether * has the variables that no row binds.
	for i, name := range results.Vars {
		if slices.ContainsFunc(results.Rows, func(row []rdf.Term) bool { return !row[i].IsZero() }) {
			a.vars = append(a.vars, name)
		}
	}
	slices.Sort(a.vars)
	for _, row := range results.Rows {
		sorted := make([]rdf.Term, len(a.vars))
		for i, name := range a.vars {
			sorted[i] = row[slices.Index(results.Vars, name)]
		}
		a.rows = append(a.rows, sorted)
	}
}
