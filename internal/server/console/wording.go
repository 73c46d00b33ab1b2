package console

import (
	"fmt"
	"html/template"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine/render"
)

func templateFuncs() template.FuncMap {
	return template.FuncMap{
		"number": number, "count": count, "duration": duration, "age": age, "size": size, "share": share, "clock": clock, "bytes": func(n int64) string { return size(int(n)) }, "percent": percent,
		"printable": render.Printable, "join": strings.Join, "fields": strings.Fields, "long": func(n int) int64 { return int64(n) },
		"queryLink": queryLink, "backendLink": backendLink, "searchLink": searchLink, "connectionLink": connectionLink,
	}
}

func number(n int64) string { return message.NewPrinter(language.English).Sprint(n) }

// measure keeps a decimal only where it tells something.
func measure(value float64, unit string) string {
	if value < 10 {
		return strings.TrimSuffix(strconv.FormatFloat(value, 'f', 1, 64), ".0") + " " + unit
	}
	return number(int64(math.Round(value))) + " " + unit
}

func duration(milliseconds float64) string {
	switch {
	case milliseconds >= 1000:
		return measure(milliseconds/1000, "s")
	case milliseconds < 0.1:
		return "< 0.1 ms"
	}
	return measure(milliseconds, "ms")
}

func size(bytes int) string {
	switch {
	case bytes >= 1e9:
		return measure(float64(bytes)/1e9, "GB")
	case bytes >= 1e6:
		return measure(float64(bytes)/1e6, "MB")
	}
	return measure(float64(bytes)/1e3, "kB")
}

func percent(part, whole int64) string {
	return strings.Replace(measure(100*float64(part)/float64(max(whole, 1)), "%"), " ", "", 1)
}

// count puts a number before a noun with a regular plural.
func count(n int64, noun string) string {
	switch stem, endsInY := strings.CutSuffix(noun, "y"); {
	case n == 1:
	case endsInY:
		noun = stem + "ies"
	case strings.HasSuffix(noun, "s"):
		noun += "es"
	default:
		noun += "s"
	}
	return number(n) + " " + noun
}

func age(d time.Duration) string {
	switch {
	case d < time.Minute:
		return "< 1 min"
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d hours", d/time.Hour)
	}
	return fmt.Sprintf("%d days", d/(24*time.Hour))
}

// share is the length of a bar in percent. Anything above zero can be seen.
func share(part, whole int64) string { return barLength(float64(part), float64(whole)) }

func barLength(part, whole float64) string {
	if part <= 0 || whole <= 0 {
		return "0%"
	}
	return strconv.FormatFloat(min(100, max(1, 100*part/whole)), 'f', 1, 64) + "%"
}

func queryLink(query string) string     { return "./#query=" + url.QueryEscape(query) }
func resourceLink(iri string) string    { return "explore?iri=" + url.QueryEscape(iri) }
func backendLink(name string) string    { return "backends?name=" + url.QueryEscape(name) }
func searchLink(keywords string) string { return "explore?q=" + url.QueryEscape(keywords) }

func connectionLink(from, to string) string {
	return "explore?" + url.Values{"from": {from}, "to": {to}}.Encode()
}

// clock names the day too, unless that is today.
func clock(when time.Time) string {
	if when = when.UTC(); when.Format(time.DateOnly) == time.Now().UTC().Format(time.DateOnly) {
		return when.Format("15:04:05 UTC")
	}
	return when.Format("Jan 2 15:04 UTC")
}
