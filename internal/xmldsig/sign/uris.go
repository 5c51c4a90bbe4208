package sign

import (
	"cmp"
	"crypto/rand"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// targetURIs say how a reference finds one target and its related nodes.
type targetURIs struct {
	uri     string
	hasURI  bool
	related []string
	// enveloped means that the signature stands inside the target.
	enveloped bool
}

func (p *placement) locateTarget(t *target) (targetURIs, error) {
	if t.isExternal() {
		return targetURIs{uri: t.URI, hasURI: t.URI != ""}, nil
	}
	r := p.request
	node := p.placeOf(t.node)
	if node.Attr && r.Mode != CSR {
		err := fault.Usage("only csr mode can sign an attribute, %s, on its own", node)
		return targetURIs{}, fault.WithHint(err, "sign its element")
	}
	uris := targetURIs{hasURI: true}
	uris.enveloped = !r.Unplaced && !node.Attr && p.parent != nil && node.Contains(p.parent)
	var err error
	switch {
	case r.NoURI != nil && node.Same(p.placeOf(*r.NoURI)):
		uris.hasURI = false
	case r.EmptyURI != nil && node.Same(p.placeOf(*r.EmptyURI)):
	case t.given && r.Mode == Standard:
		uris.uri = t.URI
	case t.node.Query.IsDocument() && r.EmptyURI == nil:
	case r.Cosign && uris.enveloped:
		err = fault.Usage("a co-signature signs the whole document, not its root element %s", node)
	default:
		uris.uri, err = p.targetURI(node)
	}
	if err != nil {
		return uris, err
	}
	for _, selector := range t.related {
		uri, err := p.locator(p.placeOf(selector))
		if err != nil {
			return uris, err
		}
		uris.related = append(uris.related, uri)
	}
	return uris, nil
}

func (p *placement) targetURI(node *locate.Place) (string, error) {
	r := p.request
	if r.AddIDs && !node.Attr && p.byID(node) == "" {
		if err := p.addID(node); err != nil {
			return "", err
		}
	}
	switch uri := p.byID(node); {
	case uri != "":
		return uri, nil
	case r.Mode != CSR && node.Parent == nil && r.EmptyURI == nil:
		return "", nil
	case r.Mode == Portable:
		err := fault.At(node.String(), "", "%s has no unique ID, and other verifiers need one to find it", node)
		return "", fault.WithRemedy(err, fault.AddIDs)
	}
	return p.xpointer(node)
}

func (p *placement) addID(node *locate.Place) error {
	usual := "ID"
	if node.Space == syntax.Namespace {
		usual = "Id" // the only one that XML Signature's schema allows
	}
	name := event.Name{Local: cmp.Or(p.request.IDAttribute, usual)}
	prefix, local, qualified := strings.Cut(name.Local, ":")
	if qualified {
		name = event.Name{Prefix: prefix, Local: local}
	}
	if name.Prefix == "wsu" {
		name.Space = locate.WSUNamespace
	}
	if !xmlchar.IsASCIIName(name.Local) || !xmlchar.IsASCIIName(prefix) || prefix == "xmlns" {
		return fault.Usage("%q is not an ASCII name for an ID attribute", p.request.IDAttribute)
	}
	id := "id-" + rand.Text()
	node.IDs = append(node.IDs, id) // a CSR reference asks the node whether a locator reaches the signature
	addition := &overlay.Addition{Ordinal: node.Ordinal, Attr: event.Attr{Name: name, Value: id}}
	p.overlay.Additions = append(p.overlay.Additions, addition)
	return nil
}

// locator returns the locator of a node by its ID, or else by child steps.
func (p *placement) locator(node *locate.Place) (string, error) {
	if uri := p.byID(node); uri != "" {
		return uri, nil
	}
	return p.xpointer(node)
}

// byID returns the locator of a node by an ID that needs no escaping, or "".
func (p *placement) byID(node *locate.Place) string {
	if p.request.IsRedactable() { // a hidden element loses its ID
		return ""
	}
	for _, id := range node.IDs {
		plain := strings.ReplaceAll(id, ":", "")
		if plain != "" && xmlchar.TokenEnd(plain, 0) == len(plain) && !p.assumed.repeatedIDs[id] {
			p.ids.locating = append(p.ids.locating, id)
			return "#" + id
		}
	}
	return ""
}

// xpointer returns the locator of a node by child steps, unless the new signature would change those.
func (p *placement) xpointer(node *locate.Place) (string, error) {
	for a := node; a != nil; a = a.Parent {
		follows := a.Parent == p.parent && a.Ordinal >= p.own.Place.Ordinal && !p.wrapped
		if follows && !a.Attr && a.IsSignature() {
			err := fault.Usage("the new signature would stand before %s, to which it refers by position", a)
			return "", fault.WithHint(err, "place it after that one")
		}
	}
	return node.XPointer(), nil
}
