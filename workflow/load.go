package workflow

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/yamlfile"
)

// maxFileBytes is far more than a policy or its certificates need. It stops a read of the wrong file.
const maxFileBytes = 4 << 20

// Load reads a policy from a YAML file, and the certificates and CRLs that it names,
// relative to that file. Whatever is unknown, repeated or cannot be met is
// refused, with its line. docs/workflow.md lists the fields.
func Load(path string) (*Policy, error) {
	data, err := limit.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, fmt.Errorf("workflow: %w", err)
	}
	l := &loader{path: path, lines: map[policyPosition]int{}}
	p, err := l.load(data)
	if err == nil {
		return p, nil
	}
	if invisible := yamlfile.InvisibleFault(data); invisible != nil {
		err = l.inFile(invisible)
	}
	return nil, err
}

func (l *loader) load(data []byte) (*Policy, error) {
	root, err := l.parse(data)
	if err != nil {
		return nil, err
	}
	p := new(Policy)
	distinct := true
	var lists listFields
	err = l.mapping(root, noRole, fields{
		"roles":        l.roles(&p.Roles),
		"complete":     l.boolean(&p.Complete),
		"distinct":     l.boolean(&distinct),
		"created_from": l.text(&p.CreatedFrom),
		"into":         l.text(&p.Into),
		"before":       l.text(&p.Before),

		"crl":            l.statusFiles(p.Revocation.AddCRL),
		"ocsp":           l.statusFiles(p.Revocation.AddOCSP),
		"ocsp_ca":        l.responderCAs(&p.Revocation),
		"require_status": l.boolean(&p.Revocation.Require),

		"xades":  l.level(&p.XAdES.Level),
		"tsa_ca": l.authorities(&p.XAdES.Authorities),

		"trust_list":      l.texts(&lists.paths),
		"trust_list_cert": l.authorities(&lists.signers),
	})
	if err == nil {
		err = l.loadLists(p, lists)
	}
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
	return l.inFile(yamlfile.Errorf(line, format, args...))
}

func (l *loader) parse(data []byte) (*yaml.Node, error) {
	root, err := yamlfile.Parse(data, "policy")
	switch {
	case err != nil:
		return nil, l.inFile(err)
	case root == nil:
		return nil, l.errorf(1, "the policy has no roles")
	}
	return root, nil
}

func (l *loader) inFile(err error) error { return fmt.Errorf("workflow: %s: %w", l.path, err) }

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
