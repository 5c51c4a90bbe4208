package hostile

import (
	"math/rand/v2"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// Sign returns the signed document for a seed.
func Sign(seed uint64, cast Cast) *Signed {
	d := &dice{Rand: rand.New(rand.NewPCG(seed, 0))}
	for {
		signed := &Signed{Document: d.document(), Choices: map[Choice]bool{}, Tokens: oracle.Tokens{}, cast: cast}
		signed.HasProperties = d.chance(20)
		b := &builder{dice: d, Signed: signed}
		// References that cover one another cannot all be true. Few such documents are worth keeping.
		if b.build() || d.chance(2) {
			return b.Signed
		}
	}
}

// A builder lays out all signatures and lists first, since locators and digests depend on the final shape.
type builder struct {
	*dice
	*Signed
	signatures []*signature
	manifests  []*list
}

type signature struct {
	element    *dom.Node
	who        Identity
	signedInfo *list
	references []*reference // all that were made for it, each after those in the list that it refers to
	cosigns    bool
	timestamp  *dom.Node // its SignatureTimeStamp, or nil
}

// A list is a SignedInfo, a Manifest or bindings.
type list struct {
	element    *dom.Node
	references []*reference
}

// A reference is the plan for a ds:Reference.
type reference struct {
	element *dom.Node
	target  *dom.Node
	kind    string // its Type
	csr     bool
	list    *list      // the one that target is or holds
	twin    *reference // for a binding, the ordinary reference whose URI it repeats
}

// build reports whether every digest is true.
func (b *builder) build() bool {
	cosigned := b.chance(12)
	first := 0 // a verifier tries keys in order, so this one costs least
	if b.chance(15) {
		first = b.IntN(len(b.cast.Signers))
	}
	for i := range pick(b.dice, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3) {
		b.plan(&signature{who: b.cast.Signers[(first+i)%len(b.cast.Signers)], cosigns: cosigned})
	}
	for _, s := range b.signatures {
		for _, r := range s.references {
			b.write(s, r)
		}
		b.choose(s, s.signedInfo)
	}
	b.Document.Declare()
	for _, s := range b.signatures {
		for _, r := range s.references {
			digest(r.element, s.element)
		}
		seal(s.element, s.who)
		if s.timestamp != nil {
			b.stamp(s.timestamp)
		}
	}
	for _, s := range b.signatures {
		if slices.ContainsFunc(s.references, func(r *reference) bool { return digest(r.element, s.element) }) {
			return false
		}
	}
	return true
}

// choose records what the signer means: its SignedInfo, and what it goes on to call a Manifest or its bindings.
// Any other list is content that it was handed.
func (b *builder) choose(s *signature, meant *list) {
	for _, r := range meant.references {
		b.Choices[Choice{s.who.Certificate, r.element}] = true
		if r.list != nil && (r.kind == oracle.ManifestType || r.kind == oracle.BindingsType && meant == s.signedInfo) {
			b.choose(s, r.list)
		}
	}
}

func (b *builder) plan(s *signature) {
	method := pick(b.dice, oracle.Exclusive, oracle.Exclusive, oracle.Exclusive, oracle.C14N11, oracle.C14N10)
	s.signedInfo = &list{element: ds("SignedInfo",
		algorithm("CanonicalizationMethod", method), algorithm("SignatureMethod", oracle.Ed25519))}
	s.element = ds("Signature", s.signedInfo.element, ds("SignatureValue")).Set("Id", b.fresh("s"))
	if b.chance(25) {
		s.element.Append(keyInfo(s.who).Set("Id", b.fresh("k")))
	}
	b.place(s)
	b.signatures = append(b.signatures, s)

	mode := pick(b.dice, "csr", "csr", "portable", "standard", "standard", "mixed")
	for range pick(b.dice, 1, 1, 2) {
		r := &reference{csr: mode == "csr" || mode == "mixed" && b.chance(50)}
		r.target = b.target(s, r.csr)
		b.add(s, s.signedInfo, r)
	}
	if mode == "portable" {
		b.addBindings(s, s.signedInfo)
	}
	if b.HasProperties && b.chance(95) {
		b.addProperties(s)
	}
	if b.chance(35) {
		b.addManifest(s, s.signedInfo, pick(b.dice, 1, 1, 1, 1, 2, 2, 2, 3, 4, 5))
	}
}

func (b *builder) place(s *signature) {
	switch {
	case s.cosigns && b.chance(95):
		b.Document.Root().Append(s.element)
	case len(b.signatures) > 0 && b.chance(25):
		pick(b.dice, b.signatures...).element.Append(ds("Object", s.element))
	case b.chance(60):
		b.Document.Root().Append(s.element)
	default:
		b.insert(b.anyContent(b.Document), s.element)
	}
}

func (b *builder) add(s *signature, to *list, r *reference) {
	r.element = ds("Reference")
	to.element.Append(r.element)
	to.references = append(to.references, r)
	s.references = append(s.references, r)
}

// target returns a node to sign.
func (b *builder) target(s *signature, csr bool) *dom.Node {
	el := b.anyContent(b.Document)
	switch {
	case b.chance(15) || s.cosigns && b.chance(80):
		return b.Document
	case csr && len(el.Attrs) > 0 && b.chance(12):
		return pick(b.dice, el.Attrs...)
	case !csr && b.chance(15):
		enveloped := b.content(contentDepth)
		s.element.Append(ds("Object", enveloped).Set("Id", b.fresh("o")))
		return pick(b.dice, enveloped, enveloped.Parent)
	case !csr && b.chance(15) && s.element.First(oracle.DS, "KeyInfo") != nil:
		return s.element.First(oracle.DS, "KeyInfo")
	case len(b.signatures) > 1 && b.chance(10):
		earlier := b.signatures[0].element
		return pick(b.dice, earlier, earlier.First(oracle.DS, "SignatureValue"))
	}
	return el
}

// addManifest adds a reference to a Manifest, in which others nest to the given depth.
func (b *builder) addManifest(s *signature, to *list, depth int) {
	r := &reference{csr: b.chance(8)}
	if b.chance(50) {
		r.kind = oracle.ManifestType
	} else if b.chance(5) {
		r.kind = pick(b.dice, oracle.BindingsType, oracle.DS+"Object")
	}
	r.list = pick(b.dice, b.manifests...) // one that is reached in two ways
	if r.list == nil || b.chance(70) {
		r.list = b.manifest(s, depth)
	}
	r.target = r.list.element
	if r.target.Parent.Is(oracle.DS, "Object") && b.chance(50) {
		r.target = r.target.Parent
	}
	if b.chance(2) {
		r.target = r.target.Parent // what merely holds a Manifest is no list
	}
	r.csr = r.csr && !s.element.Contains(r.target)
	b.add(s, to, r)
	if b.chance(10) {
		b.addManifest(s, to, 1)
	}
}

func (b *builder) manifest(s *signature, depth int) *list {
	m := &list{element: ds("Manifest").Set("Id", b.fresh("m"))}
	switch b.IntN(5) {
	case 0:
		b.insert(b.anyContent(b.Document), m.element)
	case 1:
		b.insert(b.anyContent(b.Document), ds("Object", m.element).Set("Id", b.fresh("o")))
	case 2:
		pick(b.dice, b.signatures...).element.Append(ds("Object", m.element).Set("Id", b.fresh("o")))
	default:
		s.element.Append(ds("Object", m.element).Set("Id", b.fresh("o")))
	}
	if depth > 1 {
		b.addManifest(s, m, depth-1)
	}
	if b.chance(25) {
		b.addBindings(s, m)
	}
	for len(m.references) == 0 || b.chance(25) {
		r := &reference{csr: b.chance(30)}
		r.target = b.target(s, r.csr)
		b.add(s, m, r)
	}
	if b.chance(1) {
		b.insert(m.element, b.element())
	}
	b.manifests = append(b.manifests, m)
	return m
}

// addBindings adds a reference to bindings for the ordinary references of SignedInfo, now and then a wrong one.
func (b *builder) addBindings(s *signature, to *list) {
	bindings := &list{element: dom.New(oracle.CSR, "csr:Bindings")}
	object := ds("Object", bindings.element).Set("Id", b.fresh("b"))
	for _, twin := range s.signedInfo.references {
		if !twin.csr && !s.element.Contains(twin.target) {
			b.add(s, bindings, &reference{target: twin.target, csr: b.chance(98), twin: twin})
		}
	}
	if len(bindings.references) == 0 || b.chance(3) {
		b.add(s, bindings, &reference{target: b.anyContent(b.Document), csr: true})
	}
	switch {
	case b.chance(3):
		b.insert(b.anyContent(b.Document), object)
	case b.chance(5):
		pick(b.dice, b.signatures...).element.Append(object)
	default:
		s.element.Append(object)
	}
	if b.chance(2) {
		b.insert(object, b.element())
	}
	r := &reference{target: object, kind: oracle.BindingsType, list: bindings}
	if b.chance(6) {
		r.kind = pick(b.dice, "", "", oracle.ManifestType)
	}
	b.add(s, to, r)
}
