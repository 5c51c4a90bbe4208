package oracle

import (
	"crypto"
	"errors"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

var csrMethods = map[string]crypto.Hash{
	CSRSHA256:           crypto.SHA256,
	CSR + "#CSR-SHA384": crypto.SHA384,
	CSR + "#CSR-SHA512": crypto.SHA512,
}

// computeCSR computes S from the document alone (docs/format.md, "From a document to a digest").
// The records serve only to name a cause, so it does not read them. The transforms lack the canonicalisation.
func (r *Reference) computeCSR(h crypto.Hash, transforms []*dom.Node, own *dom.Node) error {
	outside := not(own.Contains)
	r.filters = []nodeSet{outside}
	switch {
	case len(transforms) > 0 && transforms[0].Get("Algorithm") == Enveloped:
		transforms = transforms[1:]
	case len(transforms) > 0 && cosigns(transforms[0]):
		if r.Target.Kind != dom.Document || own.Parent != own.Root() {
			return errors.New("a co-signature must sign the document, and be a child of the root")
		}
		r.filters = []nodeSet{filter(transforms[0], own)}
		transforms = transforms[1:]
	case r.Target.Contains(own):
		return errors.New("the signature is inside its target, and enveloped-signature is not listed")
	}
	var context []*dom.Node
	if len(transforms) > 0 && transforms[0].Get("Algorithm") == CRI {
		context = transforms[0].First(CSR, "Context").Elements()
		transforms = transforms[1:]
	}
	if len(transforms) > 0 || r.method == "" || !outside(r.Target) {
		return errors.New("the transforms or the target are not those of a CSR reference")
	}
	doc := r.Element.Document()
	parts := [][]byte{r.contentDigest(h, r.Target, r.Keeps), hash(h, []byte(Path(r.Target)))}
	for _, cri := range context {
		w := locate(doc, cri.First("", "RelatedNode").Text())
		if w == nil || w == doc || !outside(w) {
			return errors.New("a related node is gone, or cannot be one")
		}
		r.Related = append(r.Related, w)
		r.CRIs = append(r.CRIs, hash(h, r.contentDigest(h, w, outside), hash(h, []byte(Path(w)))))
	}
	r.Created = locate(doc, r.Element.First(DS, "DigestMethod").First(CSR, "Created").Get("Node"))
	if r.Created == nil || len(r.Created.Elements()) > 0 || !outside(r.Created) {
		return errors.New("the creation time is gone, or is not a leaf")
	}
	t := strings.Trim(r.Created.Text(), " \t\r\n")
	r.Digest = hash(h, []byte(t), hash(h, append(parts, r.CRIs...)...))
	r.Octets = canonicaliser{method: r.method, set: r.Keeps}.write(nil, r.Target, nil)
	return nil
}

// cosigns reports whether a transform is the one that version 2 of the format allows for co-signing.
func cosigns(transform *dom.Node) bool {
	el := only(transform.Elements())
	return transform.Get("Algorithm") == Filter2 && el.Is(Filter2, "XPath") &&
		el.Get("Filter") == "subtract" && el.Text() == "/*/ds:Signature" && el.Lookup("ds") == DS
}

// contentDigest returns CI of the nodes of n that are kept.
func (r *Reference) contentDigest(h crypto.Hash, n *dom.Node, kept nodeSet) []byte {
	c := canonicaliser{method: r.method, fold: h, apex: n}
	c.set = func(other *dom.Node) bool { return n.Contains(other) && kept(other) }
	if n.Kind == dom.Document {
		c.apex = n.Root()
	}
	return hash(h, c.write(nil, n, nil))
}
