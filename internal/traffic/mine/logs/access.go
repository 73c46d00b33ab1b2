package logs

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/traffic/capture"
)

// parseAccessLine reads the common log format and its relatives:
//
//	[VHOST] CLIENT IDENT USER [TIME] "METHOD TARGET PROTOCOL" STATUS BYTES ["REFERER" "AGENT" ...]
//	CLIENT [TIME] "AGENT" "TARGET"
func parseAccessLine(raw []byte) (*capture.Record, error) {
	head, rest, opened := strings.Cut(string(raw), " [")
	stamp, rest, closed := strings.Cut(rest, "]")
	names := strings.Fields(head)
	if !opened || !closed || len(names) == 0 {
		return nil, errors.New("expected a client and a time in square brackets")
	}
	r := &capture.Record{Client: clientOf(names), Rows: capture.UnknownRows}
	var err error
	if r.Time, err = parseTime(stamp); err != nil {
		return nil, err
	}
	fields, err := splitFields(rest)
	if err != nil {
		return nil, err
	}
	if len(fields) == 2 && fields[0].quoted && fields[1].quoted {
		r.UserAgent = fields[0].value()
		describeTarget(r, fields[1].text)
		return r, nil
	}
	return r, describeCommon(r, fields)
}

func clientOf(names []string) string {
	const withVirtualHost = 4
	if len(names) == withVirtualHost && !strings.HasSuffix(names[0], ",") && names[1] != "-" {
		return names[1]
	}
	return strings.TrimSuffix(names[0], ",") // a list from X-Forwarded-For
}

func parseTime(stamp string) (time.Time, error) {
	for _, layout := range [...]string{"2/Jan/2006:15:04:05 -0700", "2/Jan/2006 15:04:05 -0700", time.RFC3339} {
		if t, err := time.Parse(layout, stamp); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("expected a time such as 10/Oct/2025:13:55:36 +0200, found %.40q", stamp)
}

func describeCommon(r *capture.Record, fields []field) error {
	if len(fields) < 3 || !fields[0].quoted {
		return errors.New("expected a quoted request, a status and a size after the time")
	}
	var err error
	if r.Status, err = strconv.Atoi(fields[1].text); fields[1].text != "-" && (err != nil || r.Status < 0 || r.Status > 999) {
		return fmt.Errorf("expected a status, found %.40q", fields[1].text)
	}
	if r.Bytes, err = strconv.ParseInt(fields[2].text, 10, 64); fields[2].text != "-" && (err != nil || r.Bytes < 0) {
		return fmt.Errorf("expected a size, found %.40q", fields[2].text)
	}
	method, target, _ := strings.Cut(fields[0].text, " ")
	if end := strings.LastIndex(target, " HTTP/"); end >= 0 {
		target = target[:end]
	}
	r.Method = method
	describeTarget(r, target)
	extra := fields[3:]
	if len(extra) >= 2 && extra[0].quoted && extra[1].quoted {
		r.UserAgent, extra = extra[1].value(), extra[2:]
	}
	r.Duration = requestTime(extra)
	return nil
}

// requestTime finds nginx's $request_time, which has three decimals. A whole
// number is left alone: Apache writes seconds and microseconds alike.
func requestTime(extra []field) time.Duration {
	for _, f := range extra {
		text := strings.TrimPrefix(strings.TrimPrefix(f.text, "rt="), "request_time=")
		if point := strings.IndexByte(text, '.'); point < 1 || point != len(text)-4 {
			continue
		}
		if d, err := time.ParseDuration(text + "s"); err == nil && d >= 0 {
			return max(d, time.Microsecond) // zero would mean that no time was taken
		}
	}
	return 0
}

type field struct {
	text   string
	quoted bool
}

func (f field) value() string {
	if f.text == "-" {
		return ""
	}
	return f.text
}

func splitFields(text string) ([]field, error) {
	fields := make([]field, 0, 8)
	for {
		if text = strings.TrimLeft(text, " \t"); text == "" {
			return fields, nil
		}
		if text[0] != '"' {
			end := strings.IndexAny(text, " \t")
			if end < 0 {
				end = len(text)
			}
			fields, text = append(fields, field{text: text[:end]}), text[end:]
			continue
		}
		end := closingQuote(text, len(fields) == 0)
		if end < 0 {
			return nil, errors.New("a quote is not closed")
		}
		fields, text = append(fields, field{unquote(text[1:end]), true}), text[end+1:]
	}
}

// closingQuote allows for servers that do not escape the quotes within a request.
func closingQuote(text string, isRequest bool) int {
	if at := strings.Index(text, " HTTP/1."); isRequest && at >= 0 {
		if end := at + len(" HTTP/1.1"); end < len(text) && text[end] == '"' {
			return end
		}
	}
	for i := 1; i < len(text); i++ {
		if text[i] == '\\' {
			i++
		} else if text[i] == '"' && (i+1 == len(text) || text[i+1] == ' ' || text[i+1] == '\t') {
			return i
		}
	}
	return -1
}

// unquote undoes Apache's \" and nginx's \x22.
func unquote(text string) string {
	if !strings.Contains(text, `\`) {
		return text
	}
	var out []byte
	for text != "" {
		if char, _, rest, err := strconv.UnquoteChar(text, '"'); text[0] == '\\' && err == nil && char <= 0xff {
			out, text = append(out, byte(char)), rest
		} else {
			out, text = append(out, text[0]), text[1:]
		}
	}
	return string(out)
}
