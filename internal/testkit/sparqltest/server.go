// Package sparqltest serves an embedded backend as a SPARQL endpoint on loopback, for tests.
package sparqltest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/backend/memory"
	"github.com/sparqlsieve/sparqlsieve/internal/query/engine"
	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
	"github.com/sparqlsieve/sparqlsieve/sparql"
)

// Server is a running endpoint. Like Fuseki, it labels blank nodes anew in each response.
type Server struct {
	URL string

	data      atomic.Pointer[memory.Store]
	rowCap    atomic.Int64
	intercept atomic.Pointer[Interceptor]
	broken    atomic.Bool
	mutex     sync.Mutex
	queries   []string
}

// Interceptor sees each request first. It returns true if it has answered.
type Interceptor func(w http.ResponseWriter, r *http.Request, query string) bool

// New returns an endpoint's handler, for a caller that listens itself.
func New(data *memory.Store) *Server {
	s := &Server{}
	s.data.Store(data)
	return s
}

// Serve starts an endpoint, which stops when the test ends.
func Serve(t testing.TB, data *memory.Store) *Server {
	t.Helper()
	s := New(data)
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.URL = server.URL + "/sparql"
	return s
}

// ServeTriG starts an endpoint that holds a TriG or Turtle text.
func ServeTriG(t testing.TB, text string) *Server {
	t.Helper()
	data, err := memory.FromTriG("test", text)
	if err != nil {
		t.Fatal(err)
	}
	return Serve(t, data)
}

// SetData replaces what the endpoint holds.
func (s *Server) SetData(data *memory.Store) { s.data.Store(data) }

// SetRowCap cuts SELECT results and says so in a header, as Virtuoso does. Zero is no cap.
func (s *Server) SetRowCap(rows int) { s.rowCap.Store(int64(rows)) }

// Intercept installs an interceptor, or with nil removes it. The server still passes its exams.
func (s *Server) Intercept(intercept Interceptor) {
	s.broken.Store(false)
	s.intercept.Store(&intercept)
}

// Break is Intercept for a server that is out of order. It fails its exams too, which would else show it to be up.
func (s *Server) Break(intercept Interceptor) {
	s.intercept.Store(&intercept)
	s.broken.Store(true)
}

// Queries returns the queries received since the start or the last Reset.
func (s *Server) Queries() []string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.Clone(s.queries)
}

// Reset forgets the queries received.
func (s *Server) Reset() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.queries = nil
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	text := r.FormValue("query")
	if strings.HasPrefix(r.Header.Get("Content-Type"), "application/sparql-query") {
		body, _ := io.ReadAll(r.Body) // A body that is cut short fails to parse.
		text = string(body)
	}
	if s.broken.Load() || !IsExam(text) {
		s.mutex.Lock()
		s.queries = append(s.queries, text)
		s.mutex.Unlock()
		if intercept := s.intercept.Load(); intercept != nil && *intercept != nil && (*intercept)(w, r, text) {
			return
		}
	}
	body, err := s.answer(r.Context(), text, r, w.Header())
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	_, _ = w.Write(body) // The client may have left.
}

func (s *Server) answer(ctx context.Context, text string, r *http.Request, header http.Header) ([]byte, error) {
	query, err := sparql.ParseQuery(text, sparql.ParseOptions{})
	if err != nil {
		return nil, err
	}
	if defaults, named := r.Form["default-graph-uri"], r.Form["named-graph-uri"]; len(defaults)+len(named) > 0 {
		query.Dataset = &sparql.Dataset{Default: defaults, Named: named}
	}
	result, err := s.data.Load().Run(ctx, query)
	if err != nil {
		return nil, err
	}
	defer result.Close()
	offers := formats.TableFormats()
	if query.Form == sparql.Construct || query.Form == sparql.Describe {
		offers = formats.GraphFormats()
	}
	format := negotiate(r.Header.Get("Accept"), offers)
	header.Set("Content-Type", format.ContentType())
	if query.Form == sparql.Ask {
		return formats.AppendBoolean(nil, format, result.Boolean)
	}
	rows, err := relabelled(result)
	if err != nil {
		return nil, err
	}
	if query.Form != sparql.Select {
		return encodeGraph(format, rows)
	}
	if limit := int(s.rowCap.Load()); limit > 0 && len(rows) >= limit {
		header.Set("X-SPARQL-MaxRows", strconv.Itoa(limit))
		rows = rows[:limit]
	}
	return encodeTable(format, result.Vars, rows)
}

// negotiate takes the first acceptable type, whatever its weight.
func negotiate(accept string, offers []formats.Format) formats.Format {
	for wish := range strings.SplitSeq(accept, ",") {
		mediaType, _, _ := strings.Cut(wish, ";")
		if format, ok := formats.Lookup(strings.TrimSpace(mediaType), offers); ok {
			return format
		}
	}
	return offers[0]
}

func relabelled(result *engine.Result) ([][]rdf.Term, error) {
	var rows [][]rdf.Term
	labels := map[rdf.Term]rdf.Term{}
	for {
		row, err := result.Next()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, err
		}
		row = slices.Clone(row)
		for i, term := range row {
			row[i] = term.Map(func(leaf rdf.Term) rdf.Term {
				if leaf.IsBlank() && labels[leaf].IsZero() {
					labels[leaf] = rdf.Blank("b" + strconv.Itoa(len(labels)))
				}
				return cmp.Or(labels[leaf], leaf)
			})
		}
		rows = append(rows, row)
	}
}

func encodeTable(format formats.Format, vars []sparql.Var, rows [][]rdf.Term) ([]byte, error) {
	names := make([]string, len(vars))
	for i, v := range vars {
		names[i] = string(v)
	}
	encoder, err := formats.NewResultEncoder(format, names)
	if err != nil {
		return nil, err
	}
	return encode(encoder, rows)
}

func encodeGraph(format formats.Format, rows [][]rdf.Term) ([]byte, error) {
	quads := make([]rdf.Quad, len(rows))
	for i, row := range rows {
		quads[i] = rdf.Quad{S: row[0], P: row[1], O: row[2]}
	}
	encoder, err := formats.NewGraphEncoder(format, nil)
	if err != nil {
		return nil, err
	}
	return encode(encoder, quads)
}

func encode[Item any](encoder *formats.Encoder[Item], items []Item) (body []byte, err error) {
	for _, item := range items {
		if body, err = encoder.Append(body, item); err != nil {
			return nil, err
		}
	}
	return encoder.End(body)
}

// IsExam reports whether a query is one of those by which a client tests a server once. Only a broken Server lists and intercepts them.
func IsExam(query string) bool { return strings.Contains(query, "?exam_") }
