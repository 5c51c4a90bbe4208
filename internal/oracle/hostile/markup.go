package hostile

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// This file writes the markup of signatures. It makes no choices.

func ds(local string, children ...*dom.Node) *dom.Node {
	return dom.New(oracle.DS, "ds:"+local, children...)
}

func algorithm(local, uri string, children ...*dom.Node) *dom.Node {
	return ds(local, children...).Set("Algorithm", uri)
}

func encode(data []byte) string { return base64.StdEncoding.EncodeToString(data) }

func keyInfo(who Identity) *dom.Node {
	return ds("KeyInfo", ds("X509Data", ds("X509Certificate", dom.NewText(encode(who.Certificate.Raw)))))
}

func xpathTransform(expression string) *dom.Node {
	return algorithm("Transform", oracle.XPath, ds("XPath", dom.NewText(expression)))
}

func filter2Transform(operation, expression string) *dom.Node {
	step := dom.New(oracle.Filter2, "XPath", dom.NewText(expression)).Set("Filter", operation)
	return algorithm("Transform", oracle.Filter2, step)
}

// record returns an STI or a CRI with no value yet.
func record(name string, related ...*dom.Node) *dom.Node {
	el := dom.New("", name, dom.New("", name+"Generate").Set("Algorithm", oracle.CSR+"#"+name))
	el.Append(related...)
	return el.Append(dom.New("", "DigestMethod").Set("Algorithm", oracle.SHA256), dom.New("", "DigestValue"))
}

func contextTransform(locators []string) *dom.Node {
	context := dom.New(oracle.CSR, "csr:Context")
	for _, locator := range locators {
		context.Append(record("CRI", dom.New("", "RelatedNode", dom.NewText(locator))))
	}
	return algorithm("Transform", oracle.CRI, context)
}

func csrMethod(time string) *dom.Node {
	location := dom.New(oracle.CSR, "csr:Location", record("STI"))
	return algorithm("DigestMethod", oracle.CSRSHA256, location, dom.New(oracle.CSR, "csr:Created").Set("Node", time))
}

// childSteps returns the XPointer of child steps to an element or attribute.
func childSteps(n *dom.Node) string {
	var bindings []string
	steps := ""
	for ; n.Kind != dom.Document; n = n.Parent {
		binding := "xmlns(" + n.Prefix + "=" + n.Space + ")"
		if n.Prefix != "" && n.Prefix != "xml" && !slices.Contains(bindings, binding) {
			bindings = append(bindings, binding)
		}
		if n.Kind == dom.Attribute {
			steps = "/@" + n.Name()
			continue
		}
		steps = fmt.Sprintf("/%s[%d]%s", n.Name(), slices.Index(n.Parent.All(n.Space, n.Local), n)+1, steps)
	}
	locator := "#"
	for _, binding := range bindings {
		locator += binding
	}
	return locator + "xpointer(" + steps + ")"
}

// digest writes the true values into a ds:Reference. It reports whether that changed its DigestValue.
func digest(reference, signature *dom.Node) (changed bool) {
	value := reference.First(oracle.DS, "DigestValue")
	r, err := oracle.Compute(reference, signature)
	if err != nil || r.Hidden || value == nil || value.Text() == encode(r.Digest) {
		return false
	}
	writeDigest(reference, r)
	return true
}

func writeDigest(reference *dom.Node, r *oracle.Reference) {
	reference.First(oracle.DS, "DigestValue").SetText(encode(r.Digest))
	cris := r.CRIs
	for n := range reference.Subtree() {
		switch {
		case !r.CSR:
		case n.Is(oracle.CSR, "Location"):
			n.Set("Path", oracle.Path(r.Target))
			st := sha256.Sum256([]byte(n.Get("Path")))
			setRecord(n.First("", "STI"), st[:])
		case n.Is(oracle.CSR, "Created"):
			n.SetText(r.Created.Text())
		case n.Is("", "CRI") && len(cris) > 0:
			setRecord(n, cris[0])
			cris = cris[1:]
		}
	}
}

func setRecord(record *dom.Node, sum []byte) {
	if value := record.First("", "DigestValue"); value != nil {
		value.SetText(encode(sum))
	}
}

// seal writes the SignatureValue.
func seal(signature *dom.Node, who Identity) {
	signedInfo := signature.First(oracle.DS, "SignedInfo")
	value := signature.First(oracle.DS, "SignatureValue")
	if signedInfo == nil || value == nil {
		return
	}
	method := signedInfo.First(oracle.DS, "CanonicalizationMethod").Get("Algorithm")
	value.SetText(encode(ed25519.Sign(who.Key, oracle.Canonical(signedInfo, method))))
}
