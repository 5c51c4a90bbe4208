package xsd

import (
	"errors"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
)

func compile(body string) (*Schema, error) {
	file := func(attrs, body string) *fstest.MapFile {
		return &fstest.MapFile{Data: []byte(`<xs:schema xmlns:xs="` + xsNamespace + `" xmlns:o="urn:o" ` + attrs + `>` + body + `</xs:schema>`)}
	}
	return Compile(fstest.MapFS{
		"main.xsd":    file("", body),
		"other.xsd":   file(`targetNamespace="urn:o"`, `<xs:element name="b" type="xs:anyURI"/><xs:attribute name="u" type="xs:anyURI"/>`),
		"default.xsd": file(`attributeFormDefault="qualified"`, ""),
		"not.xsd":     {Data: []byte(`<schema/>`)},
		"broken.xsd":  {Data: []byte(`<a b="1" b="2"/>`)},
	}, "main.xsd")
}

func inType(s string) string {
	return `<xs:element name="a"><xs:complexType>` + s + `</xs:complexType></xs:element>`
}

func inSequence(s string) string { return inType(`<xs:sequence>` + s + `</xs:sequence>`) }

func TestUnimplementedConstructsAreRefused(t *testing.T) {
	for _, body := range []string{
		`<xs:simpleType name="t"><xs:restriction base="xs:string"/></xs:simpleType>`,
		`<xs:annotation/>`,
		`<xs:redefine schemaLocation="other.xsd"/>`,
		`<xs:include schemaLocation="default.xsd"/>`,
		`<xs:import namespace="urn:o"/>`,
		`<xs:element name="a"/>`,
		`<xs:element name="a" type="xs:int"/>`,
		`<xs:element name="a" type="xs:string" fixed="x"/>`,
		`<xs:element name="a" type="xs:string" nillable="true"/>`,
		`<xs:element name="a" type="xs:string" o:name="b"/>`,
		`<xs:element name="a" type="xs:string"><xs:unique name="u"/></xs:element>`,
		`<xs:element xmlns:name="urn:n" type="xs:string"/>`,
		`<xs:attribute name="a" type="xs:string" default="x"/>`,
		`<xs:complexType name="t" abstract="true"/>`,
		`<xs:complexType name="t" mixed="1"/>`,
		`<xs:complexType name="t" mixed="true"><xs:simpleContent><xs:extension base="xs:string"/></xs:simpleContent></xs:complexType>`,
		inType(`<xs:choice/>`),
		inType(`<xs:all/>`),
		inType(`<xs:anyAttribute/>`),
		inType(`<xs:complexContent/>`),
		inType(`<xs:simpleContent/>`),
		inType(`<xs:simpleContent><xs:restriction base="xs:string"/></xs:simpleContent>`),
		inType(`<xs:simpleContent><xs:extension base="xs:date"/></xs:simpleContent>`),
		inType(`<xs:attribute name="k" type="xs:ID"/>`),
		inType(`<xs:attribute name="k" type="xs:string" use="prohibited"/>`),
		inType(`<xs:attribute ref="o:u"/>`),
		inType(`<xs:sequence maxOccurs="unbounded"><xs:element ref="a"/></xs:sequence>`),
		inType(strings.Repeat(`<xs:sequence><xs:element ref="a"/></xs:sequence>`, 2)),
		inSequence(``),
		inSequence(`<xs:sequence/>`),
		inSequence(`<xs:element name="b" type="xs:string"/>`),
		inSequence(`<xs:element ref="a" minOccurs="0"/>`),
		inSequence(`<xs:element ref="a" maxOccurs="2"/>`),
		inSequence(`<xs:element ref="a" maxOccurs="unbounded"/><xs:element ref="a"/>`),
		inSequence(`<xs:any namespace="urn:o"/>`),
		inSequence(`<xs:any namespace="urn:o" processContents="strict"/>`),
		inSequence(`<xs:any namespace="##other" processContents="lax"/>`),
		inSequence(`<xs:any namespace="urn:o urn:p" processContents="lax"/>`),
	} {
		if _, err := compile(body); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%s: got %v", body, err)
		}
	}
}

func TestFaultySchemasAreRefused(t *testing.T) {
	for body, want := range map[string]string{
		`text`:                                      "holds text",
		`<o:element name="a" type="xs:string"/>`:    "not the XML Schema element",
		`<xs:include schemaLocation="not.xsd"/>`:    "not the XML Schema element",
		`<xs:include schemaLocation="broken.xsd"/>`: "twice",
		`<xs:include schemaLocation="absent.xsd"/>`: "does not exist",
		`<xs:include schemaLocation="other.xsd"/>`:  "target namespace",
		`<xs:import schemaLocation="main.xsd"/>`:    "own namespace",
		`<xs:element name="a" type="t"/>`:           "complexType t is not declared",
		`<xs:element name="a" type="p:t"/>`:         "prefix of p:t",

		`<xs:element name="a" type="xs:string"><xs:complexType/></xs:element>`: "two types",

		inType("") + inType(""):                                                "element a is declared twice",
		inSequence(`<xs:element ref="b"/>`):                                    "element b is not declared",
		inSequence(`<xs:element ref="o:b"/>`):                                  "not imported",
		inType(strings.Repeat(`<xs:attribute name="k" type="xs:string"/>`, 2)): "attribute k is declared twice",
	} {
		if _, err := compile(body); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", body, err, want)
		}
	}
}

// The schema here is unlike the embedded ones, which package schema tests against xmllint.
func TestValidateFollowsTheSchema(t *testing.T) {
	s, err := compile(`<xs:import namespace="urn:o" schemaLocation="other.xsd"/>` +
		inSequence(`<xs:element ref="o:b"/><xs:any namespace="urn:w" processContents="lax" maxOccurs="unbounded"/>`))
	if err != nil {
		t.Fatal(err)
	}
	for xml, want := range map[string]string{
		`<a><o:b/><w:x/></a>`: "",
		`<a><o:b/><w:x xmlns:o="urn:p" o:u="%"/><w:x k="%" xml:lang="de"><y/></w:x></a>`: "",
		`<a><o:b/><w:x xmlns:o="urn:p"/><w:x o:u="%"/></a>`:                              `a/w:x[2]: attribute {urn:o}u: "%" is not a URI`,

		`<a><o:b/><w:x><y><o:b>%</o:b></y></w:x></a>`: `a/w:x/y/o:b: "%" is not a URI`,
		`<a><o:b/></a>`:        "a: an element of urn:w is missing",
		`<a><b/></a>`:          "a/b: found b where {urn:o}b belongs",
		`<a xmlns="urn:o"/>`:   "a: the schema declares no element {urn:o}a",
		`<o:b><o:b/></o:b>`:    "o:b/o:b: element {urn:o}b is not allowed here",
		`<a><o:b/>x<w:x/></a>`: `a: text "x" is not allowed here`,

		`<a><o:b/>` + strings.Repeat("<w:x>", 20) + `<a/>` + strings.Repeat("</w:x>", 20) + `</a>`: "a/..." + strings.Repeat("/w:x", 7) + "/a: {urn:o}b is missing",
	} {
		doc, err := tree.Parse([]byte(`<r xmlns:o="urn:o"><r xmlns:w="urn:w">` + xml + `</r></r>`))
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if _, err := s.Validate(doc.FindElement("/r/r/*")); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", xml, got, want)
		}
	}
}

func TestTreesThatNoParserBuilds(t *testing.T) {
	s, err := compile(inType(`<xs:simpleContent><xs:extension base="xs:string"><xs:attribute name="k" type="xs:string"/></xs:extension></xs:simpleContent>`))
	if err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(*etree.Element){
		"stands twice":   func(el *etree.Element) { el.Attr = []etree.Attr{{Key: "k"}, {Key: "k"}} },
		"declared twice": func(el *etree.Element) { el.Attr = []etree.Attr{{Key: "xmlns"}, {Key: "xmlns", Value: "urn:o"}} },
		"prefix of p:a":  func(el *etree.Element) { el.Space = "p" },
		"prefix of p:k":  func(el *etree.Element) { el.CreateAttr("p:k", "") },
		`"\x00" is not`:  func(el *etree.Element) { el.SetText("a\x00b") },
		`"\xff" is not`:  func(el *etree.Element) { el.CreateAttr("k", "\xff") },
	} {
		el := etree.NewElement("a")
		spoil(el)
		if _, err := s.Validate(el); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := s.Validate(nil); err == nil {
		t.Error("nil is valid")
	}
}
