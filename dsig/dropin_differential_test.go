package dsig_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

const differentialSeeds = 180

// A signingCase is a random tree, an element of it, and a way to sign that.
type signingCase struct {
	*contextSet
	r           *rand.Rand
	form, list  string
	el          *etree.Element // its parent is at least a document
	nested      bool
	instruction bool // one stands before the root
}

func newSigningCase(t *testing.T, seed int) *signingCase {
	r := xmlgen.Rand(seed)
	c := &signingCase{r: r, form: canonicalizerNames[seed%6], instruction: r.IntN(5) == 0}
	if strings.HasPrefix(c.form, "exclusive") {
		c.list = []string{"", "", "p", "q z", "#default p"}[r.IntN(5)]
	}
	c.contextSet = newContextSet(t, []string{"rsa1024", "p256"}[r.IntN(2)]).use(c.form, c.list)
	c.sign.Prefix = []string{"ds", "ds", "", "p"}[r.IntN(4)]
	c.signOld.Prefix = c.sign.Prefix
	xml := xmlgen.Tree(r, 2+r.IntN(14)).Spell(r)
	if c.instruction {
		xml = `<?xml-stylesheet href="a.xsl"?>` + xml
	}
	c.el = outcome(tree.Parse([]byte(xml))).or(t).Root()
	if c.nested = r.IntN(2) == 0; c.nested {
		all := c.el.FindElements(".//*")
		c.el = all[r.IntN(len(all)/2+1)]
	}
	if r.IntN(3) > 0 {
		c.el.CreateAttr("ID", "_1")
	}
	c.el.CreateAttr("mark", "signed")
	return c
}

// handings returns the ways in which programs hand signed, which is in its place, to Validate.
func (c *signingCase) handings(t *testing.T, signed *etree.Element) map[string]*etree.Element {
	ways := map[string]*etree.Element{"in place": signed, "copied": signed.Copy()}
	ways["NSDetatch"] = nsDetached(t, signed)
	written := outcome(dsig.Marshal(signed)).or(t)
	ways["parsed again"] = etreeRoot(t, string(written)).Parent().FindElement("//*[@mark]")
	if alone := etreeText(t, signed); etreeIsWellFormed(alone) {
		ways["written alone"] = etreeRoot(t, alone)
	}
	ways["embedded"] = etreeRoot(t, `<w xmlns:w="urn:w" xml:lang="fr"><x/>`+etreeText(t, ways["NSDetatch"])+`</w>`).ChildElements()[1]
	return ways
}

func etreeIsWellFormed(xml string) bool {
	_, err := tree.Parse([]byte(xml))
	return err == nil
}

// refusesTampering edits el at random, which spoils it.
func (c *signingCase) refusesTampering(t *testing.T, way string, el *etree.Element) {
	t.Helper()
	switch c.r.IntN(4) {
	case 0:
		el.CreateAttr("mark", "forged")
	case 1:
		el.InsertChildAt(0, etree.NewText("x"))
	case 2:
		el.InsertChildAt(0, etree.NewElement("forged"))
	default:
		el.Tag += "x"
	}
	if verified, err := c.check.Validate(el); err == nil || verified != nil || err == dsig.ErrMissingSignature {
		t.Errorf("%s: after an edit the error is %v", way, err)
	}
}

func TestDropInValidatesWhatGoxmldsigSigns(t *testing.T) {
	accepted, nonStandard := map[string]int{}, 0
	for seed := range differentialSeeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			c := newSigningCase(t, seed)
			input := []*etree.Element{c.el, c.el.Copy(), nsDetached(t, c.el)}[c.r.IntN(3)]
			signed, err := c.signOld.SignEnveloped(input)
			if err != nil {
				return // an inherited prefix
			}
			signed = putInPlace(c.el, signed)
			if _, err := c.verifier().Verify(outcome(dsig.Marshal(signed)).or(t)); err != nil {
				nonStandard++
			}
			for way, el := range c.handings(t, signed) {
				// In memory goxmldsig trips over its own tree, so it judges the text.
				want, err := c.checkOld.Validate(etreeRoot(t, etreeText(t, el)))
				if _, illFormed := dsig.Marshal(el); err != nil || illFormed != nil {
					continue
				}
				accepted[way+", "+c.form]++
				if verified, err := c.check.Validate(el); err != nil {
					t.Errorf("%s, %s: %v\n%s", way, c.form, dsig.Errors(err), etreeText(t, tree.Root(el)))
				} else {
					wantSameText(t, etreeText(t, verified), etreeText(t, want))
				}
				c.refusesTampering(t, way, el)
			}
		})
	}
	t.Logf("accepted by goxmldsig: %v; %d signatures are not the standard's", accepted, nonStandard)
	if len(accepted) != 6*len(canonicalizerNames) || nonStandard < differentialSeeds/10 {
		t.Errorf("the cases are too few: %v, %d not standard", accepted, nonStandard)
	}
}

// goxmldsigIsCorrect reports whether its canonical form of what was signed is
// the standard's, for the case's canonicaliser and a reference to el.
func (c *signingCase) goxmldsigIsCorrect(el *etree.Element) bool {
	unsigned := el.Copy()
	unsigned.RemoveChildAt(len(unsigned.Child) - 1)
	standard, _ := canonicalizerPair(strings.TrimSuffix(c.form, " comments"), c.list)
	theirs, err := c.signOld.Canonicalizer.Canonicalize(unsigned.Copy())
	want, wantErr := standard.Canonicalize(unsigned)
	return err == nil && wantErr == nil && bytes.Equal(theirs, want)
}

func TestDropInSignsWhatGoxmldsigValidates(t *testing.T) {
	compared := 0
	for seed := range differentialSeeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			c := newSigningCase(t, seed)
			before := etreeText(t, tree.Root(c.el))
			signed := outcome(c.sign.SignEnveloped(c.el)).or(t)
			wantSameText(t, etreeText(t, tree.Root(c.el)), before)
			standard, _ := canonicalizerPair(strings.TrimSuffix(c.form, " comments"), c.list)
			want := string(outcome(standard.Canonicalize(c.el)).or(t))
			wantSameText(t, c.accepts(t, signed), want)

			hasID := c.el.SelectAttr("ID") != nil
			signed = putInPlace(c.el, signed)
			if hasID || !c.nested { // else its URI="" means the element only to the two contexts
				verify(t, c.verifier(), string(outcome(dsig.Marshal(signed)).or(t)))
			}
			for way, el := range c.handings(t, signed) {
				if c.instruction && !c.nested && !hasID { // it is signed, and goxmldsig cannot see it
					if way != "in place" && way != "parsed again" {
						c.refuses(t, el, dsig.ErrContent)
						continue
					}
				} else if c.goxmldsigIsCorrect(el) {
					compared++
					if _, err := c.checkOld.Validate(el); err != nil {
						t.Errorf("%s, %s: goxmldsig: %v\n%s", way, c.form, err, etreeText(t, el))
					}
				}
				if verified, err := c.check.Validate(el); err != nil {
					t.Errorf("%s, %s %q: %v\n%s", way, c.form, c.list, dsig.Errors(err), etreeText(t, tree.Root(el)))
				} else {
					wantSameText(t, etreeText(t, verified), want)
				}
				c.refusesTampering(t, way, el)
			}
		})
	}
	if t.Logf("goxmldsig judged %d", compared); compared < 2*differentialSeeds {
		t.Errorf("goxmldsig judged only %d", compared)
	}
}

func TestDropInBindsRandomTrees(t *testing.T) {
	for seed := range differentialSeeds / 3 {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			c := newSigningCase(t, seed)
			root := tree.Root(c.el)
			root.CreateAttr("at", "2026-01-02")
			c.el.CreateAttr("ID", "_1")
			c.sign.Binding = &dsig.Binding{CreatedFrom: "/" + root.Tag + "/@at", Context: []string{"/" + root.Tag}, Portable: c.r.IntN(2) == 0}
			c.check.RequireCSR = true
			signed := putInPlace(c.el, outcome(c.sign.SignEnveloped(c.el)).or(t))
			c.accepts(t, signed)
			written := string(outcome(dsig.Marshal(signed)).or(t))
			verify(t, c.verifier(), written)
			for way, el := range c.handings(t, signed) {
				inPlace := way == "in place" || way == "parsed again" || !c.nested && way != "embedded"
				if _, err := c.check.Validate(el); (err == nil) != inPlace || err == dsig.ErrMissingSignature {
					t.Errorf("%s: %v", way, err)
				}
			}
			c.refusesTampering(t, fmt.Sprint(c.sign.Binding), signed)
		})
	}
}

func TestDropInInheritedXMLAttributes(t *testing.T) {
	const doc = `<r xml:lang="de" xml:space="preserve" xml:base="http://example.org/a/"><m xml:base="b/"><e ID="e">1</e></m></r>`
	for _, name := range canonicalizerNames {
		t.Run(name, func(t *testing.T) {
			c := newContextSet(t, "p256").use(name, "")
			el := etreeRoot(t, doc).FindElement("m/e")
			signed := outcome(c.sign.SignEnveloped(el)).or(t)
			c.oldAccepts(t, signed, true)
			verify(t, c.verifier(), etreeText(t, signed))
			verify(t, c.verifier(), string(outcome(dsig.Marshal(putInPlace(el, signed))).or(t)))
		})
	}
}
