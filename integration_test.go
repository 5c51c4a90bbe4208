// Package xmlcsr_test holds the three theorems of the CSR model against the public API.
package xmlcsr_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

var (
	monday  = time.Date(2026, 11, 30, 9, 0, 0, 0, time.UTC)
	tuesday = monday.AddDate(0, 0, 1)
)

func sign(t *testing.T, mode dsig.Mode, created time.Time, doc string, target dsig.Target) *etree.Element {
	t.Helper()
	if mode == dsig.ModeStandard {
		target.Context = nil
	}
	id := testenv.ID(t, "p256", "analyst")
	signer := dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: mode, Clock: dsig.NewFakeClockAt(created)}
	signed, err := signer.Sign([]byte(doc), target)
	if err != nil {
		t.Fatal(err)
	}
	tree := etree.NewDocument()
	if err := tree.ReadFromBytes(signed); err != nil {
		t.Fatal(err)
	}
	return tree.Root()
}

func expectText(t *testing.T, doc string, want ...dsig.Cause) {
	t.Helper()
	verifier := dsig.Verifier{Certificates: testenv.ID(t, "p256", "analyst").Certs()}
	if _, err := verifier.Verify([]byte(doc)); !slices.Equal(dsig.Causes(err), want) || (err == nil) != (len(want) == 0) {
		t.Fatalf("want causes %v, got %v\n%s", want, err, doc)
	}
}

func expect(t *testing.T, root *etree.Element, want ...dsig.Cause) {
	t.Helper()
	doc, err := dsig.Marshal(root)
	if err != nil {
		t.Fatal(err)
	}
	expectText(t, string(doc), want...)
}

// An attack is refused for its causes in both modes that bind, and passes under a standard signature.
type attack struct {
	name   string
	do     func(t *testing.T, mode dsig.Mode, root *etree.Element) *etree.Element
	causes []dsig.Cause
}

func edit(name string, change func(root *etree.Element), causes ...dsig.Cause) attack {
	return attack{name, func(_ *testing.T, _ dsig.Mode, root *etree.Element) *etree.Element {
		change(root)
		return root
	}, causes}
}

const certificate = `<Certificate serial="0417"><Measurements><Method unit="nm">cut-back</Method></Measurements>` +
	`<Body><Notes/><Results ID="r"><Value>2.41</Value></Results><Remarks/></Body></Certificate>`

var results = dsig.Target{Select: "#r", Context: []string{"/Certificate/Measurements"}}

func run(t *testing.T, target dsig.Target, attacks ...attack) {
	for _, a := range attacks {
		t.Run(a.name, func(t *testing.T) {
			for _, mode := range []dsig.Mode{dsig.ModeCSR, dsig.ModePortable} {
				expect(t, a.do(t, mode, sign(t, mode, monday, certificate, target)), a.causes...)
			}
			expect(t, a.do(t, dsig.ModeStandard, sign(t, dsig.ModeStandard, monday, certificate, target)))
		})
	}
}

// Theorem 4.1: the same element at another place has another digest.
func TestLocation(t *testing.T) {
	moved := dsig.ErrLocation
	run(t, results,
		edit("one place later", func(r *etree.Element) { r.FindElement("Body").AddChild(r.FindElement("//Results")) }, moved),
		edit("one level down", func(r *etree.Element) { r.FindElement("//Notes").AddChild(r.FindElement("//Results")) }, moved),
		edit("one level up", func(r *etree.Element) { r.AddChild(r.FindElement("//Results")) }, moved),
		edit("a sibling put before it", func(r *etree.Element) { r.FindElement("Body").InsertChildAt(0, etree.NewElement("X")) }, moved),
		edit("an earlier sibling removed", func(r *etree.Element) { r.FindElement("//Notes").Remove() }, moved),
		edit("an earlier sibling made a namesake", func(r *etree.Element) { r.FindElement("//Notes").Tag = "Results" }, moved),
		edit("its parent renamed", func(r *etree.Element) { r.FindElement("Body").Tag = "Withdrawn" }, moved),
		edit("its parent moved", func(r *etree.Element) { r.InsertChildAt(1, etree.NewElement("X")) }, moved),
		edit("a later sibling removed", func(r *etree.Element) { r.FindElement("//Remarks").Remove() }),
		edit("the signature moved before it", func(r *etree.Element) { r.FindElement("Body").InsertChildAt(0, r.FindElement("Signature")) }),
	)
}

// Theorem 4.2: the same element in another context has another digest.
func TestContext(t *testing.T) {
	changed := dsig.ErrContext
	run(t, dsig.Target{Select: "#r", Context: []string{"//Method", "/Certificate/@serial"}},
		edit("text", func(r *etree.Element) { r.FindElement("//Method").SetText("backscatter") }, changed),
		edit("attribute", func(r *etree.Element) { r.FindElement("//Method").CreateAttr("unit", "µm") }, changed),
		edit("child added", func(r *etree.Element) { r.FindElement("//Method").CreateElement("Not") }, changed),
		edit("moved", func(r *etree.Element) { r.FindElement("Measurements").InsertChildAt(0, etree.NewElement("X")) }, changed),
		edit("removed", func(r *etree.Element) { r.FindElement("//Method").Remove() }, changed),
		edit("related attribute changed", func(r *etree.Element) { r.CreateAttr("serial", "0418") }, changed),
		edit("related attribute removed", func(r *etree.Element) { r.RemoveAttr("serial") }, changed),
		edit("a comment added", func(r *etree.Element) { r.FindElement("//Method").CreateComment("checked") }),
	)
}

// paste puts the target and the signature of donor in the place of those of host.
func paste(donor, host *etree.Element) *etree.Element {
	for _, path := range []string{"//*[@ID='r']", "Signature"} {
		old := host.FindElement(path)
		old.Parent().InsertChildAt(old.Index(), donor.FindElement(path))
		old.Remove()
	}
	return host
}

// Theorem 4.3: a signed element does not verify in another document, even a twin.
func TestTransplant(t *testing.T) {
	into := func(name string, created time.Time, doc string, causes ...dsig.Cause) attack {
		return attack{name, func(t *testing.T, mode dsig.Mode, root *etree.Element) *etree.Element {
			return paste(root, sign(t, mode, created, doc, results))
		}, causes}
	}
	run(t, results,
		into("a twin from another day", tuesday, certificate, dsig.ErrCreated),
		into("a twin from the next nanosecond", monday.Add(1), certificate, dsig.ErrCreated),
		into("another layout", tuesday, strings.Replace(certificate, "<Notes/>", "", 1), dsig.ErrLocation, dsig.ErrCreated),
		into("another method", tuesday, strings.Replace(certificate, "cut-back", "guess", 1), dsig.ErrContext, dsig.ErrCreated),
		edit("the time removed", func(r *etree.Element) { r.RemoveAttr("csr:created") }, dsig.ErrCreated),
		into("the same document", monday, certificate),
	)
}

// A target with no ID is found by its path, which a move to another parent breaks.
func TestAMoveIsToldFromARemoval(t *testing.T) {
	doc := strings.Replace(certificate, ` ID="r"`, "", 1)
	root := sign(t, dsig.ModeCSR, monday, doc, dsig.Target{Select: "//Results"})
	root.FindElement("//Notes").CreateElement("Results")
	root.CreateElement("Archive").AddChild(root.FindElement("Body/Results"))
	expect(t, root, dsig.ErrLocation)
	root.FindElement("//Value").SetText("1.41")
	expect(t, root, dsig.ErrMissing)
	root.FindElement("Archive").Remove()
	expect(t, root, dsig.ErrMissing)
}

func TestASignatureMovedIntoItsTargetIsRefused(t *testing.T) {
	for _, mode := range []dsig.Mode{dsig.ModeCSR, dsig.ModePortable, dsig.ModeStandard} {
		root := sign(t, mode, monday, certificate, results)
		root.FindElement("//Value").InsertChildAt(0, root.FindElement("Signature"))
		expect(t, root, dsig.ErrContent)
	}
}

func TestCausesAreIndependent(t *testing.T) {
	causes := []dsig.Cause{dsig.ErrContent, dsig.ErrLocation, dsig.ErrContext, dsig.ErrCreated}
	edits := []func(*etree.Element){
		func(r *etree.Element) { r.FindElement("//Value").SetText("1.41") },
		func(r *etree.Element) { r.FindElement("//Notes").Remove() },
		func(r *etree.Element) { r.FindElement("//Method").SetText("guess") },
		func(r *etree.Element) { r.CreateAttr("csr:created", "2026-01-01") },
	}
	for subset := range 1 << len(causes) {
		root := sign(t, dsig.ModeCSR, monday, certificate, results)
		var want []dsig.Cause
		for i, cause := range causes {
			if subset>>i&1 == 1 {
				edits[i](root)
				want = append(want, cause)
			}
		}
		expect(t, root, want...)
	}
}

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func elementsOf(n *xmlgen.Node) (all []*xmlgen.Node) {
	if n.Name != "" {
		all = append(all, n)
	}
	for _, child := range n.Children {
		all = append(all, elementsOf(child)...)
	}
	return all
}

// random returns a document with a random related node, and a random target at a
// random place in a random body. The target declares all that it could inherit,
// so that a move changes its location and nothing else.
func random(r *rand.Rand) string {
	target := &xmlgen.Node{Name: "Target", Children: []*xmlgen.Node{xmlgen.Tree(r, 1+r.IntN(8))}, Attrs: [][2]string{
		{"ID", "r"}, {"xmlns", ""}, {"xmlns:p", "urn:t"}, {"xmlns:q", "urn:t"}, {"xmlns:z", "urn:t"}, {"xml:lang", "en"}, {"xml:space", "default"},
	}}
	body := xmlgen.Tree(r, 2+r.IntN(20))
	parent := pick(r, elementsOf(body))
	parent.Children = slices.Insert(parent.Children, r.IntN(len(parent.Children)+1), target)
	return "<Root><Related>" + xmlgen.Tree(r, 1+r.IntN(10)).Spell(r) + "</Related><Body>" + body.Spell(r) + "</Body></Root>"
}

var randomTarget = dsig.Target{Select: "#r", Context: []string{"/Root/Related/*"}}

func property(t *testing.T, check func(t *testing.T, r *rand.Rand, mode dsig.Mode, doc string, root *etree.Element)) {
	for seed := range 150 {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r, mode := xmlgen.Rand(seed), []dsig.Mode{dsig.ModeCSR, dsig.ModePortable}[seed%2]
			doc := random(r)
			check(t, r, mode, doc, sign(t, mode, monday, doc, randomTarget))
		})
	}
}

func TestEveryMoveIsRefused(t *testing.T) {
	property(t, func(t *testing.T, r *rand.Rand, _ dsig.Mode, _ string, root *etree.Element) {
		target := root.FindElement("//Target")
		from, order := target.Parent(), slices.Index(target.Parent().ChildElements(), target)
		for target.Parent() == from && slices.Index(from.ChildElements(), target) == order {
			target.Remove()
			to := pick(r, append(root.FindElements("Body//*"), root.FindElement("Body")))
			to.InsertChildAt(r.IntN(len(to.Child)+1), target)
		}
		expect(t, root, dsig.ErrLocation)
	})
}

// change makes one random edit in the subtree of top.
func change(r *rand.Rand, top *etree.Element) {
	switch el := pick(r, append(top.FindElements(".//*"), top)); r.IntN(5) {
	case 0:
		el.InsertChildAt(r.IntN(len(el.Child)+1), etree.NewText(" "))
	case 1:
		el.CreateAttr("added", "")
	case 2:
		el.InsertChildAt(r.IntN(len(el.Child)+1), etree.NewElement("added"))
	case 3:
		el.CreateProcInst("added", "")
	default:
		el.Tag += "x"
	}
}

func TestEveryContextEditIsRefused(t *testing.T) {
	property(t, func(t *testing.T, r *rand.Rand, _ dsig.Mode, _ string, root *etree.Element) {
		change(r, root.FindElement("Related/*"))
		expect(t, root, dsig.ErrContext)
	})
}

func TestEveryContentEditIsRefused(t *testing.T) {
	property(t, func(t *testing.T, r *rand.Rand, _ dsig.Mode, _ string, root *etree.Element) {
		change(r, root.FindElement("//Target/*"))
		expect(t, root, dsig.ErrContent)
	})
}

func TestEveryTransplantIsRefused(t *testing.T) {
	property(t, func(t *testing.T, r *rand.Rand, mode dsig.Mode, doc string, root *etree.Element) {
		later := monday.Add(time.Duration(1 + r.Int64N(1<<(1+r.IntN(55)))))
		expect(t, paste(root, sign(t, mode, later, doc, randomTarget)), dsig.ErrCreated)
	})
}

func nodeOf(el *etree.Element) *xmlgen.Node {
	n := &xmlgen.Node{Name: el.FullTag()}
	for _, a := range el.Attr {
		n.Attrs = append(n.Attrs, [2]string{a.FullKey(), a.Value})
	}
	for _, token := range el.Child {
		switch token := token.(type) {
		case *etree.Element:
			n.Children = append(n.Children, nodeOf(token))
		case *etree.CharData:
			n.Children = append(n.Children, &xmlgen.Node{Text: token.Data}, &xmlgen.Node{Comment: "comments are never signed"})
		case *etree.ProcInst:
			n.Children = append(n.Children, &xmlgen.Node{Instruction: token.Target + " " + token.Inst})
		}
	}
	return n
}

func TestEveryRespellingPasses(t *testing.T) {
	property(t, func(t *testing.T, r *rand.Rand, _ dsig.Mode, _ string, root *etree.Element) {
		for range 3 {
			expectText(t, pick(r, []string{"", "\uFEFF", "<?xml version='1.0'?>\r\n"})+nodeOf(root).Spell(r))
		}
	})
}
