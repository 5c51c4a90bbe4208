package dsig_test

import (
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

const (
	rejectedPay = `<Doc at="2026-01-02"><Rejected><Pay>9</Pay></Rejected><Approved></Approved></Doc>`
	payPointer  = "xpointer(/Doc[1]/Rejected[1]/Pay[1])"
)

// Exclusive Canonicalization does not sign an unused declaration, so anyone can add one.
func TestANamespaceDeclarationIsNoID(t *testing.T) {
	c := newContextSet(t, "p256")
	s := c.signer(dsig.ModeStandard)
	s.Into = "//Pay"
	signature := vElement(t, sign(t, s, rejectedPay, dsig.Target{Select: "//Pay"}), "ds:Signature")
	edit(t, signature, `URI="#`+payPointer+`"`, "") // it must have that URI
	copied := edit(t, rejectedPay, "<Approved>", `<Approved><Pay xmlns:ID="`+payPointer+`">9`+signature+"</Pay>")
	ctx := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: c.id.Certs()})
	if el, err := ctx.Validate(rootOfText(t, copied).FindElement("Approved/Pay")); err == nil {
		t.Errorf("the copy is valid: %s", vSpell(t, el))
	}

	signed := sign(t, s, `<Pay ID="p">9</Pay>`, dsig.Target{Select: "#p"})
	c.accepts(t, rootOfText(t, edit(t, signed, "<Pay", `<Pay xmlns:ID="urn:x"`)))
}

func TestABindingMustFindItsReferencesNode(t *testing.T) {
	const doc = `<Doc at="2026-01-02"><Pay>9</Pay></Doc>`
	s := vSigner(dsig.ModeCSR)
	s.CreatedFrom = "/Doc/@at"
	binding := vElement(t, sign(t, s, doc), "ds:Reference")
	object := `<ds:Object ` + vDS + ` Id="b"><csr:Bindings xmlns:csr="http://www.example.org/xmldsig-csr/">` +
		binding + `</csr:Bindings></ds:Object>`
	octets, err := dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(rootOfText(t, object))
	if err != nil {
		t.Fatal(err)
	}
	signedOver := func(content string) string {
		references := vReference(`URI=""`, content, vEnveloped, vExclusive) +
			vReference(`URI="#b" `+bindingsType, string(octets), vExclusive)
		return edit(t, doc, "</Doc>", vSignature(t, references, object)+"</Doc>")
	}
	v := vVerifier()
	verify(t, v, signedOver(doc))
	v.Implied.EmptyURI = "/Doc/Pay"
	verify(t, v, signedOver("<Pay>9</Pay>"), dsig.ErrLocation)
}
