// Package yamlfile reads the YAML files that people write by hand, policies and profiles, and words their faults.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Relative returns the path of a file that is named in the file at from.
func Relative(from, name string) string {
	name = filepath.FromSlash(name)
	if filepath.IsAbs(name) {
		return name
	}
	dir, _ := filepath.Split(from)
	return dir + name // Join would resolve ".." without regard to symbolic links
}

// Errorf returns an error that begins with its line.
func Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}

// Parse returns the root of the one document in data, or nil if there is none. A message calls it what.
func Parse(data []byte, what string) (*yaml.Node, error) {
	var doc, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	err := decoder.Decode(&doc)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err == nil {
		if err = decoder.Decode(&second); err == nil {
			return nil, Errorf(second.Line, "a second YAML document begins, and a file holds one %s", what)
		}
	}
	if errors.Is(err, io.EOF) {
		return doc.Content[0], nil
	}
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.Contains(message, "']'") || strings.Contains(message, "node content") {
		message += ` (put a selector that has [ or # in quotes)`
	}
	return nil, errors.New(message)
}

// quotedOrComment matches the parts of a line in which any character may stand.
var quotedOrComment = regexp.MustCompile(`"[^"]*"|'[^']*'|(^|[ \t])#.*`)

// InvisibleFault looks for a cause of failure that an editor does not show, and of which YAML says little.
func InvisibleFault(data []byte) error {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err == nil && !bytes.HasPrefix(data, []byte("\uFEFF")) {
		data = decoded
	}
	for i, line := range strings.Split(string(data), "\n") {
		bare := strings.TrimRight(quotedOrComment.ReplaceAllString(line, ""), " \t\r")
		switch {
		case !utf8.ValidString(line) || strings.Contains(line, "\x00"):
			return Errorf(i+1, "the text is not UTF-8 (save the file as UTF-8)")
		case strings.HasPrefix(strings.TrimLeft(bare, " -"), "\t"):
			return Errorf(i+1, "the line is indented with a tab (indent with spaces)")
		case strings.ContainsAny(bare, "\u00A0\u2007\u202F"):
			return Errorf(i+1, "the line has a no-break space (type an ordinary space, or put the value in quotes)")
		}
	}
	return nil
}
