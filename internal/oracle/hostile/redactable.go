package hostile

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// Terms are what the signer of a version 3 signature allows. The nodes are those of the signed document.
type Terms struct {
	Redactable []*dom.Node
	// Dependencies has, for each, the target and then its context.
	Dependencies [][]*dom.Node
}

// A Redactable is a signed document with one or two version 3 signatures, of which nothing is hidden yet.
type Redactable struct {
	*Signed
	Terms map[*dom.Node]Terms // by ds:Signature
}

// SignRedactable returns the document for a seed. Now and then its signer breaks a rule of the format.
func SignRedactable(seed uint64, cast Cast) *Redactable {
	d := &dice{Rand: rand.New(rand.NewPCG(seed, 5))}
	signed := &Signed{Document: d.document(), Choices: map[Choice]bool{}, Tokens: oracle.Tokens{}, cast: cast}
	r := &Redactable{Signed: signed, Terms: map[*dom.Node]Terms{}}
	b := &builder{dice: d, Signed: signed}
	b.vary(signed.Document.Root())
	if b.chance(15) {
		b.signPart(cast.Signers[1])
	}
	terms := b.terms()
	signers := cast.Signers[:pick(d, 1, 1, 2)]
	cosigned := len(signers) > 1 || b.chance(20)
	for _, who := range signers {
		r.Terms[b.signRedactable(who, terms, cosigned)] = terms
		if b.chance(30) {
			terms = b.terms()
		}
	}
	return r
}

// vary gives some documents a default namespace, or so many siblings that their numbers have two digits.
func (b *builder) vary(root *dom.Node) {
	if b.chance(10) {
		for range 9 {
			b.insert(root, b.content(contentDepth+1))
		}
	}
	if b.chance(20) {
		// A default namespace that no name uses: the children that are in none must undeclare it.
		el := b.anyContent(root.Document())
		el.Prefix, el.Space = "p", otherSpace
		el.Bind("", "urn:default")
	}
	root.Declare()
}

// signPart adds a version 1 signature of one element.
func (b *builder) signPart(who Identity) {
	target := b.Document.Root().Elements()[0]
	transforms := ds("Transforms", algorithm("Transform", oracle.C14N11))
	reference := ds("Reference", transforms, csrMethod(childSteps(b.timeNode())), ds("DigestValue"))
	b.finish(b.signatureOf(reference.Set("URI", childSteps(target))), who)
}

func (b *builder) terms() Terms {
	var terms Terms
	inner := b.Document.Where(func(n *dom.Node) bool { return isContent(n) && isInner(n) })
	isRedactable := map[*dom.Node]bool{}
	for _, el := range inner {
		isRedactable[el] = el != b.timeNode() && b.chance(45) || b.chance(2)
	}
	var named []*dom.Node
	for range pick(b.dice, 0, 1, 1, 2) {
		dependency := make([]*dom.Node, pick(b.dice, 2, 2, 3))
		for i := range dependency {
			dependency[i] = pick(b.dice, inner...)
		}
		terms.Dependencies = append(terms.Dependencies, dependency)
		named = append(named, dependency...)
	}
	for _, el := range inner {
		holds := func(outer *dom.Node) bool { return outer.Contains(el) }
		needsSalt := slices.Contains(named, el) && slices.ContainsFunc(terms.Redactable, holds)
		if isRedactable[el] || needsSalt && b.chance(97) {
			terms.Redactable = append(terms.Redactable, el)
		}
	}
	return terms
}

func (b *builder) signRedactable(who Identity, terms Terms, cosigns bool) *dom.Node {
	leaveOut := algorithm("Transform", oracle.Enveloped)
	if cosigns {
		leaveOut = filter2Transform("subtract", "/*/ds:Signature")
	}
	references := []*dom.Node{b.redactableReference("", leaveOut)}
	for _, dependency := range terms.Dependencies {
		var locators []string
		for _, el := range dependency {
			locators = append(locators, childSteps(el))
		}
		if b.chance(2) {
			locators[0] = strings.ReplaceAll(locators[0], "[1]", "")
		}
		references = append(references, b.redactableReference(locators[0], contextTransform(locators[1:])))
	}
	var key *dom.Node
	if b.chance(15) {
		key = keyInfo(who).Set("Id", b.fresh("k"))
		uri := "#" + key.Get("Id")
		if b.chance(10) {
			uri = childSteps(b.Document.Root().Elements()[0])
		}
		references = append(references,
			ds("Reference", algorithm("DigestMethod", oracle.SHA256), ds("DigestValue")).Set("URI", uri))
	}
	signature := b.signatureOf(references...)
	if key != nil {
		signature.Append(key)
	}
	list := dom.New(oracle.CSR, "csr:Disclosures")
	for _, el := range terms.Redactable {
		list.Append(entry("Salt", number(el), b.random(oracle.SaltSize)))
	}
	return b.finish(signature.Append(ds("Object", list)), who)
}

func (b *builder) redactableReference(uri string, transform *dom.Node) *dom.Node {
	method := csrMethod(childSteps(b.timeNode())).Set("Algorithm", oracle.RedactableSHA256)
	transforms := ds("Transforms", transform, algorithm("Transform", oracle.C14N11))
	return ds("Reference", transforms, method, ds("DigestValue")).Set("URI", uri)
}

func (b *builder) signatureOf(references ...*dom.Node) *dom.Node {
	signedInfo := ds("SignedInfo",
		algorithm("CanonicalizationMethod", oracle.Exclusive), algorithm("SignatureMethod", oracle.Ed25519))
	return ds("Signature", signedInfo.Append(references...), ds("SignatureValue")).Set("Id", b.fresh("s"))
}

// finish makes signature a child of the root, and writes its values.
func (b *builder) finish(signature *dom.Node, who Identity) *dom.Node {
	b.insert(b.Document.Root(), signature)
	b.Document.Declare()
	for _, reference := range signature.Where(isReference) {
		digestAnyway(reference, signature)
		b.Choices[Choice{who.Certificate, reference}] = true
	}
	seal(signature, who)
	return signature
}

// digestAnyway is digest for a signer who pays no heed to the rules on what may be redactable.
func digestAnyway(reference, signature *dom.Node) {
	if r, _ := oracle.Compute(reference, signature); r.Digest != nil {
		writeDigest(reference, r)
	}
}

func (d *dice) random(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(d.IntN(256))
	}
	return data
}

func entry(local, node string, value []byte) *dom.Node {
	return dom.New(oracle.CSR, "csr:"+local, dom.NewText(encode(value))).Set("Node", node)
}

// number returns the Node by which an entry names el.
func number(el *dom.Node) string {
	if el.Kind == dom.Document {
		return ""
	}
	siblings := slices.DeleteFunc(el.Parent.Elements(), oracle.IsSignature)
	return number(el.Parent) + "/" + strconv.Itoa(slices.Index(siblings, el)+1)
}
