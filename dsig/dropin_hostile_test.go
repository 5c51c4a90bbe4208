package dsig_test

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

func TestValidateOddTrees(t *testing.T) {
	c := newContextSet(t, "p256")
	signed := signedText(t, c.sign.SignEnveloped, `<r ID="r"><a/></r>`)
	for name, spoil := range map[string]func(*etree.Element) *etree.Element{
		"nil":          func(*etree.Element) *etree.Element { return nil },
		"nameless":     func(*etree.Element) *etree.Element { return new(etree.Element) },
		"the document": func(el *etree.Element) *etree.Element { return el.Parent() },
		"disowned root": func(el *etree.Element) *etree.Element {
			el.Parent().Child = nil
			return el
		},
		"disowned child": func(el *etree.Element) *etree.Element {
			a := el.SelectElement("a")
			el.Child = nil
			a.CreateAttr("", "")
			return a
		},
		"nil child": func(el *etree.Element) *etree.Element {
			el.Child = append(el.Child, nil)
			return el
		},
		"its own child": func(el *etree.Element) *etree.Element {
			el.Child = append(el.Child, el)
			return el
		},
	} {
		t.Run(name, func(t *testing.T) {
			el := spoil(etreeRoot(t, signed))
			for _, err := range []error{outcome(c.check.Validate(el)).err, outcome(c.sign.SignEnveloped(el)).err, outcome(c.sign.ConstructSignature(el, false)).err} {
				if len(dsig.Errors(err)) == 0 {
					t.Errorf("got %v", err)
				}
			}
		})
	}
	el := etreeRoot(t, signed)
	for i, ctx := range []*dsig.ValidationContext{
		{IdAttribute: "ID"},
		{IdAttribute: "ID", CertificateStore: &dsig.MemoryX509CertificateStore{Roots: []*x509.Certificate{nil}}},
		{IdAttribute: "ID", CertificateStore: c.certStore, Transforms: []dsig.Transform{nil}},
		{IdAttribute: "ID", CertificateStore: c.certStore, DigestMethods: []dsig.DigestMethod{nil}},
	} {
		if _, err := ctx.Validate(el); len(dsig.Errors(err)) == 0 {
			t.Errorf("context %d: %v", i, err)
		}
	}
	c.sign.Transforms = []dsig.Transform{nil}
	for i, ctx := range []*dsig.SigningContext{{}, dsig.NewDefaultSigningContext(nil), dsig.NewDefaultSigningContext(dsig.TLSCertKeyStore{}), c.sign} {
		if _, err := ctx.SignEnveloped(el); err == nil {
			t.Errorf("context %d signs", i)
		}
	}
}

// Random surgery on signed documents: whichever element Validate is handed, it
// returns an error, or the one element that was signed.
func TestValidateReturnsOnlyWhatWasSigned(t *testing.T) {
	c := newContextSet(t, "p256")
	var docs [][2]string
	for _, xml := range []string{boundOrder, edit(t, boundOrder, ` ID="item"`, ""), `<Order><Item xmlns:p="urn:b" xmlns:q="urn:a" ID="item" p:k="" q:m=""><Kind>tea</Kind></Item></Order>`} {
		for _, signEnveloped := range []func(*etree.Element) (*etree.Element, error){c.sign.SignEnveloped, c.signOld.SignEnveloped} {
			for _, path := range []string{".", "Item"} {
				el := etreeRoot(t, xml).FindElement(path)
				docs = append(docs, [2]string{string(outcome(dsig.Marshal(putInPlace(el, outcome(signEnveloped(el)).or(t)))).or(t)), path})
			}
		}
	}
	docs = append(docs, [2]string{c.boundItem(t, false), "Item"}, [2]string{c.boundItem(t, true), "Item"})
	accepted := 0
	for seed := range 700 {
		r, doc := xmlgen.Rand(seed), docs[seed%len(docs)]
		root := etreeRoot(t, doc[0])
		want := c.accepts(t, root.FindElement(doc[1]))
		pick := func() *etree.Element { // outside signatures more often than not
			all := append(root.FindElements(".//*"), root)
			if r.IntN(4) > 0 {
				all = append(append(root.ChildElements(), root.FindElements(".//Signature")...), root)
			}
			return all[r.IntN(len(all))]
		}
		for range 1 + r.IntN(3) {
			switch from, to := pick(), pick(); r.IntN(6) {
			case 0:
				to.InsertChildAt(r.IntN(len(to.Child)+1), from.Copy())
			case 1:
				if clone := from.Copy(); from != root {
					to.AddChild(clone)
					from.Parent().RemoveChild(from)
				}
			case 2:
				object := to.CreateElement("Object")
				object.Space = to.Space
				object.AddChild(from.Copy())
			case 3:
				to.SetText("forged")
			case 4:
				to.CreateAttr("ID", "item")
			default:
				wrapper := etree.NewElement("Item")
				wrapper.AddChild(root)
				root = wrapper
			}
		}
		for _, el := range append(root.FindElements(".//*"), root) {
			if verified, err := c.check.Validate(el); err == nil && el.SelectAttrValue("Id", "") != "sig-1-csr" { // the bindings are signed too
				if accepted++; etreeText(t, verified) != want || verified.Tag != el.Tag || el.Text() == "forged" {
					t.Fatalf("seed %d: for %s Validate returned %s from\n%s", seed, el.GetPath(), etreeText(t, verified), etreeText(t, root))
				}
			}
		}
	}
	if accepted < 100 {
		t.Errorf("only %d were accepted, so the test says little", accepted)
	}
}

// A signature over a whole document does not make a signed message of an element that it quotes.
func TestValidateRefusesAnAncestorsSignature(t *testing.T) {
	c := newContextSet(t, "p256")
	for _, binding := range []*dsig.Binding{nil, {}, {Portable: true}} {
		c.sign.Binding = binding
		root := etreeRoot(t, signedText(t, c.sign.SignEnveloped, `<Log><Order>quoted</Order></Log>`))
		order := root.SelectElement("Order")
		order.AddChild(root.SelectElement("Signature"))
		c.accepts(t, root)
		c.oldAccepts(t, order, false)
		c.refuses(t, order, dsig.ErrUnsigned)
	}
}

func TestValidateRefusesPartialTransforms(t *testing.T) {
	c := newContextSet(t, "p256")
	enveloped, canonical := dsig.Step{Algorithm: dsig.EnvelopedSignatureAltorithmId}, dsig.Step{Algorithm: dsig.CanonicalXML10RecAlgorithmId}
	filter := dsig.Step{Algorithm: dsig.XPathTransform, XPath: "not(ancestor-or-self::open)"}
	for name, steps := range map[string][]dsig.Step{
		"XPath":                  {enveloped, filter},
		"general XPath":          {enveloped, {Algorithm: dsig.XPathTransform, XPath: "name() != 'k'"}},
		"Filter 2.0":             {enveloped, {Algorithm: dsig.XPathFilter2Transform, Filter: "subtract", XPath: "//open"}},
		"after canonicalisation": {enveloped, canonical, filter},
		"base64":                 {enveloped, {Algorithm: dsig.Base64Transform}},
	} {
		t.Run(name, func(t *testing.T) {
			doc := `<r>` + base64.StdEncoding.EncodeToString([]byte("<r/>")) + `<open k="1"/></r>`
			doc = edit(t, sign(t, c.signer(dsig.ModeStandard), doc, dsig.Target{Steps: steps}), `k="1"`, `k="2"`)
			verify(t, c.verifier(), doc)
			c.refuses(t, etreeRoot(t, doc), dsig.ErrUnsigned)
		})
	}
}

// Each change is one that an allowance forgives in an ordinary signature.
func TestAllowancesNeverApplyToCSR(t *testing.T) {
	const doc = `<r at="2026-01-02"><a ID="a" xmlns:p="urn:b" xmlns:q="urn:a" p:k="" q:m="">1</a></r>`
	for name, binding := range map[string]*dsig.Binding{"ordinary": nil, "csr": {CreatedFrom: "/r/@at"}, "portable": {CreatedFrom: "/r/@at", Portable: true}} {
		t.Run(name, func(t *testing.T) {
			c := newContextSet(t, "p256")
			c.sign.Binding = binding
			judge := func(el *etree.Element, cause dsig.Cause) {
				t.Helper()
				if binding == nil {
					c.accepts(t, el)
				} else {
					c.refuses(t, el, cause)
				}
			}
			signedA := func() *etree.Element {
				el := etreeRoot(t, doc).SelectElement("a")
				return putInPlace(el, outcome(c.sign.SignEnveloped(el)).or(t))
			}
			judge(etreeRoot(t, "<?added?>"+signedText(t, c.sign.SignEnveloped, doc)), dsig.ErrContent)

			a := signedA()
			a.Parent().CreateAttr("xmlns:added", "urn:added")
			judge(a, dsig.ErrContent)

			// SignedInfo as goxmldsig reads it, without the xml:lang that it inherits.
			a = signedA()
			signedInfo := a.FindElement("Signature/SignedInfo")
			signedInfo.SelectElement("CanonicalizationMethod").CreateAttr("Algorithm", dsig.CanonicalXML11AlgorithmId.String())
			c.resign(t, signedInfo.Parent(), outcome(c.sign.Canonicalizer.Canonicalize(signedInfo)).or(t))
			c.accepts(t, a)
			signedInfo.Parent().CreateAttr("xml:lang", "de")
			judge(a, dsig.ErrSignature)
		})
	}
}

// hostileFillings are costly for goxmldsig's canonicalisers, and about n nodes long.
var hostileFillings = map[string]func(n int) string{
	"flat": func(n int) string { return strings.Repeat("<a/>", n) },
	"deep": func(n int) string {
		return strings.Repeat("<a>", 25) + strings.Repeat("<a/>", n) + strings.Repeat("</a>", 25)
	},
	"comments": func(n int) string { return strings.Repeat("<!---->", n) },
	"scope": func(n int) string {
		var b strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&b, ` xmlns:p%d="urn:%d"`, i, i)
		}
		return "<a" + b.String() + ">" + strings.Repeat("<a/>", n) + "</a>"
	},
	"attributes": func(n int) string {
		var b strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&b, ` xmlns:p%d="urn:%d" p%[1]d:k=""`, i, i*7919%1000)
		}
		return strings.Repeat("<a"+b.String()+"/>", n/2000)
	},
}

// hostileTrees yields signed elements with each filling added, so that every allowance is tried in vain.
func hostileTrees(t testing.TB, n int, visit func(name string, c *contextSet, el *etree.Element)) {
	for _, form := range []string{"1.1", "exclusive"} {
		c := newContextSet(t, "p256").use(form, "")
		doc := "<w>" + signedText(t, c.signOld.SignEnveloped, `<r ID="r"></r>`) + "</w>"
		for name, filling := range hostileFillings {
			visit(form+"/"+name, c, etreeRoot(t, edit(t, doc, "</r>", "<x/>"+filling(n)+"</r>")).SelectElement("r"))
		}
	}
}

func TestAllowancesTakeLinearMemory(t *testing.T) {
	const n, mostPerNode = 10_000, 2 << 10 // a copy of an element is some 150 bytes
	hostileTrees(t, n, func(name string, c *contextSet, el *etree.Element) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.refuses(t, el, dsig.ErrContent)
		runtime.ReadMemStats(&after)
		if perNode := (after.TotalAlloc - before.TotalAlloc) / n; perNode > mostPerNode {
			t.Errorf("%s allocates %d bytes for each node", name, perNode)
		}
	})
}

// BenchmarkAllowances should take about four times as long for four times the nodes.
func BenchmarkAllowances(b *testing.B) {
	for _, n := range []int{25_000, 100_000} {
		hostileTrees(b, n, func(name string, c *contextSet, el *etree.Element) {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					c.refuses(b, el, dsig.ErrContent)
				}
			})
		})
	}
}
