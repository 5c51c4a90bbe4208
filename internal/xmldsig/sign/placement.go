package sign

import (
	"cmp"
	"crypto/rand"
	"slices"
	"strconv"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

const createdLayout = "2006-01-02T15:04:05.000000000Z"

// A placement is a request fitted to one document.
type placement struct {
	request *Request
	assumed *assumptions
	overlay *overlay.Source
	places  map[locate.Key]*locate.Place // what the request's selectors find

	own     *scan.Signature // as a verifier will find it
	parent  *locate.Place   // nil for a signature that is the root
	wrapped bool            // it goes in a new ds:Object of an older signature
	older   int             // how many signatures there are already
	blank   *locate.Place   // one of them that is only a template, or nil

	id          string // the signature's, with which those of its parts begin
	ids         uniqueIDs
	targets     []targetURIs
	created     string // the locator of the creation time
	tokens      map[string]*etree.Element
	namesSchema bool // the root has xsi:schemaLocation or xsi:noNamespaceSchemaLocation
}

func (r *Request) place(src event.Source, assumed *assumptions) (*placement, error) {
	p := &placement{request: r, assumed: assumed, overlay: &overlay.Source{Base: src, Position: r.Position}}
	if r.Position == overlay.Alone {
		p.own = &scan.Signature{Number: 1, Place: signaturePlace(nil, 0)}
	} else if err := p.placeIn(src); err != nil {
		return nil, err
	}
	if r.IsRedactable() {
		if err := p.beginList(); err != nil {
			return nil, err
		}
	}
	p.id = cmp.Or(r.ID, "sig-"+strconv.Itoa(p.older+1))
	if r.ID == "" && assumed.usualIDTaken {
		p.id = "sig-" + rand.Text()
	}
	for i := range r.targets {
		uris, err := p.locateTarget(&r.targets[i])
		if err != nil {
			return nil, err
		}
		p.targets = append(p.targets, uris)
	}
	inDocumentOrder := func(a, b *overlay.Addition) int { return cmp.Compare(a.Ordinal, b.Ordinal) }
	slices.SortStableFunc(p.overlay.Additions, inDocumentOrder)
	return p, nil
}

// placeIn reads the document, and finds the signature's place, the targets and the time.
func (p *placement) placeIn(src event.Source) error {
	r := p.request
	doc := reference.NewDocument(r.Settings, src)
	scanner := doc.Scanner
	if p.assumed.noOlderSignature {
		scanner.Source = overlay.Head{Base: src}
	}
	createdFrom, err := locate.NewSelector(r.CreatedFrom)
	if err != nil {
		return err
	}
	selectors := append(r.selectors(), createdFrom)
	for _, selector := range selectors {
		scanner.Select(selector)
	}
	createdAttr := scanner.Find(locate.RootAttr(syntax.CSRNamespace, "created"))
	schemas := scanner.Find(locate.RootAttr(event.XSINamespace, "schemaLocation"))
	plainSchema := scanner.Find(locate.RootAttr(event.XSINamespace, "noNamespaceSchemaLocation"))
	if err := doc.FindSignatures(); err != nil {
		return err
	}
	p.older = len(doc.Index.Signatures)
	for _, s := range doc.Index.Signatures {
		if syntax.IsTemplate(s.Element) {
			p.blank = s.Place
		}
	}
	p.tokens = doc.Index.Tokens
	p.namesSchema = schemas.Count+plainSchema.Count > 0
	p.places = map[locate.Key]*locate.Place{}
	for _, selector := range selectors {
		if p.places[selector.Query.Key], err = scanner.Single(selector); err != nil {
			return err
		}
	}
	if err := p.placeBy(p.placeOf(r.Anchor), doc.Index.Signatures); err != nil {
		return err
	}
	if r.Mode == Standard {
		return nil
	}
	created := p.placeOf(createdFrom)
	if r.CreatedFrom == "" {
		if created, err = p.addCreatedAttr(createdAttr); err != nil {
			return err
		}
	}
	p.created, err = p.xpointer(created)
	return err
}

// selectors returns all that the request must find one node for, the root among them.
func (r *Request) selectors() []locate.Selector {
	selectors := []locate.Selector{{}, r.Anchor}
	for _, t := range r.targets {
		selectors = append(selectors, t.node)
		selectors = append(selectors, t.related...)
	}
	for _, implied := range []*locate.Selector{r.EmptyURI, r.NoURI} {
		if implied != nil {
			selectors = append(selectors, *implied)
		}
	}
	return selectors
}

func (p *placement) placeOf(selector locate.Selector) *locate.Place {
	return p.places[selector.Query.Key]
}

func signaturePlace(parent *locate.Place, ordinal int) *locate.Place {
	name := event.Name{Space: syntax.Namespace, Local: "Signature"}
	return &locate.Place{Name: name, Parent: parent, Ordinal: ordinal, End: ordinal + 1}
}

// placeBy works out the signature's parent and ordinal from its anchor.
func (p *placement) placeBy(anchor *locate.Place, older []*scan.Signature) error {
	r := p.request
	ordinal := anchor.End
	p.parent = anchor.Parent
	switch {
	case anchor.Attr:
		return fault.Usage("a signature cannot be placed by an attribute, %s", anchor)
	case r.Position == overlay.Into:
		p.parent = anchor
		p.wrapped = anchor.IsSignature()
	case r.Position != overlay.Around && p.parent == nil:
		return fault.WithHint(fault.Usage("a signature cannot stand beside the root element"), "put it into the root")
	case r.Position != overlay.After:
		ordinal = anchor.Ordinal
	}
	if r.Cosign && (p.parent == nil || p.parent.Parent != nil || p.wrapped) {
		return fault.Usage("a co-signature must be a child of the root element, and that must not be a signature")
	}
	p.overlay.Anchor = anchor.Ordinal
	if r.Unplaced { // nothing in the document is the signature
		p.own = &scan.Signature{Number: len(older) + 1, Place: signaturePlace(nil, ordinal)}
		p.own.Place.End = ordinal
		return nil
	}
	number := 1
	for _, s := range older {
		if s.Place.Ordinal < ordinal {
			number++
		}
	}
	if p.wrapped {
		ordinal++ // the new ds:Object comes first
	} else if err := checkOutsideSignatures(p.parent); err != nil {
		return err
	}
	p.own = &scan.Signature{Number: number, Place: signaturePlace(p.parent, ordinal)}
	return nil
}

// checkOutsideSignatures refuses a parent that is an older signature's own markup.
// No digest would show the harm done to its key or its value.
func checkOutsideSignatures(parent *locate.Place) error {
	for a := parent; a != nil && !a.Is(syntax.Namespace, "Object"); a = a.Parent {
		if a.IsSignature() {
			err := fault.At(a.String(), fault.Policy, "a signature inside %s would break the older signature %s", parent, a)
			return fault.WithRemedy(err, fault.Countersign, a.Selector())
		}
	}
	return nil
}

// addCreatedAttr returns the place of the root's csr:created, which it adds if the root has none.
func (p *placement) addCreatedAttr(existing *scan.Match) (*locate.Place, error) {
	r := p.request
	if existing.Count > 0 {
		return existing.Places[0], nil
	}
	name := event.Name{Prefix: "csr", Space: syntax.CSRNamespace, Local: "created"}
	attr := event.Attr{Name: name, Value: r.Now().UTC().Format(createdLayout)}
	p.overlay.Additions = append(p.overlay.Additions, &overlay.Addition{Attr: attr})
	return &locate.Place{Name: name, Parent: p.placeOf(locate.Selector{}), Attr: true}, nil
}

// warnings names the attributes that signing adds to a document whose schema may forbid them.
// Those who ask for XAdES nearly always validate against a schema, though few documents name theirs.
func (s *Signature) warnings() (list []*fault.Error) {
	var names []string
	for _, added := range s.Overlay.Additions {
		name := added.QName()
		var why string
		switch {
		case slices.Contains(names, name):
			continue
		case s.placement.namesSchema:
			why = "the document names a schema"
		case added.Is(syntax.CSRNamespace, "created") && s.Element.FindElement("Object/QualifyingProperties") != nil:
			why = "most receivers of XAdES have a schema"
		default:
			continue
		}
		names = append(names, name)
		warning := fault.Usage("%s, which may not allow the attribute %s that signing adds", why, name)
		list = append(list, fault.WithRemedy(warning, fault.KeepSchemaValid))
	}
	return list
}
