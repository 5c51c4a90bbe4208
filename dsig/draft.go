package dsig

import (
	"bytes"
	"context"
	"crypto"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// A draft is a request for a signature, from any front. Making it takes three
// steps: lay it out in the document (layout.go), write it with empty values
// (skeleton.go), and fill those in by following its references as a verifier would.
type draft struct {
	settings
	key    crypto.Signer
	chain  [][]byte
	method signatureMethod
	der    bool // write an ECDSA value in DER

	mode        Mode
	hash        crypto.Hash
	digest      DigestMethod // the caller's, or nil
	content     c14n.Method  // for targets
	info        c14n.Method  // for SignedInfo
	foreign     *foreignCanonicalizer
	moreSteps   []Step // after the canonicalisation
	prefix      string
	keyInfo     KeyInfoForm
	signKeyInfo bool
	withID      bool

	targets     []target
	external    map[string][]byte
	pin         *pin
	createdFrom string
	clock       *Clock
	noStamp     string // why csr:created cannot be added, if it cannot
	idAttribute string
	addIDs      bool

	anchor   selector
	position overlay.Position
	detached bool // the signature is made for that place, but not put there
}

type selector struct {
	text  string
	query locate.Query
}

func newSelector(text string) (selector, error) {
	query, err := locate.ParseSelector(text)
	if err != nil {
		return selector{}, misuse("%v", err)
	}
	return selector{text, query}, nil
}

type target struct {
	Target
	node    selector
	related []selector
}

func (d *draft) setCanonicalization(method c14n.Method) {
	// goxmldsig ignores a PrefixList on SignedInfo, which has no use for one.
	d.content, d.info = method, c14n.Method{Kind: method.Kind, Comments: method.Comments}
	if d.mode != ModeStandard {
		d.info = c14n.Method{Kind: c14n.Exc}
	}
}

func (d *draft) addTarget(t Target) (err error) {
	switch {
	case d.mode == ModeStandard && len(t.Context) > 0:
		return misuse("a standard signature cannot bind context").try("sign in csr or portable mode")
	case d.mode != ModeStandard && (t.Steps != nil || t.Data != nil || d.digest != nil):
		return misuse("chosen transforms, another DigestMethod and outside data need standard mode")
	case d.mode != ModeStandard && standardDigests[csrDigest(d.hash).Algorithm()] == nil:
		return failure(ErrUnsupported, "CSR is not defined for %v", d.hash).try("use SHA-256, SHA-384 or SHA-512")
	case t.Data == nil && t.URI != "" || t.Data != nil && (t.Select != "" || t.URI != "" && t.URI[0] == '#'):
		return misuse("a Target is either a selector, or Data with a URI outside the document")
	}
	if xmlchar.Invalid(t.URI) >= 0 {
		return misuse("the URI %q holds a character that XML cannot", t.URI).try("percent-encode it")
	}
	for _, step := range t.Steps {
		if err := d.checkStep(step); err != nil {
			return err
		}
	}
	if t.Data != nil {
		if other, seen := d.external[t.URI]; seen && !bytes.Equal(other, t.Data) {
			return misuse("two targets have different Data under the URI %q", t.URI)
		} else if d.external == nil {
			d.external = map[string][]byte{}
		}
		d.external[t.URI], d.resolver = t.Data, d.resolve
	}
	next := target{Target: t}
	if next.node, err = newSelector(t.Select); err != nil {
		return err
	}
	for _, text := range t.Context {
		related, err := newSelector(text)
		if err != nil {
			return err
		}
		if related.query.IsDocument() {
			return misuse("the context must be an element or an attribute, not the whole document")
		}
		next.related = append(next.related, related)
	}
	d.targets = append(d.targets, next)
	return nil
}

// checkStep refuses parameters that would be dropped, or change as they are written.
func (d *draft) checkStep(step Step) error {
	switch {
	case step.Filter != "" && step.Algorithm != XPathFilter2Transform:
		return misuse("only XPath Filter 2.0 takes a Filter, not %q", step.Algorithm)
	case step.XPath == "" && (len(step.Namespaces) > 0 || step.Algorithm == XPathTransform || step.Algorithm == XPathFilter2Transform):
		return misuse("the transform %q has no XPath expression", step.Algorithm)
	case xmlchar.Invalid(step.XPath) >= 0:
		return misuse("the XPath %q holds a character that XML cannot", step.XPath)
	}
	for prefix, space := range step.Namespaces {
		if !isPrefix(prefix) || space == "" || xmlchar.Invalid(space) >= 0 {
			return misuse("an XPath cannot bind the prefix %q to %q", prefix, space)
		}
		if prefix == d.prefix && space != Namespace {
			return misuse("an XPath cannot bind %q, which is the signature's own prefix, to %q", prefix, space).try("choose another prefix for either")
		}
	}
	return checkPrefixList(step.PrefixList)
}

// isPrefix reports whether a new signature can declare the prefix in any document.
func isPrefix(s string) bool { return xmlchar.IsASCIIName(s) && s != "xml" && s != "xmlns" }

func (d *draft) resolve(_ context.Context, uri string) ([]byte, error) {
	if data, ok := d.external[uri]; ok {
		return data, nil
	}
	return nil, errors.ErrUnsupported
}

// errRetry means that a layout rested on a guess that the full pass has disproved.
var errRetry = errors.New("lay the signature out again")

// compose makes the signature for the document in src.
func (d *draft) compose(src event.Source) (*layout, error) {
	if d.digest != nil {
		d.digests = []DigestMethod{d.digest}
	}
	// To sign a whole document, its root's start tag is all that the layout needs,
	// unless it turns out to have signatures already.
	g := &guesses{headOnly: d.createdFrom == "" && d.anchor.query.IsDocument() && d.position == overlay.Into && d.keyInfo != KeyInfoSecurityToken &&
		!slices.ContainsFunc(d.targets, func(t target) bool { return !t.node.query.IsDocument() || t.related != nil || t.Steps != nil })}
	for {
		l, err := d.layOut(src, g)
		if err == nil {
			err = d.fill(l, g)
		}
		if !errors.Is(err, errRetry) {
			return l, err
		}
	}
}

// fill computes the digests over the document as it will be, and then the signature value.
func (d *draft) fill(l *layout, g *guesses) error {
	sk, err := d.skeleton(l)
	if err != nil {
		return err
	}
	e := newEngine(d.settings, l.overlay)
	e.signing, e.pin = true, d.pin
	from := &origin{signature: l.own, root: sk.signature, ordinal: l.own.Place.Ordinal}
	sums := make([]func() ([]byte, error), len(sk.references))
	inputs := make([]*Input, len(sk.references))
	for i, r := range sk.references {
		if inputs[i], sums[i], err = e.plan(from, &r.referenceParts, r.binding); err != nil {
			return err
		}
	}
	ids := make([]*scan.Match, len(l.ids))
	for i, id := range l.ids {
		ids[i] = e.scanner.Find(locate.ID(id))
	}
	if err := e.scanner.Survey(&e.survey); err != nil {
		if unfit, ok := errors.AsType[*overlay.AttrError](err); ok {
			return misuse("%v", unfit).try("name another ID attribute with --id-attr, IDAttribute")
		}
		return err
	}
	if !g.confirm(l, ids, len(e.survey.Signatures)) {
		return errRetry
	}
	for i, r := range sk.references {
		sum, err := sums[i]()
		if err != nil {
			return classify(err, ErrMalformed)
		}
		if p := inputs[i].extent.Target; d.withID && e.isManifest(p) { // goxmldsig's API is handed the element, and signs any
			return failure(ErrPolicy, "%s is or holds a ds:Manifest: signing it would also sign all that its references name", p).
				at(p.String()).try("sign those parts themselves, or an element around it")
		}
		r.value.SetText(base64.StdEncoding.EncodeToString(sum))
	}
	return d.seal(e, l, sk)
}

// seal does what depends on the digests, with the signature in its context.
func (d *draft) seal(e *engine, l *layout, sk *skeleton) (err error) {
	l.signature = sk.signature
	l.overlay.Context.AddChild(sk.outer)
	defer l.overlay.Context.RemoveChild(sk.outer)
	if sk.bindings != nil {
		octets, err := e.canonical(sk.bindings, c14n.Method{Kind: c14n.Exc})
		if err != nil {
			return err
		}
		sk.bindingsValue.SetText(base64.StdEncoding.EncodeToString(signatureMethod{hash: d.hash}.digest(octets)))
	}
	if l.signedInfo, err = e.canonical(sk.signedInfo, sk.info); err == nil && d.foreign != nil {
		l.signedInfo, err = d.foreign.rewrite(l.signedInfo)
	}
	if err != nil {
		return err
	}
	if l.value, err = d.method.sign(d.key, l.signedInfo, d.der); err != nil {
		return err // the key's own, which callers compare
	}
	sk.value.SetText(base64.StdEncoding.EncodeToString(l.value))
	return nil
}

// child adds an element in its parent's namespace.
func child(parent *etree.Element, local string) *etree.Element {
	el := parent.CreateElement(local)
	el.Space = parent.Space
	return el
}

// foreignChild adds an element that declares its own namespace.
func foreignChild(parent *etree.Element, prefix, space, local string) *etree.Element {
	el := newElement(prefix, space, local)
	parent.AddChild(el)
	return el
}

func newElement(prefix, space, local string) *etree.Element {
	el := etree.NewElement(local)
	el.Space = prefix
	declare(el, prefix, space)
	return el
}

func declare(el *etree.Element, prefix, space string) {
	if prefix == "" {
		el.CreateAttr("xmlns", space)
	} else {
		el.CreateAttr("xmlns:"+prefix, space)
	}
}
