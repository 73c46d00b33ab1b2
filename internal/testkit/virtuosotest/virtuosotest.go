// Package virtuosotest runs a real Virtuoso on loopback for tests.
package virtuosotest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// Graph is a name for the graph that holds a test's data. Virtuoso's default
// graph includes its system graphs, so give this one to the client as its default graph.
const Graph = "urn:x-test:data"

const startLimit = 2 * time.Minute

// Server is a running Virtuoso with a database of its own.
type Server struct {
	// URL is the SPARQL endpoint.
	URL string

	// Kill ends the process without warning.
	Kill func()

	dir, sqlAddress, client string
}

// Start starts a Virtuoso that cuts results at rowCap rows, and stops it when
// the test ends. It skips the test if Virtuoso is not installed.
func Start(t testing.TB, rowCap int) *Server {
	t.Helper()
	program := testenv.Program(t, "virtuoso-t")
	s := &Server{client: testenv.Program(t, "isql-vt"), dir: t.TempDir()}
	httpAddress := testenv.ReservePort(t).String()
	s.sqlAddress, s.URL = testenv.ReservePort(t).String(), "http://"+httpAddress+"/sparql"
	settings := fmt.Sprintf(`[Database]
DatabaseFile = virtuoso.db
TransactionFile = virtuoso.trx
ErrorLogFile = virtuoso.log
[Parameters]
ServerPort = %s
DisableUnixSocket = 1
DirsAllowed = .
NumberOfBuffers = 10000
[HTTPServer]
ServerPort = %s
ServerThreads = 20
[SPARQL]
ResultSetMaxRows = %d
`, s.sqlAddress, httpAddress, rowCap)
	s.write(t, "virtuoso.ini", []byte(settings))
	s.run(t, program)
	return s
}

func (s *Server) run(t testing.TB, program string) {
	t.Helper()
	log, err := os.Create(filepath.Join(s.dir, "output.log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	command := exec.Command(program, "-f", "-c", "virtuoso.ini")
	command.Dir, command.Stdout, command.Stderr = s.dir, log, log
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = command.Wait() // The log says more than the exit status.
	}()
	s.Kill = func() {
		_ = command.Process.Kill() // It may have exited already.
		<-exited
	}
	t.Cleanup(s.Kill)
	awaitOnline(t, log.Name(), exited)
}

func awaitOnline(t testing.TB, logPath string, exited <-chan struct{}) {
	t.Helper()
	for limit := time.After(startLimit); ; {
		output, err := os.ReadFile(logPath)
		if err != nil {
			t.Fatal(err)
		}
		if bytes.Contains(output, []byte("Server online at")) {
			return
		}
		select {
		case <-exited:
			output, _ = os.ReadFile(logPath)
			t.Fatalf("Virtuoso exited:\n%s", output)
		case <-limit:
			t.Fatalf("Virtuoso did not start within %v:\n%s", startLimit, output)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// Load adds Turtle or N-Triples files, which may be compressed, to a graph.
func (s *Server) Load(t testing.TB, graph string, files ...string) {
	t.Helper()
	for _, file := range files {
		text, err := textfile.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		s.LoadText(t, graph, string(text))
	}
}

// LoadText adds a Turtle document to a graph.
func (s *Server) LoadText(t testing.TB, graph, turtle string) {
	t.Helper()
	s.write(t, "load.ttl", []byte(turtle))
	name := strings.NewReplacer(`'`, `''`, `\`, `\\`).Replace(graph)
	s.SQL(t, "DB.DBA.TTLP(file_to_string_output('load.ttl'), '', '"+name+"', 0)")
}

// Replace makes the graphs hold the quads and nothing else. Those of the default graph go to Graph.
func (s *Server) Replace(t testing.TB, graphs []string, quads []rdf.Quad) {
	t.Helper()
	if err := s.TryReplace(t, graphs, quads); err != nil {
		t.Fatal(err)
	}
}

// SQL runs a statement as the administrator of the test's own database.
func (s *Server) SQL(t testing.TB, statement string) {
	t.Helper()
	if err := s.try(statement); err != nil {
		t.Fatal(err)
	}
}

func (s *Server) write(t testing.TB, name string, content []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(s.dir, name), content, 0o600); err != nil {
		t.Fatal(err)
	}
}

// TryReplace is Replace for data that Virtuoso may refuse. It writes some strings with their datatype, which Virtuoso keeps apart.
func (s *Server) TryReplace(t testing.TB, graphs []string, quads []rdf.Quad) error {
	t.Helper()
	var text strings.Builder
	for _, q := range quads {
		object := q.O.String()
		if q.O.Datatype() == rdf.XSDString && crc32.ChecksumIEEE([]byte(q.S.Value()+q.P.Value()))%3 == 0 {
			object += "^^" + rdf.IRI(rdf.XSDString).String()
		}
		fmt.Fprintln(&text, q.S, q.P, object, cmp.Or(q.G, rdf.IRI(Graph)), ".")
	}
	s.write(t, "load.nq", []byte(text.String()))
	var statements string
	for _, graph := range append(graphs, Graph) {
		statements += "SPARQL CLEAR GRAPH " + rdf.IRI(graph).String() + ";\n"
	}
	const nQuads = "512"
	return s.try(statements + "DB.DBA.TTLP(file_to_string_output('load.nq'), '', '" + Graph + "', " + nQuads + ")")
}

func (s *Server) try(statement string) error {
	// A new database has the account dba with the password dba.
	command := exec.Command(s.client, s.sqlAddress, "dba", "dba")
	command.Stdin = strings.NewReader(statement + ";\n")
	if output, err := command.CombinedOutput(); err != nil || bytes.Contains(output, []byte("*** Error")) {
		return fmt.Errorf("%s: %w\n%s", statement, cmp.Or(err, errors.New("refused")), output)
	}
	return nil
}

// Restart brings a killed server back, with its address and its data.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	if err := os.Remove(filepath.Join(s.dir, "virtuoso.lck")); err != nil && !errors.Is(err, os.ErrNotExist) {
		t.Fatal(err)
	}
	s.run(t, testenv.Program(t, "virtuoso-t"))
}
