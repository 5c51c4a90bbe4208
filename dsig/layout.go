package dsig

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/schema"
)

const stampLayout = "2006-01-02T15:04:05.000000000Z"

// Endings of the IDs inside a signature, after the signature's own.
const (
	bindingsSuffix = "-csr"
	keyInfoSuffix  = "-key"
	objectSuffix   = "-object"

	ownIDs = 4 // those, and the signature's
)

// A layout is a draft fitted to one document.
type layout struct {
	overlay *overlay.Source
	own     *scan.Signature // as a verifier's survey will find it
	parent  *locate.Place   // nil for an enveloping signature
	wrapped bool            // it goes in a new ds:Object of an older signature
	older   int
	id      string
	ids     []string // all that must be unique: the ownIDs, then those in locators
	targets []placed
	created string // the locator of t
	tokens  map[string]*etree.Element

	// Set once it is signed.
	signature         *etree.Element
	signedInfo, value []byte
}

type placed struct {
	uri       string
	enveloped bool
	related   []string
}

// guesses are what a layout assumes to spare a pass over the document.
type guesses struct {
	headOnly bool            // there is no older signature
	takenID  bool            // sig-N is in use
	repeated map[string]bool // IDs that stand on several elements
}

// confirm reports whether the guesses held, and corrects them if not.
func (g *guesses) confirm(l *layout, ids []*scan.Match, signatures int) bool {
	if l.overlay.Element != nil {
		signatures--
	}
	held := !g.headOnly || signatures == 0
	g.headOnly = g.headOnly && held
	for i, m := range ids {
		switch {
		case m.Count < 2:
		case i < ownIDs:
			g.takenID = true
			return false // a target's ID may repeat only because the signature took it
		default:
			if g.repeated == nil {
				g.repeated = map[string]bool{}
			}
			held, g.repeated[l.ids[i]] = false, true
		}
	}
	return held
}

func (d *draft) layOut(src event.Source, g *guesses) (*layout, error) {
	e := newEngine(d.settings, src)
	if g.headOnly {
		e.scanner.Source = overlay.Head{Base: src}
	}
	createdFrom, err := newSelector(d.createdFrom)
	if err != nil {
		return nil, err
	}
	selectors := []selector{{}, d.anchor, createdFrom}
	for _, t := range d.targets {
		selectors = append(append(selectors, t.node), t.related...)
	}
	for _, s := range selectors {
		e.scanner.Find(s.query)
	}
	stamp := e.scanner.Find(locate.RootAttr(schema.Namespace, "created"))
	if err := e.scanner.Survey(&e.survey); err != nil {
		return nil, err
	}
	places := map[locate.Key]*locate.Place{}
	for _, s := range selectors {
		if places[s.query.Key], err = e.single(s); err != nil {
			return nil, err
		}
	}
	l := &layout{overlay: &overlay.Source{Base: src}, older: len(e.survey.Signatures), tokens: e.survey.Tokens}
	if err := d.place(l, places[d.anchor.query.Key], e.survey.Signatures); err != nil {
		return nil, err
	}
	if l.id = "sig-" + strconv.Itoa(l.older+1); g.takenID {
		l.id = "sig-" + rand.Text()
	}
	l.ids = []string{l.id, l.id + bindingsSuffix, l.id + keyInfoSuffix, l.id + objectSuffix}
	if d.mode != ModeStandard {
		at := places[createdFrom.query.Key]
		if d.createdFrom == "" {
			at, err = d.stamp(l, at, stamp)
		}
		if err == nil {
			l.created, err = l.pointer(at)
		}
	}
	l.targets = make([]placed, len(d.targets))
	for i := 0; i < len(d.targets) && err == nil; i++ {
		l.targets[i], err = d.locateTarget(l, g, &d.targets[i], places)
	}
	slices.SortStableFunc(l.overlay.Additions, func(a, b *overlay.Addition) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	return l, err
}

// single returns the one node that s finds, or an error that lists candidates.
func (e *engine) single(s selector) (*locate.Place, error) {
	m := e.scanner.Find(s.query)
	if m.Count == 1 {
		return m.Places[0], nil
	}
	if m.Count > 1 {
		return nil, misuse("%s finds %d nodes, and must find one", s.text, m.Count).try("choose among " + listed(m))
	}
	var near []*scan.Match
	for _, q := range s.query.Neighbours() {
		near = append(near, e.scanner.Find(q))
	}
	if err := e.scanner.Run(); err != nil {
		return nil, err
	}
	near = slices.DeleteFunc(near, func(m *scan.Match) bool { return m.Count == 0 })
	hint := "the document has " + listed(near[0])
	if strings.HasPrefix(s.text, "#") {
		hint += "; name another ID attribute with --id-attr, IDAttribute"
	}
	return nil, misuse("%s finds nothing in the document", s.text).try(hint)
}

func listed(m *scan.Match) string {
	const most = 12
	var names []string
	for _, p := range m.Places[:min(len(m.Places), most)] {
		name := p.String()
		if p.Attr && strings.EqualFold(p.Local, "id") && len(p.Parent.IDs) > 0 {
			name = fmt.Sprintf("#%.80s on %s", p.Parent.IDs[0], p.Parent)
		} else if m.Count > 1 && !slices.ContainsFunc(m.Places, func(q *locate.Place) bool { return q.Local != p.Local }) {
			name = p.Selector()
		}
		names = append(names, name)
	}
	if m.Count > most {
		names = append(names, fmt.Sprintf("and %d more", m.Count-most))
	}
	return strings.Join(names, ", ")
}

func (d *draft) place(l *layout, anchor *locate.Place, older []*scan.Signature) error {
	ordinal := anchor.End
	switch l.parent = anchor.Parent; {
	case anchor.Attr:
		return misuse("a signature cannot be placed by an attribute, %s", anchor)
	case d.position == overlay.Into:
		l.parent, l.wrapped = anchor, anchor.IsSignature()
	case d.position != overlay.Around && l.parent == nil:
		return misuse("a signature cannot stand beside the root element").try("put it into the root")
	case d.position != overlay.After:
		ordinal = anchor.Ordinal
	}
	if !d.detached && !l.wrapped {
		if err := outsideSignatures(l.parent); err != nil {
			return err
		}
	}
	l.overlay.Anchor, l.overlay.Position = anchor.Ordinal, d.position
	l.own = &scan.Signature{Number: 1}
	for _, s := range older {
		if s.Place.Ordinal < ordinal {
			l.own.Number++
		}
	}
	if l.wrapped {
		ordinal++
	}
	l.own.Place = &locate.Place{Name: event.Name{Space: Namespace, Local: SignatureTag}, Parent: l.parent, Ordinal: ordinal, End: ordinal + 1}
	if d.detached { // nothing in the document is the signature
		l.own.Number, l.own.Place.Parent, l.own.Place.End = len(older)+1, nil, ordinal
	}
	return nil
}

// outsideSignatures refuses a parent that is an older signature's own markup. No
// digest would show the harm done to its key or its value.
func outsideSignatures(parent *locate.Place) error {
	for a := parent; a != nil && !a.Is(Namespace, "Object"); a = a.Parent {
		if a.IsSignature() {
			return failure(ErrPolicy, "a signature inside %s would break the older signature %s", parent, a).at(a.String()).
				try("to countersign it, use --into '" + a.Selector() + "'")
		}
	}
	return nil
}

// stamp returns the place of the root's csr:created, which it adds if need be.
func (d *draft) stamp(l *layout, root *locate.Place, found *scan.Match) (*locate.Place, error) {
	if found.Count > 0 {
		return found.Places[0], nil
	}
	if d.noStamp != "" {
		return nil, failure(ErrCreated, "the document states no creation time, and %s", d.noStamp).
			try("name a time that it has with Binding.CreatedFrom, such as /Response/@IssueInstant, or first give its root the attribute created in the namespace " + schema.Namespace)
	}
	name := event.Name{Prefix: "csr", Space: schema.Namespace, Local: "created"}
	l.overlay.Additions = append(l.overlay.Additions, &overlay.Addition{Attr: event.Attr{Name: name, Value: d.clock.Now().UTC().Format(stampLayout)}})
	return &locate.Place{Name: name, Parent: root, Attr: true}, nil
}

func (d *draft) locateTarget(l *layout, g *guesses, t *target, places map[locate.Key]*locate.Place) (out placed, err error) {
	if t.Data != nil {
		return placed{uri: t.URI}, nil
	}
	p := places[t.node.query.Key]
	out.enveloped = !d.detached && !p.Attr && p.Contains(l.parent)
	if p.Attr && d.mode != ModeCSR {
		return out, misuse("only csr mode can sign an attribute, %s, on its own", p).try("sign its element")
	}
	switch {
	case d.pin != nil && d.mode == ModeStandard:
		out.uri = d.pin.uri
	case !t.node.query.IsDocument():
		if out.uri, err = d.targetURI(l, g, p); err != nil {
			return out, err
		}
	}
	for _, s := range t.related {
		w := places[s.query.Key]
		uri := l.byID(g, w)
		if uri == "" {
			if uri, err = l.pointer(w); err != nil {
				return out, err
			}
		}
		out.related = append(out.related, uri)
	}
	return out, nil
}

func (d *draft) targetURI(l *layout, g *guesses, p *locate.Place) (string, error) {
	if d.addIDs && !p.Attr && l.byID(g, p) == "" {
		if err := d.addID(l, p); err != nil {
			return "", err
		}
	}
	switch uri := l.byID(g, p); {
	case uri != "":
		return uri, nil
	case d.mode != ModeCSR && p.Parent == nil:
		return "", nil
	case d.mode == ModePortable:
		return "", misuse("%s has no unique ID, and other verifiers need one to find it", p).at(p.String()).try("add one with --add-id, AddIDs")
	}
	return l.pointer(p)
}

func (d *draft) addID(l *layout, p *locate.Place) error {
	usual := DefaultIdAttr
	if p.Space == Namespace {
		usual = "Id" // the only one that XML Signature's schema allows
	}
	name := event.Name{Local: cmp.Or(d.idAttribute, usual)}
	prefix, local, qualified := strings.Cut(name.Local, ":")
	if qualified {
		name = event.Name{Prefix: prefix, Local: local, Space: map[string]string{"wsu": locate.WSUNamespace}[prefix]}
	}
	if !xmlchar.IsASCIIName(name.Local) || !xmlchar.IsASCIIName(prefix) || prefix == "xmlns" {
		return misuse("%q is not an ASCII name for an ID attribute", d.idAttribute)
	}
	id := "id-" + rand.Text()
	p.IDs = append(p.IDs, id) // the engine asks p whether a locator reaches the signature
	l.overlay.Additions = append(l.overlay.Additions, &overlay.Addition{Ordinal: p.Ordinal, Attr: event.Attr{Name: name, Value: id}})
	return nil
}

// byID returns the locator of p by an ID that needs no escaping, or "".
func (l *layout) byID(g *guesses, p *locate.Place) string {
	for _, id := range p.IDs {
		if plain := strings.ReplaceAll(id, ":", ""); plain != "" && xmlchar.TokenEnd(plain, 0) == len(plain) && !g.repeated[id] {
			l.ids = append(l.ids, id)
			return "#" + id
		}
	}
	return ""
}

// pointer returns the locator of p by child steps, unless the new signature would change those.
func (l *layout) pointer(p *locate.Place) (string, error) {
	for a := p; a != nil; a = a.Parent {
		if !a.Attr && a.IsSignature() && a.Parent == l.parent && a.Ordinal >= l.own.Place.Ordinal && !l.wrapped {
			return "", misuse("the new signature would stand before %s, to which it refers by position", a).try("place it after that one")
		}
	}
	return p.XPointer(), nil
}
