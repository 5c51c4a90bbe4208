package xades_test

import (
	"bytes"
	"crypto"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"
	goxmldsig "github.com/russellhaering/goxmldsig"
	"github.com/russellhaering/goxmldsig/etreeutils"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

const (
	namespace132 = "http://uri.etsi.org/01903/v1.3.2#"
	namespace141 = "http://uri.etsi.org/01903/v1.4.1#"
	exclusive    = "http://www.w3.org/2001/10/xml-exc-c14n#"
)

func parseTree(doc string) *etree.Document {
	tree := etree.NewDocument()
	return must(tree, tree.ReadFromString(doc))
}

// canonical has goxmldsig canonicalise el in its context: exclusively, or else with Canonical XML 1.0.
func canonical(el *etree.Element, isExclusive bool) []byte {
	detached := must(etreeutils.NSDetatch(must(etreeutils.NSBuildParentContext(el)), el))
	if isExclusive {
		octets := must(goxmldsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList("").Canonicalize(detached))
		// Unlike libxml2 and the standard, it undeclares a default namespace that it has not written.
		return bytes.ReplaceAll(octets, []byte(`<STI xmlns="">`), []byte("<STI>"))
	}
	return must(goxmldsig.MakeC14N10RecCanonicalizer().Canonicalize(detached))
}

// covered returns what an archive timestamp covers, by EN 319 132-1 §5.5.2.3 and with no code of the engine's.
// Its references may leave out the signature and the elements named Remark, decode base64, or canonicalise.
func covered(stamp *etree.Element) (octets []byte) {
	isExclusive := stamp.SelectElement("CanonicalizationMethod") != nil
	holder := stamp.Parent().Parent().Parent().Parent()
	signature := holder.Parent()
	var named []string
	for _, reference := range signature.FindElements("SignedInfo/Reference") {
		uri := reference.SelectAttrValue("URI", "")
		named = append(named, uri)
		octets = append(octets, output(reference, uri, isExclusive)...)
	}
	elements := slices.DeleteFunc(signature.ChildElements(), func(el *etree.Element) bool { return el.Tag == "Object" })
	properties := stamp.Parent().ChildElements()
	elements = append(elements, properties[:slices.Index(properties, stamp)]...)
	for _, object := range signature.SelectElements("Object") {
		isLeftOut := stamp.NamespaceURI() != namespace141 && slices.Contains(named, "#"+object.SelectAttrValue("Id", ""))
		if object != holder && !isLeftOut {
			elements = append(elements, object)
		}
	}
	for _, el := range elements {
		octets = append(octets, canonical(el, isExclusive)...)
	}
	return octets
}

func output(reference *etree.Element, uri string, isExclusive bool) []byte {
	top := reference
	for top.Parent() != nil {
		top = top.Parent()
	}
	top = top.Copy()
	target := top.ChildElements()[0]
	if id, ok := strings.CutPrefix(uri, "#"); ok {
		target = slices.Concat(top.FindElements("//*[@Id='"+id+"']"), top.FindElements("//*[@ID='"+id+"']"))[0]
	}
	for _, transform := range reference.FindElements("Transforms/Transform") {
		switch dsig.AlgorithmID(transform.SelectAttrValue("Algorithm", "")) {
		case dsig.EnvelopedSignatureAltorithmId:
			target.RemoveChild(target.SelectElement("Signature"))
		case dsig.XPathTransform:
			target.RemoveChild(target.SelectElement("Remark"))
		case dsig.Base64Transform:
			return must(base64.StdEncoding.DecodeString(target.Text()))
		case exclusive:
			isExclusive = true
		case dsig.CanonicalXML11AlgorithmId: // Without xml: attributes, it is the same as version 1.0.
			isExclusive = false
		}
	}
	return canonical(target, isExclusive)
}

// archiveBy adds an archive timestamp as another program might, with one token from each authority.
func archiveBy(t *testing.T, doc, namespace string, isExclusive bool, authorities ...*timestamptest.Authority) string {
	t.Helper()
	const slot = "<TOKENS/>"
	method := map[bool]string{true: `<ds:CanonicalizationMethod Algorithm="` + exclusive + `"/>`}[isExclusive]
	doc = addUnsigned(t, doc, `<a:ArchiveTimeStamp xmlns:a="`+namespace+`">`+method+slot+`</a:ArchiveTimeStamp>`)
	message := covered(parseTree(doc).FindElement("//TOKENS").Parent())
	var tokens string
	for _, authority := range authorities {
		tokens += "<xades:EncapsulatedTimeStamp>" + encode(must(authority.Token(message))) + "</xades:EncapsulatedTimeStamp>"
	}
	return replace(t, doc, slot, tokens)
}

// checkWithOpenSSL has OpenSSL verify each archive token over what covered says.
func checkWithOpenSSL(t *testing.T, doc, anchors string, want int) {
	t.Helper()
	stamps := parseTree(doc).FindElements("//ArchiveTimeStamp")
	if len(stamps) != want {
		t.Fatalf("there are %d archive timestamps, want %d", len(stamps), want)
	}
	for i, stamp := range stamps {
		token, data := filepath.Join(t.TempDir(), "token"), filepath.Join(t.TempDir(), "data")
		der := must(base64.StdEncoding.DecodeString(stamp.SelectElement("EncapsulatedTimeStamp").Text()))
		must(0, os.WriteFile(token, der, 0o600))
		must(0, os.WriteFile(data, covered(stamp), 0o600))
		openssl := exec.Command(testenv.Program(t, "openssl"), "ts", "-verify", "-token_in", "-in", token, "-data", data,
			"-CAfile", anchors, "-attime", fmt.Sprint(noon.Unix()))
		if out, err := openssl.CombinedOutput(); err != nil {
			t.Errorf("archive timestamp %d: %v\n%s", i+1, err, out)
		}
	}
}

// The namespace that nothing uses tells the canonical forms apart.
const varied = `<Report xmlns:unused="urn:unused"><Results ID="results">pass</Results><Remark ID="remark">none</Remark>` +
	`<Data ID="data">AAEC/w==</Data></Report>`

func TestImprintsOfEveryForm(t *testing.T) {
	w := newWorld(t)
	_, anchors := w.tsaRoot.Files(t, t.TempDir())
	enveloped := dsig.Step{Algorithm: dsig.EnvelopedSignatureAltorithmId}
	filter := func(expression string) []dsig.Target {
		return []dsig.Target{{Steps: []dsig.Step{enveloped, {Algorithm: dsig.XPathTransform, XPath: expression}}}}
	}
	standard := func(s *dsig.Signer) { s.Mode = dsig.ModeStandard }
	for name, c := range map[string]struct {
		adjust  func(*dsig.Signer)
		targets []dsig.Target
	}{
		"portable":               {func(*dsig.Signer) {}, nil},
		"SHA-512":                {func(s *dsig.Signer) { s.Hash = crypto.SHA512 }, nil},
		"parts out of order":     {standard, []dsig.Target{{Select: "#data"}, {Select: "#results"}, {Select: "#remark"}}},
		"a node-set":             {standard, []dsig.Target{{Steps: []dsig.Step{enveloped}}}},
		"a streamed XPath":       {standard, filter("not(ancestor-or-self::Remark)")},
		"an XPath over a tree":   {standard, filter("count(ancestor-or-self::*[@ID='remark']) = 0")},
		"base64":                 {standard, []dsig.Target{{Select: "#data", Steps: []dsig.Step{{Algorithm: dsig.Base64Transform}}}}},
		"the signature is first": {func(s *dsig.Signer) { s.Before = "#results" }, nil},
		"enveloping":             {func(s *dsig.Signer) { standard(s); s.Enveloping = true }, nil},
		"objects": {func(s *dsig.Signer) {
			s.Objects = []dsig.Object{{Text: "signed"}, {Text: "not signed", Unsigned: true}}
		}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			w.t = t
			signer := w.signer()
			c.adjust(&signer)
			options := xades.Options{Level: xades.LTA, Evidence: w.evidence(xades.LTA)}
			doc := must(signWith(varied, signer, options, c.targets...))
			doc = archiveBy(t, doc, namespace141, false, w.authority)
			doc = archiveBy(t, doc, namespace132, true, w.authority)
			doc = archiveBy(t, doc, namespace132, false, w.authority, w.authority)
			doc = w.extend(doc, w.verifier(noon), xades.LTA)
			w.expect("five archive timestamps", doc, w.verifier(noon), xades.LTA)
			checkWithOpenSSL(t, doc, anchors, 5)
		})
	}
}

// Parts that are too large to hold take further passes, and come out in the order of the references.
func TestImprintOfLargePartsOutOfOrder(t *testing.T) {
	w := newWorld(t)
	_, anchors := w.tsaRoot.Files(t, t.TempDir())
	var doc string
	var targets []dsig.Target
	for i, size := range []int{2 << 20, 10, 2 << 20, 2 << 20, 10} {
		doc += fmt.Sprintf(`<Part ID="p%d">%s</Part>`, i, strings.Repeat(fmt.Sprint(i), size))
		targets = slices.Insert(targets, i%2*i, dsig.Target{Select: fmt.Sprint("#p", i)})
	}
	signed := w.sign("<Report>"+doc+"</Report>", xades.LTA, targets...)
	w.expect("large parts", signed, w.verifier(noon), xades.LTA)
	checkWithOpenSSL(t, signed, anchors, 1)
}
