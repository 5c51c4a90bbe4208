package profile

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
)

// An anchor is a selector that may begin with theTarget or itsParent.
type anchor string

// These stand for a signature's target and for the parent of that.
const (
	theTarget = "{target}"
	itsParent = "{parent}"
)

func (a *anchor) UnmarshalText(text []byte) error {
	*a = anchor(text)
	for _, relative := range []string{theTarget, itsParent} {
		if rest, ok := strings.CutPrefix(string(text), relative); ok && (rest == "" || rest[0] == '/') {
			text = []byte("/*" + rest)
		}
	}
	return new(selector).UnmarshalText(text)
}

// by returns the anchor as a plain selector, or "" if it is relative to a node that is not there. The target may be nil.
func (a anchor) by(target *locate.Place) string {
	text := string(a)
	switch {
	case !strings.HasPrefix(text, "{"):
		return text
	case target == nil || target.Attr:
		return ""
	case strings.HasPrefix(text, theTarget):
		return target.Selector() + text[len(theTarget):]
	case target.Parent == nil:
		return ""
	}
	return target.Parent.Selector() + text[len(itsParent):]
}

// A place is where a signature or an addition can go. It has one anchor.
type place struct {
	Into   anchor `key:"into"`
	After  anchor `key:"after"`
	Before anchor `key:"before"`
	// These choose, of the anchor's elements, the first that holds no element, or no signature.
	Empty  bool `key:"empty"`
	Vacant bool `key:"vacant"`
}

// Check implements yamlfile.Checker.
func (p *place) Check() error {
	switch a := p.anchor(); {
	case a == "" || len(a) != len(p.Into+p.After+p.Before):
		return errors.New("a place needs one of into, after and before")
	case p.Into == "" && (p.Empty || p.Vacant):
		return errors.New("empty and vacant go with into")
	case p.parent() == "":
		return errors.New("after and before need a path that also names the parent, as in //Order/Total")
	}
	return nil
}

func (p *place) anchor() anchor { return cmp.Or(p.Into, p.After, p.Before) }

func (p *place) position() overlay.Position {
	switch {
	case p.After != "":
		return overlay.After
	case p.Before != "":
		return overlay.Before
	}
	return overlay.Into
}

// parent returns the anchor of the elements whose child stands in this place, or "" if the path does not say.
func (p *place) parent() anchor {
	a := p.anchor()
	switch {
	case p.Into != "":
		return a
	case a == theTarget:
		return itsParent
	}
	parent := a[:max(strings.LastIndexByte(string(a), '/'), 0)]
	if strings.HasSuffix(string(parent), "/") {
		return ""
	}
	return parent
}

// places returns where a new signature can go, best first.
func (r *rules) places() []place {
	if len(r.Sign.Places) == 0 {
		return []place{{Into: "/*"}}
	}
	return r.Sign.Places
}

// allowsIn reports whether a signature of the targets may be a child of parent, which is nil for the root.
func (r *rules) allowsIn(parent *locate.Place, targets []*locate.Place) bool {
	anchors := slices.Clone(r.Verify.AlsoIn)
	for _, p := range r.places() {
		anchors = append(anchors, p.parent())
	}
	leadsToParent := func(a anchor, target *locate.Place) bool {
		query, err := locate.ParseSelector(a.by(target))
		return err == nil && query.LeadsTo(parent)
	}
	return parent != nil && slices.ContainsFunc(anchors, func(a anchor) bool {
		return leadsToParent(a, nil) || slices.ContainsFunc(targets, func(t *locate.Place) bool { return leadsToParent(a, t) })
	})
}
