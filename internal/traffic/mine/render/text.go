// Package render writes a mining report as a table, as JSON, or as a page with charts.
//
// Everything in a report may come from a client, so no output lets it act on a terminal or a browser.
package render

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
	"github.com/sparqlsieve/sparqlsieve/internal/traffic/replay"
)

// JSON writes the report as one indented object.
func JSON[Report *mine.Report | *replay.Report](w io.Writer, r Report) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(r); err != nil {
		return err
	}
	_, err := io.WriteString(w, Printable(text.String()))
	return err
}

// Printable writes control and text-direction characters as \u escapes, except for line feeds and tabs.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r == '\n' || r == '\t' || !unicode.IsControl(r) && !unicode.Is(unicode.Bidi_Control, r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}

func oneLine(text string) string { return Printable(strings.Join(strings.Fields(text), " ")) }

func number(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for at := len(digits) - 3; at > 0 && digits[at-1] != '-'; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func duration(ms float64) string {
	switch {
	case ms >= 2*3600e3:
		return rounded(ms/3600e3) + " h"
	case ms >= 120e3:
		return rounded(ms/60e3) + " min"
	case ms >= 1e3:
		return rounded(ms/1e3) + " s"
	}
	return rounded(ms) + " ms"
}

func size(bytes int64) string {
	value, units := float64(bytes), []string{"B", "kB", "MB", "GB", "TB"}
	for value >= 1000 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return rounded(value) + " " + units[0]
}

// rounded keeps about three digits.
func rounded(value float64) string {
	if value >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}

func percent(part, whole int64) string {
	return strconv.FormatFloat(100*float64(part)/float64(max(whole, 1)), 'f', 1, 64) + "%"
}

func period(r *mine.Report) string {
	if r.Totals.Requests == 0 {
		return "No requests"
	}
	return r.From.Format(time.DateTime) + " to " + r.To.Format(time.DateTime) + " UTC"
}
