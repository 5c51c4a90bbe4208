// Package sign does XML Signature's core generation (§3.1), for every front.
//
// Making a signature takes four steps. It is placed in the document (placement.go), and
// written with empty values (template.go). Its references are followed as a verifier would
// follow them, and the values filled in (generate.go). Last, the signatures that
// were there before are checked to be unharmed (existing_signatures.go).
package sign

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"errors"
	"io"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/algorithm"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A Mode is exported by package dsig, which documents it.
type Mode int

// The modes.
const (
	CSR Mode = iota
	Portable
	Standard
)

// A Request asks for one signature. Package dsig documents the options that its fields stand for.
type Request struct {
	reference.Settings

	Key      crypto.Signer
	Chain    [][]byte
	Method   algorithm.Method
	ECDSADER bool

	Mode         Mode
	Hash         crypto.Hash
	DigestMethod reference.DigestMethod // the caller's, or nil
	// Canonicalization is for targets. See SetCanonicalization.
	Canonicalization, SignedInfoCanonicalization c14n.Method
	// SignedInfoCanonicalizer, if set, is named as the CanonicalizationMethod, and has the last word on its octets.
	SignedInfoCanonicalizer Canonicalizer

	Prefix      string
	ID          string // of the signature; by default sig-N
	NoID        bool
	KeyInfo     []keyinfo.Form
	KeyName     string
	SignKeyInfo bool
	Objects     []Object
	Form        Form
	Extension   Extension // may be nil

	Cosign bool

	CreatedFrom string
	Now         func() time.Time
	IDAttribute string
	AddIDs      bool

	Anchor   locate.Selector
	Position overlay.Position
	// Unplaced means that the signature is made for that place, but not put there.
	Unplaced bool

	targets    []target
	redactable []locate.Selector
	external   map[string]*Target // by URI
}

// A Canonicalizer is a caller's own canonicalisation.
type Canonicalizer interface {
	Algorithm() string
	// Rewrite takes a standard canonical form to the caller's.
	Rewrite(octets []byte) ([]byte, error)
}

// A Target is a dsig.Target.
type Target struct {
	Select   string
	Context  []string
	Steps    []Step
	Data     []byte
	Open     func(ctx context.Context) (io.ReadCloser, error)
	URI      string
	ID, Type string
}

func (t *Target) isExternal() bool { return t.Data != nil || t.Open != nil }

// A Step is a dsig.Step.
type Step struct {
	Algorithm     string
	PrefixList    string
	XPath, Filter string
	Namespaces    map[string]string
}

// An Object is a dsig.Object.
type Object struct {
	ID, MimeType, Encoding string
	Element                *etree.Element
	Text                   string
	Type                   string
	Unsigned               bool
}

type target struct {
	Target
	node    locate.Selector
	related []locate.Selector
	given   bool // see AddElement
}

// SetCanonicalization chooses the methods for targets and for SignedInfo. Mode must be set.
func (r *Request) SetCanonicalization(method c14n.Method) {
	r.Canonicalization = method
	// SignedInfo has no use for the PrefixList, and some verifiers ignore one there.
	r.SignedInfoCanonicalization = c14n.Method{Kind: method.Kind, Comments: method.Comments}
	if r.Mode != Standard {
		r.SignedInfoCanonicalization = c14n.Method{Kind: c14n.Exc}
	}
}

// AddElement is AddTarget for a caller that has the element in hand, whatever it is, and no selector.
// In standard mode its reference gets the given URI, which is not looked up.
func (r *Request) AddElement(t Target, element locate.Query, uri string) error {
	if err := r.AddTarget(t); err != nil {
		return err
	}
	added := &r.targets[len(r.targets)-1]
	added.node = locate.Selector{Query: element}
	added.URI = uri
	added.given = true
	r.Known = &reference.KnownURI{URI: uri, Means: element}
	return nil
}

// AddTarget checks a target, and adds it. Mode, Hash, DigestMethod and Prefix must be set.
func (r *Request) AddTarget(t Target) error {
	if err := cmp.Or(r.checkMode(&t), checkReference(&t)); err != nil {
		return err
	}
	for _, step := range t.Steps {
		if err := r.checkStep(step); err != nil {
			return err
		}
	}
	if t.isExternal() {
		if err := r.addExternal(&t); err != nil {
			return err
		}
	}
	node, err := locate.NewSelector(t.Select)
	if err != nil {
		return err
	}
	related, err := locate.NewSelectors(t.Context)
	if err != nil {
		return err
	}
	for _, selector := range related {
		if selector.Query.IsDocument() {
			return fault.Usage("the context must be an element or an attribute, not the whole document")
		}
	}
	r.targets = append(r.targets, target{Target: t, node: node, related: related})
	return nil
}

func (r *Request) checkMode(t *Target) error {
	if r.Mode == Standard {
		if len(t.Context) > 0 {
			return fault.WithHint(fault.Usage("a standard signature cannot bind context"), "sign in csr or portable mode")
		}
		return nil
	}
	if t.Steps != nil || t.isExternal() || r.DigestMethod != nil {
		return fault.Usage("chosen transforms, another DigestMethod and outside data need standard mode")
	}
	if _, defined := reference.CSRDigestURI(r.Hash); !defined {
		err := fault.New(fault.Unsupported, "CSR is not defined for %v", r.Hash)
		return fault.WithHint(err, "use SHA-256, SHA-384 or SHA-512")
	}
	return nil
}

func checkReference(t *Target) error {
	selects := !t.isExternal() && t.URI == ""
	leaves := t.isExternal() && t.Select == "" && (t.URI == "" || syntax.LeavesDocument(t.URI))
	switch {
	case !selects && !leaves:
		return fault.Usage("a Target is either a selector, or Data with a URI outside the document")
	case t.Data != nil && t.Open != nil:
		return fault.Usage("a Target has either Data or Open")
	case xmlchar.Invalid(t.URI) >= 0:
		return fault.WithHint(fault.Usage("the URI %q holds a character that XML cannot", t.URI), "percent-encode it")
	}
	return cmp.Or(checkID(t.ID), checkType(t.Type))
}

// checkID takes "" for no ID.
func checkID(id string) error {
	if id != "" && !xmlchar.IsName(id) {
		return fault.Usage("%q cannot be an Id, which is an XML name with no colon", id)
	}
	return nil
}

func checkType(uri string) error {
	if uri == syntax.BindingsType || xmlchar.Invalid(uri) >= 0 {
		return fault.Usage("%q cannot be the Type of a reference", uri)
	}
	return nil
}

// checkStep refuses parameters that would be dropped, or would change as they are written.
func (r *Request) checkStep(step Step) error {
	takesXPath := step.Algorithm == syntax.XPathTransform || step.Algorithm == syntax.Filter2Transform
	switch {
	case step.Filter != "" && step.Algorithm != syntax.Filter2Transform:
		return fault.Usage("only XPath Filter 2.0 takes a Filter, not %q", step.Algorithm)
	case step.XPath == "" && (len(step.Namespaces) > 0 || takesXPath):
		return fault.Usage("the transform %q has no XPath expression", step.Algorithm)
	case xmlchar.Invalid(step.XPath) >= 0:
		return fault.Usage("the XPath %q holds a character that XML cannot", step.XPath)
	}
	for prefix, space := range step.Namespaces {
		if !isPrefix(prefix) || space == "" || xmlchar.Invalid(space) >= 0 {
			return fault.Usage("an XPath cannot bind the prefix %q to %q", prefix, space)
		}
		if prefix == r.Prefix && space != syntax.Namespace {
			err := fault.Usage("an XPath cannot bind %q, which is the signature's own prefix, to %q", prefix, space)
			return fault.WithHint(err, "choose another prefix for either")
		}
	}
	return CheckPrefixList(step.PrefixList)
}

// isPrefix reports whether a new signature can declare the prefix in any document.
func isPrefix(s string) bool { return xmlchar.IsASCIIName(s) && s != "xml" && s != "xmlns" }

// CheckPrefixList checks a caller's PrefixList for Exclusive Canonicalization.
func CheckPrefixList(list string) error {
	for _, prefix := range xmlchar.Fields(list) {
		if prefix != "#default" && !xmlchar.IsName(prefix) {
			err := fault.Usage("%q in the PrefixList is not a prefix or #default", prefix)
			return fault.WithHint(err, "part the prefixes with spaces")
		}
	}
	return nil
}

func (r *Request) addExternal(t *Target) error {
	other := r.external[t.URI]
	if other != nil && (t.Open != nil || other.Open != nil || !bytes.Equal(other.Data, t.Data)) {
		return fault.Usage("two targets have different Data under the URI %q", t.URI)
	}
	if r.external == nil {
		r.external = map[string]*Target{}
	}
	r.external[t.URI] = t
	r.Opener = r.openExternal
	// Data that is in memory already is not held to the limit on what is read into it.
	r.Limits.ContentBytes = max(r.Limits.ContentBytes, len(t.Data))
	return nil
}

func (r *Request) openExternal(ctx context.Context, uri string) (io.ReadCloser, error) {
	switch t := r.external[uri]; {
	case t == nil:
		return nil, errors.ErrUnsupported
	case t.Open != nil:
		return t.Open(ctx)
	default:
		return io.NopCloser(bytes.NewReader(t.Data)), nil
	}
}
