package event

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// smallScope is the most bindings that a scan searches faster than a map.
const smallScope = 12

// A Scope is a stack of namespace bindings with constant-time lookup.
type Scope struct {
	entries []scopeEntry
	index   map[string]int // built once the stack outgrows smallScope
	// defaultURI is what the empty prefix is bound to. Most documents ask for that at every element.
	defaultURI string
}

type scopeEntry struct {
	Binding
	shadows int // index entry to restore, plus one
}

// Reset empties s, and drops every string that it has held.
func (s *Scope) Reset() { *s = Scope{entries: Emptied(s.entries)} }

// Len returns the height of the stack, for Truncate.
func (s *Scope) Len() int { return len(s.entries) }

// Prefix returns the prefix of the i'th binding.
func (s *Scope) Prefix(i int) string { return s.entries[i].Prefix }

// Push binds prefix to uri.
func (s *Scope) Push(prefix, uri string) {
	s.entries = append(s.entries, scopeEntry{Binding: Binding{prefix, uri}})
	if prefix == "" {
		s.defaultURI = uri
	}
	from := len(s.entries) - 1
	if s.index == nil {
		if len(s.entries) <= smallScope {
			return
		}
		s.index = map[string]int{}
		from = 0
	}
	for i := from; i < len(s.entries); i++ {
		e := &s.entries[i]
		e.shadows = s.index[e.Prefix]
		s.index[e.Prefix] = i + 1
	}
}

// Truncate undoes every Push since Len returned n.
func (s *Scope) Truncate(n int) {
	if n != len(s.entries) {
		s.pop(n)
	}
}

func (s *Scope) pop(n int) {
	for i := len(s.entries) - 1; i >= n && s.index != nil; i-- {
		if e := &s.entries[i]; e.shadows == 0 {
			delete(s.index, e.Prefix)
		} else {
			s.index[e.Prefix] = e.shadows
		}
	}
	s.entries = s.entries[:n]
	s.defaultURI = s.search("")
}

// Lookup returns what prefix is bound to, or "".
func (s *Scope) Lookup(prefix string) string {
	if prefix == "" {
		return s.defaultURI
	}
	return s.search(prefix)
}

func (s *Scope) search(prefix string) string {
	if len(s.entries) > smallScope {
		if i := s.index[prefix]; i > 0 {
			return s.entries[i-1].URI
		}
		return ""
	}
	for i := len(s.entries) - 1; i >= 0; i-- {
		if e := &s.entries[i]; short(e.Prefix, prefix) {
			return e.URI
		}
	}
	return ""
}

// short compares strings of a few bytes without the call that == costs.
func short(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if a[i] != b[i] {
			return false
		}
	}
	return true
}

// CompareAttrs orders attributes as Canonical XML does: by namespace name, then local name.
func CompareAttrs(a, b *Attr) int {
	if c := cmp.Compare(a.Space, b.Space); c != 0 {
		return c
	}
	return cmp.Compare(a.Local, b.Local)
}

// Open pushes el's declarations, resolves its names and enforces Namespaces in
// XML 1.0. It reports whether the attributes are in canonical order.
func (s *Scope) Open(el *Element) (sorted bool, err error) {
	if len(el.Decls) > 0 {
		if err := s.declare(el); err != nil {
			return false, err
		}
	}
	el.Space = s.Lookup(el.Prefix)
	if el.Space == "" && el.Prefix != "" {
		if err := builtin(&el.Name); err != nil {
			return false, err
		}
	}
	sorted = true
	for i := range el.Attrs {
		a := &el.Attrs[i]
		if a.Prefix != "" {
			a.Space = s.Lookup(a.Prefix)
			if a.Space == "" {
				if err := builtin(&a.Name); err != nil {
					return false, err
				}
			}
		}
		sorted = sorted && (i == 0 || CompareAttrs(&el.Attrs[i-1], a) < 0)
	}
	if sorted {
		return true, nil
	}
	return false, distinct(el.Attrs)
}

func builtin(n *Name) error {
	if n.Prefix != "xml" {
		return fmt.Errorf("the prefix of %s is not declared", n.QName())
	}
	n.Space = XMLNamespace
	return nil
}

func (s *Scope) declare(el *Element) error {
	if p, twice := repeated(len(el.Decls), func(i int) string { return el.Decls[i].Prefix }); twice {
		return fmt.Errorf("the namespace prefix %q is declared twice on one element", p)
	}
	for _, d := range el.Decls {
		switch {
		case d.Prefix == "xmlns" || d.URI == XMLNSNamespace:
			return errors.New("the xmlns prefix and its namespace cannot be declared")
		case (d.Prefix == "xml") != (d.URI == XMLNamespace):
			return errors.New("the xml prefix and its namespace belong to each other alone")
		case d.Prefix != "" && d.URI == "":
			return fmt.Errorf("the prefix %q is bound to an empty namespace name", d.Prefix)
		}
	}
	el.Decls = slices.DeleteFunc(el.Decls, func(d Binding) bool { return d.Prefix == "xml" })
	for _, d := range el.Decls {
		s.Push(d.Prefix, d.URI)
	}
	return nil
}

func distinct(attrs []Attr) error {
	key, twice := repeated(len(attrs), func(i int) [2]string { return [2]string{attrs[i].Local, attrs[i].Space} })
	if twice {
		return fmt.Errorf("the attribute %s stands twice on one element", key[0])
	}
	return nil
}

// repeated finds a key that two of n items share, in linear time.
func repeated[K comparable](n int, key func(int) K) (K, bool) {
	var few [8]K
	var many map[K]bool
	if n > len(few) {
		many = make(map[K]bool, n)
	}
	for i := range n {
		k := key(i)
		if many != nil {
			if many[k] {
				return k, true
			}
			many[k] = true
			continue
		}
		if slices.Contains(few[:i], k) {
			return k, true
		}
		few[i] = k
	}
	return few[0], false
}
