package schema

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

const (
	ds        = "http://www.w3.org/2000/09/xmldsig#"
	sha256URI = "http://www.w3.org/2001/04/xmlenc#sha256"
	prefixes  = ` xmlns:csr="` + Namespace + `" xmlns:ds="` + ds + `"`

	digestXML   = `<DigestMethod Algorithm="urn:h"/><DigestValue>AQI=</DigestValue>`
	stiXML      = `<STI><STIGenerate Algorithm="` + Namespace + `#STI"/>` + digestXML + `</STI>`
	criXML      = `<CRI><CRIGenerate Algorithm="` + Namespace + `#CRI"/><RelatedNode>#id</RelatedNode>` + digestXML + `</CRI>`
	locationXML = `<csr:Location` + prefixes + ` Path="/a[1.1.1]">` + stiXML + `</csr:Location>`
	createdXML  = `<csr:Created` + prefixes + ` Node="#n">2030-01-02</csr:Created>`
	contextXML  = `<csr:Context` + prefixes + `>` + criXML + criXML + `</csr:Context>`
	bindingsXML = `<csr:Bindings` + prefixes + `><ds:Reference URI=""><ds:DigestMethod>` + locationXML + createdXML + `</ds:DigestMethod></ds:Reference></csr:Bindings>`
)

var samples = []string{stiXML, criXML, locationXML, createdXML, contextXML, bindingsXML}

func root(t testing.TB, xml string) *etree.Element {
	t.Helper()
	doc, err := tree.Parse([]byte(xml))
	if err != nil {
		t.Fatalf("%s: %v", xml, err)
	}
	return doc.Root()
}

func spell(el *etree.Element) string {
	var out bytes.Buffer
	el.WriteTo(&out, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	return out.String()
}

func edit(xml string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(xml) }

type emitter interface {
	Element() (*etree.Element, error)
}

// read calls the Parse function for el's local name.
func read(el *etree.Element) (emitter, error) {
	switch el.Tag {
	case "STI":
		return ParseSTI(el)
	case "CRI":
		return ParseCRI(el)
	case "Location":
		return ParseLocation(el)
	case "Created":
		return ParseCreated(el)
	}
	return ParseContext(el)
}

func vectors(t testing.TB) []string {
	paths, err := filepath.Glob(filepath.Join(testenv.Root(t), "testdata", "v1", "*.xml"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	return paths
}

func TestVectorsAreRespelledExactly(t *testing.T) {
	seen := map[string]bool{}
	for _, path := range vectors(t) {
		xml := string(testenv.Read(t, path))
		for _, el := range root(t, xml).FindElements("//*") {
			if el.Space != "csr" && el.Tag != "STI" && el.Tag != "CRI" {
				continue
			}
			seen[el.Tag] = true
			if err := Validate(el); err != nil {
				t.Errorf("%s: %v", path, err)
			}
			if el.Tag == "Bindings" {
				continue
			}
			value, err := read(el)
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			if l, ok := value.(Location); ok && l.STI.DigestMethod == sha256URI {
				if st := sha256.Sum256([]byte(l.Path)); !bytes.Equal(st[:], l.STI.DigestValue) {
					t.Errorf("%s: the digest is not that of %s", path, l.Path)
				}
			}
			emitted, err := value.Element()
			if err != nil {
				t.Fatalf("%s: %v", path, err)
			}
			if got := spell(emitted); got != spell(el) || !strings.Contains(xml, got) {
				t.Errorf("%s does not hold %s", path, got)
			}
		}
	}
	if len(seen) != len(samples) {
		t.Errorf("the vectors hold only %v", seen)
	}
}

func TestRespellingsReadAlike(t *testing.T) {
	cri := CRI{"#id", "urn:h", []byte{1, 2}}
	for xml, want := range map[string]emitter{
		criXML: cri,
		edit(criXML, "#id", "\n #<!-- -->i<?p?><![CDATA[d]]>\t"): cri,
		edit(criXML, "AQI=", " A\tQ<!-- -->&#13;\nI = "):         cri,
		edit(criXML, "><", ">\n<"):                               cri,
		edit(criXML, " Alg", ` xmlns:Algorithm="urn:x" Alg`):     cri,
		edit(criXML, "#id", "\u00a0#id"):                         CRI{"\u00a0#id", "urn:h", []byte{1, 2}},
		edit(contextXML, "csr:", "p:", "xmlns:csr", "xmlns:p"):   Context{cri, cri},
		edit(createdXML, "2030-01-02", " 2030<!-- -->-01-02\n"):  Created{"#n", "2030-01-02"},
		edit(createdXML, "csr:", "", "xmlns:csr", "xmlns"):       Created{"#n", "2030-01-02"},
		edit(locationXML, " Path", ` xmlns:Path="urn:x" Path`):   Location{"/a[1.1.1]", STI{"urn:h", []byte{1, 2}}},
	} {
		if got, err := read(root(t, xml)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", xml, got, err)
		}
	}
}

func TestParseIsStricterThanTheXSDs(t *testing.T) {
	for xml, want := range map[string]string{
		edit(stiXML, ` Algorithm="`+Namespace+`#STI"`, ""): "STIGenerate names no Algorithm",
		edit(stiXML, "#STI", "#CRI"):                       "unsupported",
		edit(criXML, "#CRI", "#CRI "):                      "unsupported",
		edit(locationXML, "#STI", "#other"):                "unsupported",
		edit(contextXML, "#CRI", "#other"):                 "unsupported",
		edit(stiXML, ` Algorithm="urn:h"`, ""):             "DigestMethod names no Algorithm",
		edit(stiXML, "urn:h", " "):                         "DigestMethod names no Algorithm",
		edit(stiXML, "AQI=", "AQI"):                        "not base64",
		edit(stiXML, "AQI=", "AQJ="):                       "not base64",
		edit(stiXML, "AQI=", "AQI=<!-- -->AQI="):           "not base64",
		edit(stiXML, "AQI=", "AQI=\u00a0"):                 "not base64",
		edit(stiXML, "AQI=", "49-2A-ED-1A"):                "not base64",
		edit(stiXML, "AQI=", " "):                          "DigestValue is empty",
		edit(stiXML, "</STI>", "<!-- -->x</STI>"):          `text "x"`,
		edit(criXML, "<CRI>", "<CRI>\u00a0"):               "text",
		edit(contextXML, "#id", " "):                       "csr:Context: CRI[1]: RelatedNode is empty",
		edit(locationXML, "/a[1.1.1]", ""):                 "Path is empty",
		edit(createdXML, "#n", ""):                         "Node is empty",
		edit(createdXML, "2030-01-02", ""):                 "time is empty",
	} {
		el := root(t, xml)
		if err := Validate(el); err != nil {
			t.Errorf("%s: %v", xml, err)
		}
		_, err := read(el)
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, errors.ErrUnsupported) != (want == "unsupported") {
			t.Errorf("%s: got %v, want %q", xml, err, want)
		}
	}
}

func TestValidateIsStricterThanTheXSDs(t *testing.T) {
	const xsi = `<STI xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" `
	for xml, want := range map[string]string{
		`<DigestValue/>`: "found DigestValue where STI, CRI or a csr: wrapper belongs",
		edit(bindingsXML, "ds:Reference", "ds:Object"):         "found Object where Reference belongs",
		edit(stiXML, "<STI>", xsi+`xsi:type="STIType">`):       "unsupported",
		edit(stiXML, "<STI>", xsi+`xsi:schemaLocation="a b">`): "unsupported",
	} {
		if err := Validate(root(t, xml)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", xml, err, want)
		}
	}
}

func TestParseChecksTheName(t *testing.T) {
	if _, err := ParseSTI(root(t, criXML)); err == nil || !strings.Contains(err.Error(), "found CRI where STI belongs") {
		t.Errorf("got %v", err)
	}
	if _, err := ParseCreated(nil); err == nil {
		t.Error("nil was read")
	}
	for parent, ok := range map[string]bool{`<a>`: true, `<a xmlns="">`: true, `<a xmlns="` + ds + `">`: false} {
		el := root(t, `<r>`+parent+`<b>`+stiXML+`</b></a></r>`).FindElement("//STI")
		if _, err := ParseSTI(el); (err == nil) != ok {
			t.Errorf("under %s: got %v", parent, err)
		}
	}
}

func TestElementRefuses(t *testing.T) {
	digest := []byte{1}
	for _, c := range []struct {
		value emitter
		want  string
	}{
		{STI{"", digest}, "names no Algorithm"},
		{STI{"%", digest}, "not a URI"},
		{STI{"urn:h", nil}, "DigestValue is empty"},
		{CRI{"", "urn:h", digest}, "RelatedNode is empty"},
		{CRI{" #a", "urn:h", digest}, "white space"},
		{CRI{"#\x00", "urn:h", digest}, "not a character"},
		{Location{"/\xff", STI{"urn:h", digest}}, "not a character"},
		{Location{"/a", STI{}}, "names no Algorithm"},
		{Created{"#n", "2030-01-02\n"}, "white space"},
		{Created{"", "2030-01-02"}, "Node is empty"},
		{Context{}, "CRI (in no namespace) is missing"},
		{Context{{"#a ", "urn:h", digest}}, "white space"},
	} {
		if el, err := c.value.Element(); el != nil || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%#v: got %v, want %q", c.value, err, c.want)
		}
	}
}

// FuzzValidate checks that what is read is valid, and survives being written and read again.
func FuzzValidate(f *testing.F) {
	for _, xml := range slices.Concat(samples, mutants(f, 100)) {
		f.Add([]byte(xml))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc := etree.NewDocument() // the lenient parser builds odder trees
		if doc.ReadFromBytes(data) != nil || doc.Root() == nil {
			return
		}
		invalid := Validate(doc.Root())
		value, err := read(doc.Root())
		if err != nil {
			return
		}
		if invalid != nil {
			t.Fatalf("read in spite of %v", invalid)
		}
		el, err := value.Element()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := read(root(t, spell(el))); err != nil || !reflect.DeepEqual(again, value) {
			t.Fatalf("%#v came back as %#v, %v", value, again, err)
		}
	})
}

// BenchmarkReference reads the wrappers of one reference with one related node.
func BenchmarkReference(b *testing.B) {
	wrappers := root(b, `<r>`+locationXML+createdXML+edit(contextXML, criXML+criXML, criXML)+`</r>`).ChildElements()
	b.ReportAllocs()
	for b.Loop() {
		for _, el := range wrappers {
			if _, err := read(el); err != nil {
				b.Fatal(err)
			}
		}
	}
}

// BenchmarkContext grows the related nodes and the declarations above them together.
func BenchmarkContext(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		parent := etree.NewElement("r")
		for i := range n {
			parent.Attr = append(parent.Attr, etree.Attr{Space: "xmlns", Key: fmt.Sprint("p", i), Value: "urn:p"})
		}
		el := root(b, edit(contextXML, criXML+criXML, strings.Repeat(criXML, n)))
		parent.AddChild(el)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				if _, err := ParseContext(el); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
