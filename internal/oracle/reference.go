package oracle

import (
	"bytes"
	"cmp"
	"crypto"
	_ "crypto/sha256" // for crypto.SHA256
	_ "crypto/sha512" // for crypto.SHA384 and crypto.SHA512
	"encoding/base64"
	"errors"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A Reference is one ds:Reference, as one signature reaches it.
type Reference struct {
	Element *dom.Node
	Target  *dom.Node // the document node, an element or an attribute
	Octets  []byte    // what the transforms give
	Digest  []byte    // what DigestValue must be

	CSR bool
	// A CSR reference's related nodes, their CRI values, and the node that states the time.
	Related []*dom.Node
	CRIs    [][]byte
	Created *dom.Node
	// Hidden is set for a dependency whose target is hidden. Target is then the placeholder, and there is no digest.
	Hidden bool

	// These are set by Verify.
	InManifest bool
	Empty      bool  // its transforms keep nothing of the target
	Granted    bool  // it holds, it keeps something, and the signer chose it
	Err        error // nil if it holds

	method  string
	filters []nodeSet
}

var digestMethods = map[string]crypto.Hash{
	SHA256: crypto.SHA256,
	"http://www.w3.org/2001/04/xmldsig-more#sha384": crypto.SHA384,
	"http://www.w3.org/2001/04/xmlenc#sha512":       crypto.SHA512,
}

func hash(h crypto.Hash, parts ...[]byte) []byte {
	state := h.New()
	for _, part := range parts {
		state.Write(part)
	}
	return state.Sum(nil)
}

// decode returns the base64 content of a leaf element, or nil.
func decode(el *dom.Node) []byte {
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(el.Text()), ""))
	if err != nil || len(el.Elements()) > 0 {
		return nil
	}
	return data
}

// Compute dereferences, transforms and digests a ds:Reference that signature reaches. It compares nothing,
// so that it serves to sign as well.
func Compute(el, signature *dom.Node) (*Reference, error) {
	method := methodOf(el)
	if redactableMethods[method] != 0 {
		return computeRedactable(el, signature)
	}
	r := &Reference{Element: el, Target: locate(el.Document(), el.Get("URI"))}
	r.CSR = csrMethods[method] != 0
	if el.Attr("URI") == nil || r.Target == nil {
		return r, errors.New("the URI does not find one node")
	}
	// XML Signature §6.6.4: a transform's own signature is the one around it.
	own := cmp.Or(SignatureAround(el), signature)
	transforms := el.First(DS, "Transforms").Elements()
	if last := len(transforms) - 1; last >= 0 && isCanonicalisation(transforms[last].Get("Algorithm")) {
		r.method = transforms[last].Get("Algorithm")
		transforms = transforms[:last]
	}
	if r.CSR {
		return r, r.computeCSR(csrMethods[method], transforms, own)
	}
	if digestMethods[method] == 0 || r.Target.Kind == dom.Attribute {
		return r, errors.New("the DigestMethod is unknown, or not for an attribute")
	}
	// docs/library.md: enveloped-signature alone does nothing to a target inside the signature.
	if only(transforms).Get("Algorithm") == Enveloped && own.Contains(r.Target.Parent) {
		transforms = nil
	}
	for _, transform := range transforms {
		set := filter(transform, own)
		if set == nil {
			return r, errors.New("a transform is unknown")
		}
		r.filters = append(r.filters, set)
	}
	r.method = cmp.Or(r.method, C14N10)
	r.Octets = canonicaliser{method: r.method, set: r.Keeps}.write(nil, r.Target, nil)
	r.Digest = hash(digestMethods[method], r.Octets)
	return r, nil
}

// check computes a reference, and compares it with what was signed.
func check(el, signature *dom.Node) *Reference {
	r, err := Compute(el, signature)
	switch {
	case !follows(el, referenceGrammar):
		r.Err = errors.New("the Reference breaks its grammar")
	case err != nil:
		r.Err = err
	case r.Hidden:
	case !bytes.Equal(r.Digest, decode(el.First(DS, "DigestValue"))):
		r.Err = errors.New("the digest differs")
	default:
		// The instructions outside the root are not enough.
		r.Empty = len(el.Root().Where(r.Keeps)) == 0
	}
	return r
}

// Keeps reports whether n is in the node-set that was digested.
func (r *Reference) Keeps(n *dom.Node) bool {
	if n.Kind == dom.Comment || !r.Target.Contains(n) {
		return false
	}
	return !slices.ContainsFunc(r.filters, func(set nodeSet) bool { return !set(n) })
}

// KeepsOwnNodes reports whether r keeps el with all its attributes, texts and instructions.
func (r *Reference) KeepsOwnNodes(el *dom.Node) bool {
	return r.Keeps(el) && !slices.ContainsFunc(slices.Concat(el.Attrs, el.Children), func(n *dom.Node) bool {
		return n.Kind != dom.Element && n.Kind != dom.Comment && !r.Keeps(n)
	})
}

// Signs reports whether the digest fixes n itself, whatever is inside it.
func (r *Reference) Signs(n *dom.Node) bool {
	if !r.Keeps(n) {
		return false
	}
	// Below an omitted element, Canonical XML 1.1 digests a joined xml:base, and not the one that is written.
	if r.method == C14N11 && n != r.Target && n.Kind == dom.Attribute && n.Name() == "xml:base" {
		return n.Parent == n.Root() || r.Keeps(n.Parent.Parent)
	}
	return true
}

// Covers reports whether all of n was digested, but for comments and for whole signatures inside it.
func (r *Reference) Covers(n *dom.Node) bool {
	return r.Signs(n) && r.keepsAll(n, true)
}

func (r *Reference) keepsAll(n *dom.Node, butSignatures bool) bool {
	if n.Kind == dom.Comment || butSignatures && IsSignature(n) && len(n.Where(r.Keeps)) == 0 {
		return true
	}
	lacks := func(inner *dom.Node) bool { return !r.keepsAll(inner, butSignatures) }
	return r.Keeps(n) && !slices.ContainsFunc(n.Attrs, lacks) && !slices.ContainsFunc(n.Children, lacks)
}
