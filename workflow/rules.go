package workflow

import (
	"crypto/x509"
	"fmt"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/xades"
)

// rules are a Policy that has been checked. They share no slice with it that is read later.
type rules struct {
	roles       []*role
	pinned      map[keyID][]subject // in any role, with the subjects of their certificates
	complete    bool
	shared      bool // one key may sign in several roles
	lists       dsig.TrustedLists
	revocation  dsig.Revocation
	xades       xades.Requirement
	created     *selector
	addsCreated bool        // the time is csr:created, which a signer adds if need be
	selectors   []*selector // all of them, by tag
}

// A role is a Role that has been checked.
type role struct {
	Role
	pins     map[keyID][]*x509.Certificate // nil among them for a bare key
	subjects map[subject]bool

	signs, context []*selector
	anchor         *selector // of Into or Before; may be nil
	after          []*role
	depth          int // the length of the longest chain of roles that ends here
}

// A selector is one of a policy's selectors, parsed. Its tag is its index in rules.selectors.
type selector struct {
	text  string
	query locate.Query
	tag   int
	use   use
	role  *role // for a part or context
}

// A use is what a policy does with the nodes that a selector finds.
type use uint8

const (
	asPart use = iota
	asContext
	asTime
	asParent  // Into
	asSibling // Before
)

// A policyPosition is where something stands in a policy, so that Load can name its line.
type policyPosition struct {
	role  int    // an index into Policy.Roles, or noRole
	field string // as in YAML
	item  int
}

// noRole is the role of a policyPosition at the top level of the policy.
const noRole = -1

// inRole returns the position of a field, or of the role itself if field is empty.
func inRole(role int, field string) policyPosition { return policyPosition{role: role, field: field} }

// A policyError is a fault in the policy itself.
type policyError struct {
	policyPosition
	message string
}

func (e *policyError) Error() string { return "workflow: " + e.message }

func (at policyPosition) errorf(format string, args ...any) error {
	return &policyError{at, fmt.Sprintf(format, args...)}
}

// compile checks p, and refuses a policy that no document could meet.
func (p *Policy) compile() (_ *rules, err error) {
	if p == nil || len(p.Roles) == 0 {
		return nil, inRole(noRole, "roles").errorf("the policy has no roles")
	}
	if err := p.checkXAdES(); err != nil {
		return nil, err
	}
	rs := &rules{
		pinned: map[keyID][]subject{}, complete: p.Complete, shared: p.AllowSharedKeys,
		lists: p.Lists, revocation: p.Revocation, xades: p.XAdES, addsCreated: p.CreatedFrom == "",
	}
	if rs.addsCreated {
		query := locate.RootAttr(event.CSRNamespace, "created")
		rs.created = rs.add(&selector{text: "the root's csr:created", query: query, use: asTime})
	} else {
		rs.created, err = rs.parse(inRole(noRole, "created_from"), p.CreatedFrom, asTime, nil)
	}
	if err != nil {
		return nil, err
	}
	anchor, err := rs.parseAnchor(noRole, p.Into, p.Before)
	if err != nil {
		return nil, err
	}
	for i := range p.Roles {
		r := &role{Role: p.Roles[i]}
		if r.Name == "" {
			return nil, inRole(i, "name").errorf("role %d has no name", i+1)
		}
		if rs.role(r.Name) != nil {
			return nil, inRole(i, "name").errorf("there are two roles named %q", r.Name)
		}
		if err := rs.readSigners(i, r); err != nil {
			return nil, err
		}
		if err := rs.readSelectors(i, r); err != nil {
			return nil, err
		}
		if r.anchor == nil {
			r.anchor = anchor
		}
		rs.roles = append(rs.roles, r)
	}
	for _, r := range rs.roles {
		if err := rs.link(r, nil); err != nil {
			return nil, err
		}
	}
	if err := rs.checkPlaces(); err != nil {
		return nil, err
	}
	return rs, rs.checkDistinct()
}

func (rs *rules) role(name string) *role {
	if i := slices.IndexFunc(rs.roles, func(r *role) bool { return r.Name == name }); i >= 0 {
		return rs.roles[i]
	}
	return nil
}

func names(roles []*role, separator string) string {
	list := make([]string, len(roles))
	for i, r := range roles {
		list[i] = r.Name
	}
	return strings.Join(list, separator)
}

func (rs *rules) add(s *selector) *selector {
	s.tag = len(rs.selectors)
	rs.selectors = append(rs.selectors, s)
	return s
}

func (rs *rules) parse(at policyPosition, text string, use use, r *role) (*selector, error) {
	query, err := locate.ParseSelector(text)
	switch {
	case err != nil:
		return nil, at.errorf("%s: %v", at.field, err)
	case xmlchar.Trim(text) == "":
		return nil, at.errorf("%s has an empty selector (the whole document is /)", at.field)
	case query.IsDocument() && use != asPart && use != asParent:
		return nil, at.errorf("%s cannot be the whole document", at.field)
	}
	return rs.add(&selector{text: xmlchar.Trim(text), query: query, use: use, role: r}), nil
}

// parseAnchor returns the selector that says where signatures go, or nil if there is none.
func (rs *rules) parseAnchor(role int, into, before string) (*selector, error) {
	switch {
	case into != "" && before != "":
		return nil, inRole(role, "before").errorf("signatures go in one place: give into or before, not both")
	case into != "":
		return rs.parse(inRole(role, "into"), into, asParent, nil)
	case before != "":
		return rs.parse(inRole(role, "before"), before, asSibling, nil)
	}
	return nil, nil
}

func (rs *rules) readSelectors(i int, r *role) (err error) {
	list := func(field string, texts []string, use use) ([]*selector, error) {
		selectors := make([]*selector, len(texts))
		for j, text := range texts {
			if selectors[j], err = rs.parse(policyPosition{i, field, j}, text, use, r); err != nil {
				return nil, err
			}
		}
		return selectors, nil
	}
	if len(r.Signs) == 0 {
		return inRole(i, "signs").errorf("the role %q signs nothing (list its parts under signs)", r.Name)
	}
	if r.signs, err = list("signs", r.Signs, asPart); err != nil {
		return err
	}
	if r.context, err = list("context", r.Context, asContext); err != nil {
		return err
	}
	r.anchor, err = rs.parseAnchor(i, r.Into, r.Before)
	return err
}

// link resolves the roles that r follows. The chain holds the roles that led to r, to find a cycle.
func (rs *rules) link(r *role, chain []*role) error {
	if r.depth > 0 {
		return nil
	}
	chain = append(chain, r)
	depth := 1
	for j, name := range r.After {
		at := policyPosition{slices.Index(rs.roles, r), "after", j}
		earlier := rs.role(name)
		if earlier == nil {
			return at.errorf("%q comes after the unknown role %q (the roles are %s)", r.Name, name, names(rs.roles, ", "))
		}
		if from := slices.Index(chain, earlier); from >= 0 {
			cycle := names(chain[from:], " after ")
			return at.errorf("the roles form a cycle, so none can sign first: %s after %s", cycle, name)
		}
		if slices.Contains(r.after, earlier) {
			return at.errorf("after lists %q twice", name)
		}
		if err := rs.link(earlier, chain); err != nil {
			return err
		}
		r.after = append(r.after, earlier)
		depth = max(depth, earlier.depth+1)
	}
	r.depth = depth
	return nil
}
