package config

import (
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// lineIndex maps keys, such as "backend[2].url", to the lines that set them.
type lineIndex map[string]int

// of returns the line of a key or, if the file does not set it, of its table.
func (index lineIndex) of(key string) int {
	for key != "" {
		if line, ok := index[key]; ok {
			return line
		}
		key = key[:max(0, strings.LastIndexAny(key, ".["))]
	}
	return 0
}

func child(table, name string) string {
	if table == "" {
		return name
	}
	return table + "." + name
}

func item(array string, i int) string { return fmt.Sprintf("%s[%d]", array, i) }

type lineIndexer struct {
	text         string
	offset, line int
	lines        lineIndex
	// lengths holds the number of tables so far in each array of tables.
	lengths map[string]int
}

// indexLines needs valid TOML.
func indexLines(text string) lineIndex {
	x := lineIndexer{text: text, line: 1, lines: lineIndex{}, lengths: map[string]int{}}
	var parser unstable.Parser
	parser.Reset([]byte(text))
	table := ""
	for parser.NextExpression() {
		switch node := parser.Expression(); node.Kind {
		case unstable.KeyValue:
			x.value(x.key(table, node), node.Value())
		case unstable.Table:
			table = x.key("", node)
		case unstable.ArrayTable:
			array := x.key("", node)
			table = item(array, x.lengths[array])
			x.lengths[array]++
			x.mark(table, node.Child())
		default:
		}
	}
	return x.lines
}

func (x *lineIndexer) key(path string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		if n := x.lengths[path]; n > 0 {
			path = item(path, n-1)
		}
		path = child(path, string(parts.Node().Data))
		x.mark(path, parts.Node())
	}
	return path
}

func (x *lineIndexer) value(path string, node *unstable.Node) {
	i := 0
	for children := node.Children(); children.Next(); i++ {
		switch element := children.Node(); node.Kind {
		case unstable.InlineTable:
			x.value(x.key(path, element), element.Value())
		case unstable.Array:
			x.mark(item(path, i), element)
			x.value(item(path, i), element)
		default:
		}
	}
}

// mark relies on nodes coming in the order of the text.
func (x *lineIndexer) mark(path string, node *unstable.Node) {
	if offset := int(node.Raw.Offset); offset > x.offset {
		x.line += strings.Count(x.text[x.offset:offset], "\n")
		x.offset = offset
	}
	if _, known := x.lines[path]; !known {
		x.lines[path] = x.line
	}
}
