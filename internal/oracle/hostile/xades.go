package hostile

import (
	"cmp"
	"crypto/sha256"
	"fmt"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

func xades(local string, children ...*dom.Node) *dom.Node {
	return dom.New(oracle.XAdES, "xades:"+local, children...)
}

func signedProperties(who Identity, signingTime string) *dom.Node {
	sum := sha256.Sum256(who.Certificate.Raw)
	value := ds("DigestValue", dom.NewText(encode(sum[:])))
	named := xades("CertDigest", algorithm("DigestMethod", oracle.SHA256), value)
	return xades("SignedProperties", xades("SignedSignatureProperties",
		xades("SigningTime", dom.NewText(signingTime)),
		xades("SigningCertificateV2", xades("Cert", named))))
}

func isXAdES(local string) func(*dom.Node) bool {
	return func(n *dom.Node) bool { return n.Is(oracle.XAdES, local) }
}

// addProperties makes s a XAdES signature, now and then one that does not sign its own properties as it should.
func (b *builder) addProperties(s *signature) {
	named := s.who
	if b.chance(4) {
		named = b.cast.Stranger
	}
	// Each signature claims another second, so that properties which have changed places can be told apart.
	signed := signedProperties(named, fmt.Sprintf("2026-12-01T10:00:%02dZ", len(b.signatures))).Set("Id", b.fresh("p"))
	qualifying := xades("QualifyingProperties", signed).Set("Target", "#"+s.element.Get("Id"))
	if b.chance(75) {
		timestamp := xades("SignatureTimeStamp", xades("EncapsulatedTimeStamp"))
		if b.chance(80) {
			timestamp.Insert(0, algorithm("CanonicalizationMethod", pick(b.dice, oracle.Exclusive, oracle.C14N11)))
		}
		qualifying.Append(xades("UnsignedProperties", xades("UnsignedSignatureProperties", timestamp)))
		s.timestamp = timestamp
	}
	s.element.Append(ds("Object", qualifying))

	r := &reference{target: signed, kind: oracle.SignedPropertiesType}
	to := s.signedInfo
	switch b.IntN(30) {
	case 0:
		r.kind = ""
	case 1:
		r.target = pick(b.dice, b.Document.Where(isXAdES("SignedProperties"))...)
	case 2:
		b.add(s, to, &reference{target: signed, kind: r.kind})
	case 3:
		to = &list{element: ds("Manifest").Set("Id", b.fresh("m"))}
		s.element.Append(ds("Object", to.element))
		b.add(s, to, r)
		r = &reference{target: to.element, kind: pick(b.dice, "", oracle.ManifestType), list: to}
		to = s.signedInfo
	}
	b.add(s, to, r)
}

// stamp has the authority issue the token of a SignatureTimeStamp, for the signature around it.
func (s *Signed) stamp(timestamp *dom.Node) {
	method := cmp.Or(timestamp.First(oracle.DS, "CanonicalizationMethod").Get("Algorithm"), oracle.C14N10)
	message := oracle.Canonical(oracle.SignatureAround(timestamp).First(oracle.DS, "SignatureValue"), method)
	timestamp.First(oracle.XAdES, "EncapsulatedTimeStamp").SetText(s.token(message))
}

func (s *Signed) token(message []byte) string {
	token := s.cast.Stamp(message)
	s.Tokens[string(token)] = message
	return encode(token)
}

// propertyEdits are for a document that has XAdES properties.
var propertyEdits = []edit{
	{"swap properties", 4, (*editor).swapProperties},
	{"copy properties", 5, (*editor).copyProperties},
	{"remove properties", 2, (*editor).removeProperties},
	{"add a second QualifyingProperties", 3, (*editor).addQualifying},
	{"displace SignedProperties", 3, (*editor).displaceProperties},
	{"take a token from another signature", 3, (*editor).replaceToken},
	{"hide content in properties", 5, (*editor).hideInProperties},
	{"change the Target", 1, (*editor).retarget},
}

// property returns one of the elements that hold properties, or a token. It may be nil.
func (e *editor) property() *dom.Node {
	return e.find(isXAdES(pick(e.dice, "QualifyingProperties", "SignedProperties", "UnsignedProperties",
		"SignatureTimeStamp", "SignatureTimeStamp", "EncapsulatedTimeStamp")))
}

// namesake returns an element with the name of el, in another signature if there is one.
func (e *editor) namesake(el *dom.Node) *dom.Node {
	other := e.find(func(n *dom.Node) bool { return n != el && n.Is(el.Space, el.Local) })
	return cmp.Or(other, el)
}

func (e *editor) swapProperties() {
	if el := e.property(); el != nil {
		swap(el, e.namesake(el))
	}
}

func (e *editor) copyProperties() {
	el := e.property()
	if el == nil {
		return
	}
	beside := pick(e.dice, el, e.namesake(el))
	e.insert(beside.Parent, e.duplicate(el))
	if beside != el && e.chance(50) {
		beside.Remove()
	}
}

func (e *editor) removeProperties() {
	if el := e.property(); el != nil {
		el.Remove()
	}
}

func (e *editor) forgedProperties() *dom.Node {
	return signedProperties(pick(e.dice, e.signed.cast.Signers...), e.fresh(Forged)).Set("Id", e.fresh("q"))
}

func (e *editor) addQualifying() {
	signature := e.find(oracle.IsSignature)
	if signature == nil {
		return
	}
	qualifying := xades("QualifyingProperties", e.forgedProperties()).Set("Target", "#"+signature.Get("Id"))
	objects := signature.All(oracle.DS, "Object")
	switch object := pick(e.dice, objects...); {
	case object == nil || e.chance(30):
		signature.Append(ds("Object", qualifying))
	case e.chance(50):
		signature.Insert(object.Index(), ds("Object", qualifying))
	default:
		e.insert(object, qualifying)
	}
}

// displaceProperties puts forged properties in the place of the signed ones, which still hold elsewhere.
func (e *editor) displaceProperties() {
	signed := e.find(isXAdES("SignedProperties"))
	if signed == nil {
		return
	}
	forged := e.forgedProperties()
	signed.Parent.Insert(signed.Index(), forged)
	if place := pick(e.dice, forged, forged.Parent, e.hidingPlace(), e.anyContent(e.doc)); !signed.Contains(place) {
		e.insert(place, signed)
	}
}

func (e *editor) replaceToken() {
	token := e.find(isXAdES("EncapsulatedTimeStamp"))
	if token == nil {
		return
	}
	if other := e.namesake(token); other != token {
		token.SetText(other.Text())
	} else {
		token.SetText(e.signed.token([]byte("the value of another signature")))
	}
}

func (e *editor) hideInProperties() {
	el := e.find(func(n *dom.Node) bool { return n.Kind == dom.Element && n.Space == oracle.XAdES })
	switch {
	case el == nil:
	case e.chance(20):
		el.Set(pick(e.dice, "k", "Id"), e.fresh(Forged)+pick(e.dice, "", " words"))
	default:
		e.insert(el, pick(e.dice, e.forgery(), e.forgery(), dom.NewText(e.fresh(Forged)),
			xades(pick(e.dice, "SigningTime", "EncapsulatedTimeStamp"), dom.NewText(e.fresh(Forged)))))
	}
}

// retarget points properties at another signature, or gives a signature the Id that they name.
func (e *editor) retarget() {
	qualifying := e.find(isXAdES("QualifyingProperties"))
	signature := e.find(oracle.IsSignature)
	if qualifying == nil || signature == nil {
		return
	}
	if e.chance(50) {
		signature.Set("Id", e.fresh("t"))
	}
	if e.chance(70) {
		qualifying.Set("Target", "#"+signature.Get("Id"))
	}
}
