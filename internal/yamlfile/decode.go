package yamlfile

import (
	"cmp"
	"encoding"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A Checker is a struct that judges its fields together, once they are read.
type Checker interface{ Check() error }

// Decode reads n into the struct that to points at, and keeps the fields that n does not name. It is stricter than
// the YAML package's own: a key that is unknown, repeated or without a value is refused, with its line.
//
// A field's key is its tag "key". It may be a string, a bool, an [encoding.TextUnmarshaler], a struct, a map
// of strings or a slice. One value can stand for a list of one, and "" stands for a scalar's zero value.
func Decode[T any](n *yaml.Node, to *T) error {
	return decode(n, "the file", reflect.ValueOf(to).Elem())
}

// Lookup returns the value of a key in the mapping n, or nil.
func Lookup(n *yaml.Node, key string) *yaml.Node {
	for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
		if n.Content[i].Value == key {
			return n.Content[i+1]
		}
	}
	return nil
}

func decode(n *yaml.Node, key string, to reflect.Value) error {
	n = cmp.Or(n.Alias, n)
	_, isText := to.Addr().Interface().(encoding.TextUnmarshaler)
	switch kind := to.Kind(); {
	case n.ShortTag() == "!!null":
		return Errorf(n.Line, "%s has no value (# begins a comment unless it is in quotes)", key)
	case isText || kind == reflect.String || kind == reflect.Bool:
		return decodeScalar(n, key, to)
	case kind == reflect.Slice:
		return decodeList(n, key, to)
	case n.Kind != yaml.MappingNode:
		return Errorf(n.Line, "%s must have keys, each as name: value", key)
	}
	if err := decodeMapping(n, to); err != nil {
		return err
	}
	if checker, ok := to.Addr().Interface().(Checker); ok {
		if err := checker.Check(); err != nil {
			return Errorf(n.Line, "%w", err)
		}
	}
	return nil
}

func decodeScalar(n *yaml.Node, key string, to reflect.Value) error {
	text, isText := to.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case n.Kind != yaml.ScalarNode:
		return Errorf(n.Line, "%s must be one value (put it in quotes if it begins with { or [)", key)
	case to.Kind() == reflect.Bool:
		value, err := strconv.ParseBool(n.Value)
		if n.ShortTag() != "!!bool" || err != nil {
			return Errorf(n.Line, "%s must be true or false", key)
		}
		to.SetBool(value)
	case n.Value == "":
		to.SetZero()
	case isText:
		if err := text.UnmarshalText([]byte(n.Value)); err != nil {
			return Errorf(n.Line, "%s: %w", key, err)
		}
	default:
		to.SetString(n.Value)
	}
	return nil
}

func decodeList(n *yaml.Node, key string, to reflect.Value) error {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = n.Content
	}
	to.Set(reflect.MakeSlice(to.Type(), len(items), len(items)))
	for i, item := range items {
		if item = cmp.Or(item.Alias, item); item.Kind == yaml.ScalarNode && item.Value == "" {
			return Errorf(item.Line, "%s has an empty item (an empty list is [])", key)
		}
		if err := decode(item, key, to.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func decodeMapping(n *yaml.Node, to reflect.Value) error {
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := cmp.Or(pair[0].Alias, pair[0])
		if first := lines[key.Value]; first > 0 {
			return Errorf(key.Line, "the key %.80s is given twice, first on line %d", key.Value, first)
		}
		lines[key.Value] = key.Line
		if err := decodeEntry(key, pair[1], to); err != nil {
			return err
		}
	}
	return nil
}

func decodeEntry(key, value *yaml.Node, to reflect.Value) error {
	if to.Kind() == reflect.Map {
		if to.IsNil() {
			to.Set(reflect.MakeMap(to.Type()))
		}
		entry := reflect.New(to.Type().Elem()).Elem()
		err := decode(value, key.Value, entry)
		to.SetMapIndex(reflect.ValueOf(key.Value), entry)
		return err
	}
	var known []string
	for _, field := range reflect.VisibleFields(to.Type()) {
		name, hasKey := field.Tag.Lookup("key")
		if hasKey && name == key.Value {
			return decode(value, name, to.FieldByIndex(field.Index))
		}
		if hasKey {
			known = append(known, name)
		}
	}
	return Errorf(key.Line, "unknown key %.80q (here the keys are %s)", key.Value, strings.Join(known, ", "))
}
