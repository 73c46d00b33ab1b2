package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Problem is one fault in a configuration.
type Problem struct {
	// Line is 0 if the fault has no one place.
	Line    int
	Message string
}

// Error lists every problem of a configuration, in the order of the file.
type Error struct {
	File     string
	Problems []Problem
}

func (e *Error) Error() string {
	lines := make([]string, len(e.Problems))
	for i, problem := range e.Problems {
		lines[i] = place(e.File, problem.Line) + problem.Message
	}
	return strings.Join(lines, "\n")
}

func place(file string, line int) string {
	switch {
	case file == "" && line == 0:
		return ""
	case file == "":
		return fmt.Sprintf("line %d: ", line)
	case line == 0:
		return file + ": "
	}
	return fmt.Sprintf("%s:%d: ", file, line)
}

// report gathers problems. Keys are dotted paths, such as "backend[2].url".
type report struct {
	lines    lineIndex
	problems []Problem
	faulty   map[string]bool
}

var arrayIndex = regexp.MustCompile(`\[\d+]`)

func withoutIndexes(key string) string { return arrayIndex.ReplaceAllString(key, "") }

// add keeps a key's first problem only, since later ones follow from it.
func (r *report) add(key, format string, args ...any) {
	if r.faulty[key] {
		return
	}
	r.faulty[key] = true
	message := fmt.Sprintf(format, args...)
	if key != "" {
		message = withoutIndexes(key) + ": " + message
	}
	r.problems = append(r.problems, Problem{Line: r.lines.of(key), Message: message})
}

func (r *report) err(file string) error {
	if len(r.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(r.problems, func(a, b Problem) int { return a.Line - b.Line })
	return &Error{File: file, Problems: r.problems}
}

// suggestion returns ` (did you mean "x"?)` for the closest of the choices, or "" if none is close.
func suggestion(typed string, choices []string) string {
	typed = strings.ToLower(strings.ReplaceAll(typed, "-", "_"))
	best, bestDistance := "", len(typed)/3+2
	for _, choice := range choices {
		distance := editDistance(typed, strings.ToLower(choice))
		if len(typed) > 3 && strings.Contains(choice, typed) || len(choice) > 3 && strings.Contains(typed, choice) {
			distance = min(distance, 2)
		}
		if distance < bestDistance {
			best, bestDistance = choice, distance
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}

// editDistance is the Levenshtein distance, in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
