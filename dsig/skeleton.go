package dsig

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/schema"
)

// A skeleton is a signature with no digests and no value yet.
type skeleton struct {
	outer                        *etree.Element // the signature, or the ds:Object around it
	signature, signedInfo, value *etree.Element
	info                         c14n.Method
	references                   []draftReference // those to follow through the document

	// In portable mode, the ds:Object with the bindings, and the DigestValue for it.
	bindings, bindingsValue *etree.Element
}

type draftReference struct {
	referenceParts
	binding *binding
}

func (d *draft) skeleton(l *layout) (*skeleton, error) {
	if d.prefix != "" && !isPrefix(d.prefix) {
		return nil, misuse("%q cannot be the signature's prefix", d.prefix)
	}
	sk := &skeleton{signature: newElement(d.prefix, Namespace, SignatureTag), info: d.info}
	if sk.outer = sk.signature; l.wrapped {
		sk.outer = newElement(d.prefix, Namespace, "Object")
		sk.outer.AddChild(sk.signature)
	}
	if !d.detached {
		l.overlay.Element = sk.outer
	}
	if d.withID {
		sk.signature.CreateAttr("Id", l.id)
	}
	sk.signedInfo, sk.value = child(sk.signature, SignedInfoTag), child(sk.signature, SignatureValueTag)
	keyInfo, err := d.writeKeyInfo(sk.signature, l.tokens)
	if err != nil {
		return nil, err
	}
	d.writeMethods(sk)
	csrParent := sk.signedInfo
	if d.mode == ModePortable {
		sk.bindings = child(sk.signature, "Object")
		sk.bindings.CreateAttr("Id", l.id+bindingsSuffix)
		csrParent = foreignChild(sk.bindings, unusedPrefix("csr", d.prefix), schema.Namespace, "Bindings")
	}
	for i := range d.targets {
		t, at := &d.targets[i], &l.targets[i]
		if d.mode != ModeCSR {
			sk.references = append(sk.references, d.writeOrdinary(sk, t, at))
		}
		if d.mode != ModeStandard {
			sk.references = append(sk.references, d.writeCSR(csrParent, at, l.created))
		}
	}
	inner := func(el *etree.Element, id string, method c14n.Method) draftReference {
		el.CreateAttr("Id", id)
		return d.writeReference(sk.signedInfo, "#"+id, true, []Step{stepOf(method)}, infoOf(d.hash).digest)
	}
	if d.position == overlay.Around {
		sk.references = append(sk.references, inner(child(sk.signature, "Object"), l.id+objectSuffix, d.content))
	}
	if d.signKeyInfo {
		sk.references = append(sk.references, inner(keyInfo, l.id+keyInfoSuffix, d.info))
	}
	if sk.bindings != nil {
		sk.bindingsValue = inner(sk.bindings, l.id+bindingsSuffix, c14n.Method{Kind: c14n.Exc}).value
		sk.bindingsValue.Parent().CreateAttr("Type", bindingsType)
	}
	return sk, nil
}

func unusedPrefix(wish, taken string) string {
	if wish == taken {
		return wish + "1"
	}
	return wish
}

func (d *draft) writeMethods(sk *skeleton) {
	if sk.info.Kind == c14n.Exc { // or the prefixes in expressions would go unsigned
		var prefixes []string
		for _, t := range d.targets {
			for _, step := range t.Steps {
				prefixes = slices.AppendSeq(prefixes, maps.Keys(step.Namespaces))
			}
		}
		slices.Sort(prefixes)
		sk.info.Prefixes = strings.Join(slices.Compact(prefixes), " ")
	}
	writeStep(child(sk.signedInfo, CanonicalizationMethodTag), d.canonicalStep(sk.info))
	method := child(sk.signedInfo, SignatureMethodTag)
	if method.CreateAttr(AlgorithmAttr, d.method.uri); d.method.uri != RSAPSSSignatureMethod {
		return
	}
	digest := func(parent *etree.Element) {
		el := child(parent, DigestMethodTag)
		el.Space = d.prefix
		el.CreateAttr(AlgorithmAttr, infoOf(d.method.hash).digest)
	}
	params := foreignChild(method, unusedPrefix("pss", d.prefix), more2007, "RSAPSSParams")
	digest(params)
	mask := child(params, "MaskGenerationFunction")
	mask.CreateAttr(AlgorithmAttr, more2007+"MGF1")
	digest(mask)
	child(params, "SaltLength").SetText(strconv.Itoa(d.method.salt))
	child(params, "TrailerField").SetText("1")
}

func stepOf(m c14n.Method) Step { return Step{Algorithm: AlgorithmID(m.URI()), PrefixList: m.Prefixes} }

func (d *draft) canonicalStep(m c14n.Method) Step {
	if d.foreign != nil {
		return Step{Algorithm: d.foreign.Canonicalizer.Algorithm()}
	}
	return stepOf(m)
}

func envelopedSteps(at *placed) []Step {
	if at.enveloped {
		return []Step{{Algorithm: EnvelopedSignatureAltorithmId}}
	}
	return nil
}

func (d *draft) writeOrdinary(sk *skeleton, t *target, at *placed) draftReference {
	steps, digest := t.Steps, infoOf(d.hash).digest
	if steps == nil && t.Data == nil {
		method := d.content
		if d.mode == ModePortable { // never with comments, on which verifiers disagree
			method = c14n.Method{Kind: c14n.Exc, Prefixes: method.Prefixes}
		}
		steps = append(append(envelopedSteps(at), d.canonicalStep(method)), d.moreSteps...)
	}
	if d.digest != nil {
		digest = d.digest.Algorithm()
	}
	return d.writeReference(sk.signedInfo, at.uri, t.Data == nil || at.uri != "", steps, digest)
}

func (d *draft) writeCSR(parent *etree.Element, at *placed, created string) draftReference {
	b, steps := &binding{created: schema.Created{Node: created}}, envelopedSteps(at)
	for _, uri := range at.related {
		b.context = append(b.context, schema.CRI{RelatedNode: uri})
	}
	if len(b.context) > 0 {
		steps = append(steps, Step{Algorithm: criAlgorithm})
	}
	r := d.writeReference(parent, at.uri, true, append(steps, stepOf(d.content)), csrDigest(d.hash).Algorithm())
	r.binding = b
	return r
}

func (d *draft) writeReference(parent *etree.Element, uri string, hasURI bool, steps []Step, digest string) (r draftReference) {
	el := child(parent, ReferenceTag)
	if el.Space, r.uri, r.hasURI = d.prefix, uri, hasURI; hasURI {
		el.CreateAttr(URIAttr, uri)
	}
	if len(steps) > 0 {
		transforms := child(el, TransformsTag)
		for _, step := range steps {
			r.transforms = append(r.transforms, writeStep(child(transforms, TransformTag), step))
		}
	}
	r.method, r.value = child(el, DigestMethodTag), child(el, DigestValueTag)
	r.method.CreateAttr(AlgorithmAttr, digest)
	return r
}

func writeStep(el *etree.Element, step Step) *etree.Element {
	el.CreateAttr(AlgorithmAttr, string(step.Algorithm))
	if step.PrefixList != "" {
		foreignChild(el, "ec", c14n.Exclusive, InclusiveNamespacesTag).CreateAttr(PrefixListAttr, step.PrefixList)
	}
	if step.XPath == "" {
		return el
	}
	expression := child(el, "XPath")
	if step.Algorithm == XPathFilter2Transform {
		expression.Space = ""
		declare(expression, "", string(XPathFilter2Transform))
		expression.CreateAttr("Filter", step.Filter)
	}
	for _, prefix := range slices.Sorted(maps.Keys(step.Namespaces)) {
		declare(expression, prefix, step.Namespaces[prefix])
	}
	expression.SetText(step.XPath)
	return el
}
