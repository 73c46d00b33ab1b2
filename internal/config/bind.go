package config

import (
	"fmt"
	"maps"
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/rdfio/textfile"
)

// binder copies decoded TOML into the tagged fields of Config. Unlike the
// library's decoder it goes on after a fault, so that one run names them all.
//
// Beside `toml:"name"`, a field may have `oneof:"a b"` for its choices and
// `zero:"no"` if it must be above zero. No number may be negative.
type binder struct {
	*report
	dir string
}

func (b binder) bind(key string, value any, target reflect.Value, tag reflect.StructTag) {
	switch field := target.Addr().Interface().(type) {
	case *Secret:
		*field = b.secret(key, value)
	case *Path:
		*field = b.path(b.text(key, value))
	case *time.Duration:
		*field = parsed(b, key, value, parseDuration)
	case *Size:
		*field = parsed(b, key, value, parseSize)
	case *Live:
		if all, isBool := value.(bool); isBool {
			field.All = all
		} else {
			b.bindList(key, value, reflect.ValueOf(&field.Predicates).Elem(), "")
		}
	case *netip.Prefix:
		*field = parsed(b, key, value, parseNetwork)
	default:
		b.bindKind(key, value, target, tag)
	}
	if tag.Get("zero") == "no" && target.IsZero() {
		b.add(key, "must be above zero")
	}
}

func (b binder) bindKind(key string, value any, target reflect.Value, tag reflect.StructTag) {
	switch target.Kind() {
	case reflect.Struct:
		b.bindStruct(key, expect[map[string]any](b, key, value, "a table"), target)
	case reflect.Map:
		b.bindMap(key, expect[map[string]any](b, key, value, "a table"), target)
	case reflect.Slice:
		b.bindList(key, value, target, tag)
	case reflect.Bool:
		target.SetBool(expect[bool](b, key, value, "true or false, without quotes"))
	case reflect.String:
		target.SetString(b.choice(key, b.text(key, value), strings.Fields(tag.Get("oneof"))))
	case reflect.Float64:
		if whole, ok := value.(int64); ok {
			value = float64(whole)
		}
		target.SetFloat(notNegative(b, key, expect[float64](b, key, value, "a number")))
	default:
		target.SetInt(notNegative(b, key, expect[int64](b, key, value, "a whole number")))
	}
}

func (b binder) bindStruct(key string, table map[string]any, target reflect.Value) {
	fields := fieldsOf(target.Type())
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if field, ok := fields[name]; ok {
			b.bind(child(key, name), table[name], target.FieldByIndex(field.Index), field.Tag)
		} else {
			b.add(child(key, name), "unknown key%s", hint(name, fields))
		}
	}
}

func (b binder) bindMap(key string, table map[string]any, target reflect.Value) {
	target.Set(reflect.MakeMap(target.Type()))
	for name, value := range table {
		element := reflect.New(target.Type().Elem()).Elem()
		b.bind(child(key, name), value, element, "")
		target.SetMapIndex(reflect.ValueOf(name), element)
	}
}

// bindList takes a lone value for a list of one, but not a lone table.
func (b binder) bindList(key string, value any, target reflect.Value, tag reflect.StructTag) {
	list, isList := value.([]any)
	if _, isTable := value.(map[string]any); isTable {
		b.add(key, "expected a list, found a table (a list of tables is written [[%s]])", withoutIndexes(key))
		return
	} else if !isList {
		list = []any{value}
	}
	target.Set(reflect.MakeSlice(target.Type(), len(list), len(list)))
	for i, element := range list {
		if table, ok := target.Index(i).Addr().Interface().(interface{ setDefaults() }); ok {
			table.setDefaults()
		}
		b.bind(item(key, i), element, target.Index(i), tag)
	}
}

func fieldsOf(table reflect.Type) map[string]reflect.StructField {
	fields := map[string]reflect.StructField{}
	for _, field := range reflect.VisibleFields(table) {
		if name := field.Tag.Get("toml"); name != "" {
			fields[name] = field
		}
	}
	return fields
}

// hint finds an unknown key in another table, or else a key of this table that is spelled much the same.
func hint(name string, fields map[string]reflect.StructField) string {
	if meant := map[string]string{"endpoint": "url", "uri": "url", "port": "listen", "address": "listen"}[name]; fields[meant].Name != "" {
		return suggestion(meant, []string{meant})
	}
	top := fieldsOf(reflect.TypeFor[Config]())
	if _, ok := top[name]; ok && top[name].Type.Kind() == reflect.String {
		return " (it belongs at the top of the file, before the first table)"
	}
	near := suggestion(name, slices.Sorted(maps.Keys(fields)))
	if _, singular := fields[strings.TrimSuffix(name, "s")]; singular {
		return near
	}
	for _, section := range slices.Sorted(maps.Keys(top)) {
		table, header := top[section].Type, "["+section+"]"
		if table.Kind() == reflect.Slice {
			table, header = table.Elem(), "["+header+"]"
		}
		if table.Kind() == reflect.Struct && fieldsOf(table)[name].Name != "" {
			return fmt.Sprintf(" here; there is one under %s%s", header, near)
		}
	}
	return near
}

// expect names only the type that it found: the value might be a secret.
func expect[T any](b binder, key string, value any, wanted string) T {
	typed, ok := value.(T)
	if !ok {
		b.add(key, "expected %s, found %s", wanted, typeName(value))
	}
	return typed
}

func typeName(value any) string {
	switch value.(type) {
	case string:
		return "a string"
	case bool:
		return "a boolean"
	case int64:
		return "a whole number"
	case float64:
		return "a fraction"
	case []any:
		return "a list"
	case map[string]any:
		return "a table"
	}
	return "a date"
}

func notNegative[N int64 | float64](b binder, key string, number N) N {
	if number < 0 || math.IsNaN(float64(number)) || math.IsInf(float64(number), 0) {
		b.add(key, "must be a finite number that is not negative")
	}
	return number
}

func parsed[T any](b binder, key string, value any, parse func(string) (T, error)) T {
	text := fmt.Sprint(value)
	result, err := parse(strings.TrimSpace(text))
	if err != nil {
		b.add(key, "%v, found %q", err, text)
	}
	return result
}

func (b binder) text(key string, value any) string {
	return expect[string](b, key, value, "a string in quotes")
}

func (b binder) choice(key, text string, choices []string) string {
	if len(choices) > 0 && !slices.Contains(choices, text) {
		b.add(key, "expected one of %s, found %q%s", strings.Join(choices, ", "), text, suggestion(text, choices))
	}
	return text
}

func (b binder) path(text string) Path {
	if text == "" || filepath.IsAbs(text) {
		return Path(text)
	}
	return Path(filepath.Join(b.dir, text))
}

func (b binder) secret(key string, value any) Secret {
	source, _ := value.(map[string]any)
	variable, fromEnvironment := source["env"].(string)
	file, fromFile := source["file"].(string)
	var text string
	switch {
	case len(source) == 1 && fromEnvironment:
		if text = os.Getenv(variable); text == "" {
			b.add(key, "the environment variable %s is not set", variable)
		}
	case len(source) == 1 && fromFile:
		content, err := textfile.ReadFile(string(b.path(file)))
		if err != nil {
			b.add(key, "%v", err)
		}
		if text = strings.TrimRight(string(content), "\r\n"); text == "" {
			b.add(key, "the file %s is empty", file)
		}
	default:
		text = expect[string](b, key, value, `a string, { env = "NAME" } or { file = "path" }`)
	}
	if strings.ContainsAny(text, "\r\n\x00") {
		b.add(key, "must be one line of text")
	}
	return Secret(text)
}
