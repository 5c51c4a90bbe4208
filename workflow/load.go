package workflow

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFileBytes is far more than a policy or its certificates need. It stops a read of the wrong file.
const maxFileBytes = 4 << 20

// Load reads a policy from a YAML file, and the certificates and CRLs that it names,
// relative to that file. Whatever is unknown, repeated or cannot be met is
// refused, with its line. docs/workflow.md lists the fields.
func Load(path string) (*Policy, error) {
	data, err := readFile(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("workflow: %w", err)
	}
	l := &loader{path: path, lines: map[policyPosition]int{}}
	p, err := l.load(data)
	if err != nil {
		return nil, cmp.Or(l.findInvisibleFault(data), err)
	}
	return p, nil
}

// quotedOrComment matches the parts of a line in which any character may stand.
var quotedOrComment = regexp.MustCompile(`"[^"]*"|'[^']*'|(^|[ \t])#.*`)

// findInvisibleFault looks for a cause of failure that an editor does not show, and of which YAML says little.
func (l *loader) findInvisibleFault(data []byte) error {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err == nil && !bytes.HasPrefix(data, []byte("\uFEFF")) {
		data = decoded
	}
	for i, line := range strings.Split(string(data), "\n") {
		bare := strings.TrimRight(quotedOrComment.ReplaceAllString(line, ""), " \t\r")
		switch {
		case !utf8.ValidString(line) || strings.Contains(line, "\x00"):
			return l.errorf(i+1, "the text is not UTF-8 (save the file as UTF-8)")
		case strings.HasPrefix(strings.TrimLeft(bare, " -"), "\t"):
			return l.errorf(i+1, "the line is indented with a tab (indent with spaces)")
		case strings.ContainsAny(bare, "\u00A0\u2007\u202F"):
			return l.errorf(i+1, "the line has a no-break space (type an ordinary space, or put the value in quotes)")
		}
	}
	return nil
}

func (l *loader) load(data []byte) (*Policy, error) {
	root, err := l.parse(data)
	if err != nil {
		return nil, err
	}
	p := new(Policy)
	distinct := true
	err = l.mapping(root, noRole, fields{
		"roles":        l.roles(&p.Roles),
		"complete":     l.boolean(&p.Complete),
		"distinct":     l.boolean(&distinct),
		"created_from": l.text(&p.CreatedFrom),
		"into":         l.text(&p.Into),
		"before":       l.text(&p.Before),

		"crl":            l.statusFiles(p.Revocation.AddCRL),
		"ocsp":           l.statusFiles(p.Revocation.AddOCSP),
		"require_status": l.boolean(&p.Revocation.Require),

		"xades":  l.level(&p.XAdES.Level),
		"tsa_ca": l.authorities(&p.XAdES.Authorities),
	})
	if err != nil {
		return nil, err
	}
	p.AllowSharedKeys = !distinct
	p.Warnings = l.warnings
	_, err = p.compile()
	if e, ok := errors.AsType[*policyError](err); ok {
		return nil, l.errorf(cmp.Or(l.lines[e.policyPosition], l.lines[policyPosition{role: e.role}]), "%s", e.message)
	}
	return p, err
}

func readFile(path string, maxBytes int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxBytes+1))
	if int64(len(data)) > maxBytes {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxBytes>>20)
	}
	return data, err
}

// A loader reads one policy file, and remembers on which line each field stands.
type loader struct {
	path     string
	lines    map[policyPosition]int
	warnings []error
}

// A field reads one value.
type (
	field  func(at policyPosition, n *yaml.Node) error
	fields map[string]field
)

func (l *loader) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("workflow: %s: line %d: %w", l.path, line, fmt.Errorf(format, args...))
}

func (l *loader) parse(data []byte) (*yaml.Node, error) {
	var doc, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	err := decoder.Decode(&doc)
	if errors.Is(err, io.EOF) {
		return nil, l.errorf(1, "the policy has no roles")
	}
	if err == nil {
		if err = decoder.Decode(&second); err == nil {
			return nil, l.errorf(second.Line, "a second YAML document begins, and a file holds one policy")
		}
	}
	if errors.Is(err, io.EOF) {
		return doc.Content[0], nil
	}
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.Contains(message, "']'") || strings.Contains(message, "node content") {
		message += ` (put a selector that has [ or # in quotes)`
	}
	return nil, fmt.Errorf("workflow: %s: %s", l.path, message)
}

func resolved(n *yaml.Node) *yaml.Node { return cmp.Or(n.Alias, n) }

func (l *loader) mapping(n *yaml.Node, role int, known fields) error {
	list := strings.Join(slices.Sorted(maps.Keys(known)), ", ")
	if n.Kind != yaml.MappingNode {
		return l.errorf(n.Line, "expected fields such as name: value (here they are %s)", list)
	}
	l.lines[policyPosition{role: role}] = n.Line
	for pair := range slices.Chunk(n.Content, 2) {
		key := resolved(pair[0])
		at := inRole(role, key.Value)
		read := known[key.Value]
		if read == nil {
			return l.errorf(key.Line, "unknown field %.80q (here the fields are %s)", key.Value, list)
		}
		if first := l.lines[at]; first > 0 {
			return l.errorf(key.Line, "the field %s is given twice, first on line %d", key.Value, first)
		}
		l.lines[at] = key.Line
		if err := read(at, resolved(pair[1])); err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) roles(to *[]Role) field {
	return func(_ policyPosition, n *yaml.Node) error {
		if n.Kind != yaml.SequenceNode {
			return l.errorf(n.Line, "roles must be a list, each role beginning with - name:")
		}
		*to = make([]Role, len(n.Content))
		for i, item := range n.Content {
			r := &(*to)[i]
			err := l.mapping(resolved(item), i, fields{
				"name":      l.text(&r.Name),
				"certs":     l.list(l.pins(r)),
				"ca":        l.list(l.roots(r)),
				"subject":   l.subjects(&r.Subjects),
				"threshold": l.count(&r.Threshold),
				"signs":     l.texts(&r.Signs),
				"context":   l.texts(&r.Context),
				"after":     l.texts(&r.After),
				"into":      l.text(&r.Into),
				"before":    l.text(&r.Before),
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
}

// relative returns the path of a file that the policy names.
func (l *loader) relative(name string) string {
	name = filepath.FromSlash(name)
	if filepath.IsAbs(name) {
		return name
	}
	dir, _ := filepath.Split(l.path)
	return dir + name // Join would resolve ".." without regard to symbolic links
}
