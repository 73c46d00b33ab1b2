package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Formats returns the names that Write accepts, the default first.
func Formats() []string { return []string{"table", "json", "void", "dot"} }

// Write writes descriptions as a table, JSON, VoID in Turtle, or a Graphviz graph.
func Write(w io.Writer, format string, all []Description) (err error) {
	var out bytes.Buffer
	switch format {
	case "table":
		err = writeTables(&out, all)
	case "json":
		err = writeJSON(&out, all)
	case "void":
		writeVoID(&out, all)
	case "dot", "graphviz":
		writeDot(&out, all)
	default:
		err = fmt.Errorf("format %q is not one of %s", format, strings.Join(Formats(), ", "))
	}
	if err == nil {
		_, err = out.WriteTo(w)
	}
	return err
}

func writeJSON(out *bytes.Buffer, all []Description) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(struct {
		Version  int           `json:"version"`
		Catalogs []Description `json:"catalogs"`
	}{1, append([]Description{}, all...)})
}

// printable keeps a backend's text from steering a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// localName returns the part of an IRI after its last "/" or "#", if there is one.
func localName(iri string) string {
	if name := iri[strings.LastIndexAny(iri, "/#")+1:]; name != "" {
		return name
	}
	return iri
}
