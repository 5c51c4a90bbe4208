package oracle

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"errors"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// A Verdict is what the signatures of a document amount to.
type Verdict struct {
	Signatures []*Signature // in document order
	Err        error        // nil if the document is valid
}

// A Signature is the verdict on one ds:Signature.
type Signature struct {
	Element *dom.Node
	Signer  *x509.Certificate // nil if no trusted key made it
	// References are those of SignedInfo, and then those of the lists that they reach, level by level.
	References []*Reference
	Hidden     []*dom.Node // the placeholders that its list names, if it is valid
	Err        error       // nil if it is valid
}

// A Verifier trusts some certificates. It is not safe for concurrent use.
type Verifier struct {
	Trusted       []*x509.Certificate
	AllowRedacted bool
	// signers remembers the public-key operations, which edits of one document repeat.
	signers map[signedValue]*x509.Certificate
}

type signedValue struct{ signedInfo, value string }

// Verify judges every signature in doc.
func (v *Verifier) Verify(doc *dom.Node) *Verdict {
	verdict := new(Verdict)
	for _, el := range doc.Where(IsSignature) {
		s := &Signature{Element: el}
		s.Err = v.verify(s)
		verdict.Signatures = append(verdict.Signatures, s)
		verdict.Err = errors.Join(verdict.Err, s.Err)
	}
	if len(verdict.Signatures) == 0 {
		verdict.Err = errors.New("there is no signature")
	}
	if !v.AllowRedacted && len(doc.Where(verdict.Hides)) > 0 {
		verdict.Err = errors.Join(verdict.Err, errors.New("something is hidden"))
	}
	return verdict
}

// Grants returns the references by which the signer answers for something. With onlyCSR, they must be CSR ones.
func (s *Signature) Grants(onlyCSR bool) []*Reference {
	return slices.DeleteFunc(slices.Clone(s.References), func(r *Reference) bool {
		return !r.Granted || onlyCSR && !r.CSR
	})
}

// Answering returns the signatures whose signers answer for all of n.
func (v *Verdict) Answering(n *dom.Node, onlyCSR bool) []*Signature {
	return slices.DeleteFunc(slices.Clone(v.Signatures), func(s *Signature) bool {
		return !slices.ContainsFunc(s.Grants(onlyCSR), func(r *Reference) bool { return r.Covers(n) })
	})
}

// The content models of XML Signature §4 and §5.1, over the local names of children in its namespace.
var (
	signatureGrammar  = regexp.MustCompile(`^SignedInfo SignatureValue (KeyInfo )?(Object )*$`)
	signedInfoGrammar = regexp.MustCompile(`^CanonicalizationMethod SignatureMethod (Reference )+$`)
	referenceGrammar  = regexp.MustCompile(`^(Transforms )?DigestMethod DigestValue $`)
	listGrammar       = regexp.MustCompile(`^(Reference )+$`)
)

func isWords(n *dom.Node) bool { return n.Kind == dom.Text && strings.Trim(n.Value, " \t\r\n") != "" }

// nameFrom spells the name of el for a grammar whose own namespace is space.
func nameFrom(space string, el *dom.Node) string {
	switch el.Space {
	case space:
		return el.Local
	case DS:
		return "ds:" + el.Local
	}
	return "other:" + el.Local
}

func follows(el *dom.Node, grammar *regexp.Regexp) bool {
	space := el.Space
	if space == CSR { // csr:Bindings is a list like a Manifest
		space = DS
	}
	var names strings.Builder
	for _, child := range el.Elements() {
		names.WriteString(nameFrom(space, child) + " ")
	}
	return !slices.ContainsFunc(el.Children, isWords) && grammar.MatchString(names.String())
}

func (v *Verifier) verify(s *Signature) error {
	signedInfo := s.Element.First(DS, "SignedInfo")
	if !follows(s.Element, signatureGrammar) || !follows(signedInfo, signedInfoGrammar) {
		return errors.New("the Signature breaks its grammar")
	}
	s.Signer = v.signer(signedInfo, decode(s.Element.First(DS, "SignatureValue")))
	if s.Signer == nil {
		return errors.New("no trusted key made the signature")
	}
	var faults error
	choseEmpty := false
	queue := []list{{element: signedInfo, chosen: true}}
	for ; len(queue) > 0; queue = queue[1:] {
		from := queue[0]
		for _, el := range from.element.All(DS, "Reference") {
			r := check(el, s.Element)
			if r.Err == nil {
				var lists []list
				lists, r.Err = s.listsIn(r, from)
				queue = append(queue, lists...)
			}
			r.InManifest = from.element.Is(DS, "Manifest")
			r.Granted = from.chosen && r.Err == nil && !r.Empty && !r.Hidden
			choseEmpty = choseEmpty || from.chosen && r.Empty
			s.References = append(s.References, r)
			faults = errors.Join(faults, r.Err)
		}
	}
	if isRedactable(s.Element) {
		return s.finishRedactable(faults)
	}
	grants := slices.Clone(s.Grants(false))
	if choseEmpty {
		grants = slices.DeleteFunc(grants, isOfMarkup)
	}
	if faults == nil && !slices.ContainsFunc(grants, isOfContent) {
		return errors.New("the signature signs nothing")
	}
	return faults
}

// isOfMarkup reports whether r is to an element of XML Signature or XAdES, other than an Object.
func isOfMarkup(r *Reference) bool {
	return r.Target.Space == XAdES || r.Target.Space == DS && r.Target.Local != "Object"
}

// isOfContent reports whether r is to more than a list that the signer calls one.
func isOfContent(r *Reference) bool {
	kind := r.Element.Get("Type")
	return kind != ManifestType && (kind != BindingsType || !r.Element.Parent.Is(DS, "SignedInfo"))
}

// A list is a SignedInfo, a Manifest or the bindings, as a signature reaches it.
type list struct {
	element *dom.Node
	depth   int
	chosen  bool // the signer meant its references, and was not merely handed them as content
}

// maxDepth is how deep Manifests nest (docs/limits.md).
const maxDepth = 4

// listsIn returns the lists that r leads to. All their references must hold, whether or not they grant.
func (s *Signature) listsIn(r *Reference, from list) ([]list, error) {
	kind := r.Element.Get("Type")
	var found []*dom.Node
	var chosen bool
	switch {
	case kind == BindingsType && from.depth == 0:
		bindings := only(r.Target.Elements())
		if !s.ownsBindings(r.Target, bindings) {
			return nil, errors.New("the bindings are malformed")
		}
		found = []*dom.Node{bindings}
		chosen = true
	default:
		found = manifestsIn(r.Target, kind)
		chosen = kind == ManifestType && from.chosen
	}
	if len(found) == 0 && kind == ManifestType {
		return nil, errors.New("what has the Manifest Type is no Manifest")
	}
	var lists []list
	for _, el := range found {
		if !r.keepsAll(r.Target, false) || from.depth == maxDepth || !follows(el, listGrammar) {
			return nil, errors.New("a list is signed in part, too deep or malformed")
		}
		lists = append(lists, list{el, from.depth + 1, chosen})
	}
	return lists, nil
}

// manifestsIn returns the target or its children. Without the Type, only a ds:Object is looked into.
func manifestsIn(target *dom.Node, kind string) []*dom.Node {
	if target.Kind == dom.Document {
		target = target.Root()
	}
	switch {
	case target.Is(DS, "Manifest"):
		return []*dom.Node{target}
	case target.Is(DS, "Object") || kind == ManifestType:
		return target.All(DS, "Manifest")
	}
	return nil
}

// ownsBindings applies the three rules of docs/format.md, "Portable mode".
func (s *Signature) ownsBindings(object, bindings *dom.Node) bool {
	if !object.Is(DS, "Object") || object.Parent != s.Element {
		return false
	}
	if !bindings.Is(CSR, "Bindings") || slices.ContainsFunc(object.Children, isWords) {
		return false
	}
	isCSR := func(el *dom.Node) bool { return csrMethods[el.First(DS, "DigestMethod").Get("Algorithm")] != 0 }
	ordinary := slices.DeleteFunc(s.Element.First(DS, "SignedInfo").All(DS, "Reference"), isCSR)
	for _, el := range bindings.Elements() {
		repeats := func(other *dom.Node) bool { return other.Get("URI") == el.Get("URI") }
		if !isCSR(el) || !slices.ContainsFunc(ordinary, repeats) {
			return false
		}
	}
	return true
}

// maxRemembered bounds the memory of a long run.
const maxRemembered = 64

// signer returns the trusted certificate whose key made value, or nil. KeyInfo plays no part.
func (v *Verifier) signer(signedInfo *dom.Node, value []byte) *x509.Certificate {
	method := signedInfo.First(DS, "CanonicalizationMethod").Get("Algorithm")
	if !isCanonicalisation(method) {
		return nil
	}
	octets := Canonical(signedInfo, method)
	key := signedValue{string(octets), string(value)}
	if cert, ok := v.signers[key]; ok {
		return cert
	}
	if v.signers == nil || len(v.signers) == maxRemembered {
		v.signers = map[signedValue]*x509.Certificate{}
	}
	v.signers[key] = nil
	for _, cert := range v.Trusted {
		if made(cert, signedInfo.First(DS, "SignatureMethod").Get("Algorithm"), octets, value) {
			v.signers[key] = cert
			break
		}
	}
	return v.signers[key]
}

func made(cert *x509.Certificate, method string, octets, value []byte) bool {
	const more = "http://www.w3.org/2001/04/xmldsig-more#"
	switch method {
	case Ed25519:
		return cert.CheckSignature(x509.PureEd25519, octets, value) == nil
	case more + "rsa-sha256":
		return cert.CheckSignature(x509.SHA256WithRSA, octets, value) == nil
	case more + "rsa-sha512":
		return cert.CheckSignature(x509.SHA512WithRSA, octets, value) == nil
	case more + "ecdsa-sha256", more + "ecdsa-sha512":
		h := map[string]crypto.Hash{more + "ecdsa-sha256": crypto.SHA256, more + "ecdsa-sha512": crypto.SHA512}[method]
		key, ok := cert.PublicKey.(*ecdsa.PublicKey)
		r := new(big.Int).SetBytes(value[:len(value)/2])
		s := new(big.Int).SetBytes(value[len(value)/2:])
		return ok && ecdsa.Verify(key, hash(h, octets), r, s)
	}
	return false
}
