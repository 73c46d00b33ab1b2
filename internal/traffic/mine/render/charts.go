package render

import (
	"fmt"
	"html/template"
	"math"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/mine"
)

// The charts hold only numbers and times, no script and no style attribute.
// Their text takes the colour of the page around them.
const (
	chartWidth, chartHeight = 560.0, 220.0
	plotLeft, plotRight     = 58.0, chartWidth - 8
	plotTop, plotBottom     = 30.0, chartHeight - 24

	blue, red, amber = "#3b78c3", "#d1495b", "#d98a1f"
)

type series struct{ name, colour string }

type chart struct {
	strings.Builder
	timeline mine.Timeline
	ceiling  float64
}

// RequestsChart draws requests and errors over time as an SVG element. It is empty for an empty timeline.
func RequestsChart(t mine.Timeline) template.HTML {
	var highest int64
	for _, p := range t.Points {
		highest = max(highest, p.Requests)
	}
	if highest == 0 {
		return ""
	}
	c := newChart("Requests per "+stepName(t.StepSeconds), t, max(4, float64(highest)),
		func(n float64) string { return number(int64(n)) }, series{"requests", blue}, series{"errors", red})
	width := min(c.x(1)-c.x(0), 60) * 0.85
	for i, p := range t.Points {
		if i < t.Unread {
			continue
		}
		fmt.Fprintf(c, `<g><title>%s: %s requests, %s errors</title>`, p.Time.Format(time.DateTime), number(p.Requests), number(p.Errors))
		c.bar(i, width, p.Requests, blue)
		c.bar(i, width, p.Errors, red)
		c.WriteString(`</g>`)
	}
	return c.finish()
}

// LatencyChart draws the median and the 95th percentile over time. It is empty if nothing was timed.
func LatencyChart(t mine.Timeline) template.HTML {
	highest := 0.0
	for _, p := range t.Points {
		if p.Latency != nil {
			highest = max(highest, p.Latency.P95)
		}
	}
	if highest == 0 {
		return ""
	}
	c := newChart("Latency", t, highest, duration, series{"median", blue}, series{"p95", amber})
	c.line(series{"p95", amber}, func(l *mine.Latency) float64 { return l.P95 })
	c.line(series{"median", blue}, func(l *mine.Latency) float64 { return l.P50 })
	return c.finish()
}

func newChart(title string, t mine.Timeline, highest float64, label func(float64) string, legend ...series) *chart {
	tick := tickFor(highest)
	c := &chart{timeline: t, ceiling: tick * math.Ceil(highest/tick)}
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 %g %g" role="img" aria-label="%s" font-size="11" fill="currentColor">`, chartWidth, chartHeight, title)
	fmt.Fprintf(c, `<text x="0" y="14" font-size="13" font-weight="600">%s</text>`, title)
	for i, s := range legend {
		x := plotRight - 72*float64(len(legend)-i)
		fmt.Fprintf(c, `<rect x="%g" y="5" width="10" height="10" fill="%s"/><text x="%g" y="14">%s</text>`, x, s.colour, x+14, s.name)
	}
	for value := 0.0; value < c.ceiling+tick/2; value += tick {
		fmt.Fprintf(c, `<path d="M%g %.1fH%g" stroke="currentColor" stroke-opacity=".15"/><text x="%g" y="%.1f" text-anchor="end">%s</text>`,
			plotLeft, c.y(value), plotRight, plotLeft-6, c.y(value)+4, label(value))
	}
	if c.timeAxis(); t.Unread > 0 {
		width := c.x(float64(t.Unread)) - plotLeft
		fmt.Fprintf(c, `<g class="unread"><title>Nothing has been read of this time</title><rect x="%g" y="%g" width="%.1f" height="%g" fill-opacity=".08"/>`, plotLeft, plotTop, width, plotBottom-plotTop)
		if width > 70 {
			fmt.Fprintf(c, `<text x="%.1f" y="%g" text-anchor="middle" fill-opacity=".7">no data</text>`, plotLeft+width/2, (plotTop+plotBottom)/2)
		}
		c.WriteString(`</g>`)
	}
	return c
}

// tickFor returns 1, 2 or 5 times a power of ten, such that five ticks at most reach highest.
func tickFor(highest float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(highest/5)))
	for _, factor := range [...]float64{1, 2, 5} {
		if 5*factor*power >= highest {
			return factor * power
		}
	}
	return 10 * power
}

func (c *chart) timeAxis() {
	points := c.timeline.Points
	layout := time.TimeOnly
	if step := time.Duration(c.timeline.StepSeconds) * time.Second; step >= 24*time.Hour {
		layout = time.DateOnly
	} else if step >= time.Minute {
		layout = "Jan 2 15:04"
	}
	for i := 0; i < len(points); i += (len(points) + 4) / 5 {
		if x := c.x(float64(i) + 0.5); x < chartWidth-36 {
			fmt.Fprintf(c, `<path d="M%.1f %gv4" stroke="currentColor"/><text x="%.1f" y="%g" text-anchor="middle">%s</text>`,
				x, plotBottom, x, plotBottom+17, points[i].Time.Format(layout))
		}
	}
}

func (c *chart) x(step float64) float64 {
	return plotLeft + (plotRight-plotLeft)*step/float64(len(c.timeline.Points))
}

func (c *chart) y(value float64) float64 { return plotBottom - (plotBottom-plotTop)*value/c.ceiling }

func (c *chart) bar(step int, width float64, count int64, colour string) {
	if count > 0 {
		height := max(1, plotBottom-c.y(float64(count)))
		fmt.Fprintf(c, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`, c.x(float64(step)+0.5)-width/2, plotBottom-height, width, height, colour)
	}
}

// line is broken where a step has no requests.
func (c *chart) line(s series, value func(*mine.Latency) float64) {
	var path strings.Builder
	pen := "M"
	for i, p := range c.timeline.Points {
		if p.Latency == nil || i < c.timeline.Unread {
			pen = "M"
			continue
		}
		x, y := c.x(float64(i)+0.5), c.y(value(p.Latency))
		fmt.Fprintf(&path, "%s%.1f %.1f", pen, x, y)
		fmt.Fprintf(c, `<circle cx="%.1f" cy="%.1f" r="2" fill="%s"><title>%s: %s %s</title></circle>`, x, y, s.colour, p.Time.Format(time.DateTime), s.name, duration(value(p.Latency)))
		pen = "L"
	}
	fmt.Fprintf(c, `<path d="%s" fill="none" stroke="%s" stroke-width="1.5"/>`, path.String(), s.colour)
}

func (c *chart) finish() template.HTML { return template.HTML(c.String() + "</svg>") }

func stepName(seconds int64) string {
	count, name := seconds, "second"
	for _, unit := range [...]struct {
		seconds int64
		name    string
	}{{60, "minute"}, {3600, "hour"}, {86400, "day"}} {
		if seconds >= unit.seconds {
			count, name = seconds/unit.seconds, unit.name
		}
	}
	if count == 1 {
		return name
	}
	return number(count) + " " + name + "s"
}
