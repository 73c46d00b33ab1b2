// Package w3c helps tests to run the W3C RDF and SPARQL suites: it loads
// manifests and expected results, and compares up to blank node renaming.
package w3c

import (
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/formats"
	"github.com/sparqlsieve/sparqlsieve/rdf"
)

// The namespaces of the test vocabularies.
const (
	MF = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
	QT = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"
	RS = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"

	dawgApproval = "http://www.w3.org/2001/sw/DataAccess/tests/test-dawg#approval"
	rdfApproval  = "http://www.w3.org/ns/rdftest#approval"
)

// File is a file of a suite. The zero File means that there is none.
type File struct {
	// IRI is the base for the file's content, and its name as a graph. It is a
	// file: URL unless the manifest has an mf:assumedTestBase.
	IRI  string
	Path string
}

// Service is the data behind a SERVICE endpoint.
type Service struct {
	Endpoint string
	Data     []File
}

// Entry is one test.
type Entry struct {
	// Node is the test in Graph, which is its whole manifest.
	Node  rdf.Term
	Graph *Graph
	// ID is short and tells tests apart, such as "bind/bind01".
	ID   string
	Name string
	// Type and Approval are local names, such as "QueryEvaluationTest" and "Approved".
	Type, Approval string
	// Action is set when the action is a single file, as in syntax tests.
	Action    File
	Query     File
	Data      []File
	GraphData []File
	Services  []Service
	Result    File
}

// LoadManifest returns the entries of a manifest and of those it includes, in order.
func LoadManifest(path string) ([]Entry, error) {
	return loadManifest(path, map[string]bool{})
}

func loadManifest(path string, loaded map[string]bool) ([]Entry, error) {
	file, err := FileAt(path)
	if err != nil || loaded[file.IRI] {
		return nil, err
	}
	loaded[file.IRI] = true
	quads, err := file.Quads()
	if err != nil {
		return nil, err
	}
	m := manifest{graph: NewGraph(quads), file: file}
	var entries []Entry
	for _, node := range m.graph.Subjects(rdf.Type, rdf.IRI(MF+"Manifest")) {
		m.assumedBase = m.graph.Object(node, MF+"assumedTestBase").Value()
		for _, test := range m.graph.Lists(node, MF+"entries") {
			entries = append(entries, m.entry(test))
		}
		for _, included := range m.graph.Lists(node, MF+"include") {
			more, err := loadManifest(m.fileOf(included).Path, loaded)
			if err != nil {
				return nil, err
			}
			entries = append(entries, more...)
		}
	}
	return entries, nil
}

type manifest struct {
	graph       *Graph
	file        File
	assumedBase string
}

func (m manifest) entry(node rdf.Term) Entry {
	g := m.graph
	action := g.Object(node, MF+"action")
	entry := Entry{
		Node:      node,
		Graph:     g,
		ID:        filepath.Base(filepath.Dir(m.file.Path)) + "/" + localName(node),
		Name:      g.Object(node, MF+"name").Value(),
		Type:      localName(g.Object(node, rdf.Type)),
		Approval:  localName(g.Object(node, dawgApproval)) + localName(g.Object(node, rdfApproval)),
		Action:    m.fileOf(action),
		Query:     m.fileOf(g.Object(action, QT+"query")),
		Data:      m.files(action, QT+"data"),
		GraphData: m.files(action, QT+"graphData"),
		Result:    m.fileOf(g.Object(node, MF+"result")),
	}
	for _, service := range g.Objects(action, QT+"serviceData") {
		entry.Services = append(entry.Services, Service{g.Object(service, QT+"endpoint").Value(), m.files(service, QT+"data")})
	}
	return entry
}

func (m manifest) files(subject rdf.Term, predicate string) []File {
	var files []File
	for _, term := range m.graph.Objects(subject, predicate) {
		files = append(files, m.fileOf(term))
	}
	return files
}

func (m manifest) fileOf(term rdf.Term) File {
	file, ok := FileNamed(term.Value())
	if !ok || !term.IsIRI() {
		return File{}
	}
	folder := m.file.IRI[:strings.LastIndexByte(m.file.IRI, '/')+1]
	if relative, inside := strings.CutPrefix(file.IRI, folder); inside && m.assumedBase != "" {
		file.IRI = m.assumedBase + relative
	}
	return file
}

func localName(term rdf.Term) string {
	return term.Value()[strings.LastIndexAny(term.Value(), "#/")+1:]
}

// FileAt returns the file at a path, named by its file: URL.
func FileAt(path string) (File, error) {
	location, err := formats.FileURL(path)
	if err != nil {
		return File{}, fmt.Errorf("%s: %w", path, err)
	}
	file, _ := FileNamed(location)
	return file, nil
}

// FileNamed returns the file that a file: URL names, such as one in a FROM clause.
func FileNamed(iri string) (File, bool) {
	location, err := url.Parse(iri)
	if err != nil || location.Scheme != "file" {
		return File{}, false
	}
	path := location.Path
	if drive := strings.TrimPrefix(path, "/"); filepath.VolumeName(drive) != "" {
		path = drive
	}
	return File{IRI: iri, Path: filepath.FromSlash(path)}, true
}
