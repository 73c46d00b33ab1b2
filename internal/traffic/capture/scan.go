package capture

import (
	"strconv"
	"strings"
	"time"
)

// scanner reads a line exactly as the encoder writes it, several times faster
// than encoding/json, which gets every line that departs from that.
type scanner struct {
	rest   string
	failed bool
}

func scanRecord(line string) (storedRecord, bool) {
	s := scanner{rest: line}
	r := storedRecord{
		Version: int(s.number(`{"v":`)), ID: s.text(`,"id":`), Time: s.time(`,"time":`), RequestID: s.text(`,"request_id":`),
		Route: s.text(`,"route":`), Method: s.text(`,"method":`), Client: s.text(`,"client":`), UserAgent: s.text(`,"user_agent":`),
		Operation: Operation(s.text(`,"operation":`)), Query: s.text(`,"query":`), Truncated: s.boolean(`,"truncated":`), Shape: s.text(`,"shape":`),
		Asked: s.texts(`,"asked":`), Pruned: s.texts(`,"pruned":`), Status: int(s.number(`,"status":`)), Error: s.text(`,"error":`),
		Rows: s.rows(), Bytes: s.number(`,"bytes":`), Duration: s.number(`,"duration_us":`), Planning: s.number(`,"planning_us":`),
		FirstByte: s.number(`,"first_byte_us":`), Cache: s.text(`,"cache":`), Fragment: s.fragment(),
	}
	if s.rest != "}" {
		r.Missing, r.Cost, r.Held, r.Spilled = s.texts(`,"missing":`), s.costs(), s.number(`,"held":`), s.number(`,"spilled":`)
		r.Overlap, r.Nowhere, r.Spared = s.boolean(`,"overlap":`), s.texts(`,"nowhere":`), s.texts(`,"spared":`)
	}
	return r, !s.failed && s.rest == "}"
}

func (s *scanner) accept(literal string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, literal)
	return found
}

func (s *scanner) check(ok bool) {
	if !ok {
		s.rest, s.failed = "", true
	}
}

func (s *scanner) number(key string) int64 {
	s.check(s.accept(key))
	end := 0
	for end < len(s.rest) && '0' <= s.rest[end] && s.rest[end] <= '9' {
		end++
	}
	digits := s.rest[:end]
	s.rest = s.rest[end:]
	n, err := strconv.ParseInt(digits, 10, 64)
	s.check(err == nil && (digits[0] != '0' || end == 1))
	return n
}

func (s *scanner) rows() int64 {
	if s.accept(`,"rows":null`) {
		return UnknownRows
	}
	return s.number(`,"rows":`)
}

func (s *scanner) boolean(key string) bool {
	s.check(s.accept(key))
	value := s.accept("true")
	s.check(value || s.accept("false"))
	return value
}

func (s *scanner) time(key string) (t time.Time) {
	before := len(s.rest)
	text := s.text(key)
	s.check(before-len(s.rest) == len(key)+len(text)+2 && t.UnmarshalText([]byte(text)) == nil)
	return t
}

func (s *scanner) text(key string) string {
	s.check(s.accept(key) && s.accept(`"`))
	var unescaped []byte
	for !s.failed {
		end := plainPrefix(s.rest)
		for end < len(s.rest) && s.rest[end] >= 0x80 {
			end += 1 + plainPrefix(s.rest[end+1:])
		}
		plain := s.rest[:end]
		if s.rest = s.rest[end:]; s.accept(`"`) {
			if unescaped == nil {
				return plain
			}
			return string(append(unescaped, plain...))
		}
		if unescaped == nil {
			unescaped = make([]byte, 0, min(len(s.rest), 256)+len(plain))
		}
		unescaped = append(append(unescaped, plain...), s.escape())
	}
	return ""
}

func (s *scanner) escape() byte {
	if len(s.rest) >= 2 && s.rest[0] == '\\' {
		if i := strings.IndexByte(`"\nrt`, s.rest[1]); i >= 0 {
			s.rest = s.rest[2:]
			return "\"\\\n\r\t"[i]
		}
	}
	s.check(false)
	return 0
}

func (s *scanner) texts(key string) []string {
	s.check(s.accept(key) && s.accept("["))
	list := []string{}
	for separator := ""; !s.failed && !s.accept("]"); separator = "," {
		list = append(list, s.text(separator))
	}
	return list
}

func (s *scanner) triple(key string) [3]string {
	s.check(s.accept(key))
	triple := [3]string{s.text("["), s.text(","), s.text(",")}
	s.check(s.accept("]"))
	return triple
}

func (s *scanner) fragment() *Fragment {
	if s.accept(`,"fragment":null`) {
		return nil
	}
	f := &Fragment{Pattern: s.triple(`,"fragment":{"pattern":`), Page: int(s.number(`,"page":`)), More: s.boolean(`,"more":`)}
	// A pattern outlives its record in LIFT, and must not keep the whole line in memory.
	for i, term := range f.Pattern {
		f.Pattern[i] = strings.Clone(term)
	}
	if !s.accept(`,"triples":null`) {
		s.check(s.accept(`,"triples":[`))
		f.Triples = [][3]string{}
		for separator := ""; !s.failed && !s.accept("]"); separator = "," {
			f.Triples = append(f.Triples, s.triple(separator))
		}
	}
	s.check(s.accept("}"))
	return f
}

func (s *scanner) costs() []storedCost {
	s.check(s.accept(`,"cost":[`))
	list := []storedCost{}
	for key := `{"backend":`; !s.failed && !s.accept("]"); key = `,{"backend":` {
		list = append(list, storedCost{
			s.text(key), s.number(`,"requests":`), s.number(`,"rows":`), s.number(`,"bytes":`), s.number(`,"time_us":`), s.number(`,"row_cap":`), s.number(`,"duplicates":`),
		})
		s.check(s.accept("}"))
	}
	return list
}
