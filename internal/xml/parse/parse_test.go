package parse_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// wellFormed pairs documents with their canonical forms, worked out from XML 1.0.
var wellFormed = [][2]string{
	{"<a/>", "<a></a>"},
	{"\uFEFF<?xml version = '1.0' encoding = 'utf-8' standalone = 'no' ?>\n<a />\n", "<a></a>"},
	{"<?xml-stylesheet href='a'?><a></a\n><!----><?p?>", "<?xml-stylesheet href='a'?>\n<a></a>\n<!---->\n<?p?>"},
	{"<a>1\r\n2\r3\r\r\n4&#13;&#10;</a>", "<a>1\n2\n3\n\n4&#xD;\n</a>"},
	{"<a>\u0085\u2028\uFFFD\U0010FFFF\x7F</a>", "<a>\u0085\u2028\uFFFD\U0010FFFF\x7F</a>"},
	{"<a k='1\r\n2\r3\t4\n&#13;&#10;&#9;\"' m=\"'>\"/>", `<a k="1 2 3 4 &#xD;&#xA;&#x9;&quot;" m="'>"></a>`},
	{"<a>&lt;&gt;&amp;&quot;&apos;&#x1D11E;&#00065;&#x000041;</a>", `<a>&lt;&gt;&amp;"'𝄞AA</a>`},
	{"<a>]]&gt;]>]] >]<![CDATA[]]>]></a>", "<a>]]&gt;]&gt;]] &gt;]]&gt;</a>"},
	{"<a><![CDATA[<b>&amp;\r\n]]]]>></a>", "<a>&lt;b&gt;&amp;amp;\n]]&gt;</a>"},
	{"<a><!-- - \r\n<&--><?p \r\n d\r\n? >??></a>", "<a><!-- - \n<&--><?p d\n? >??></a>"},
	{"<é:_·-.9 xmlns:é='urn:a' é:𐀀='1'/>", `<é:_·-.9 xmlns:é="urn:a" é:𐀀="1"></é:_·-.9>`},
	{"<a xmlns:xml='http://www.w3.org/XML/1998/namespace' xml:lang='de'/>", `<a xml:lang="de"></a>`},
	{"<a xmlns='urn:a' xmlns:p='urn:a' p:k='1' k='2'><b xmlns=''/></a>", `<a xmlns="urn:a" xmlns:p="urn:a" k="2" p:k="1"><b xmlns=""></b></a>`},
	{"<a xmlns='relative'/>", `<a xmlns="relative"></a>`},
	{`<!DOCTYPE a PUBLIC "-//A//EN" 'absent.dtd'><a/>`, "<a></a>"},
	{`<!DOCTYPE a[<!ENTITY e "<b>&f;</b>"><!ENTITY f "1"><!ENTITY f "2">]><a>&e;&e;</a>`, "<a><b>1</b><b>1</b></a>"},
	{`<!DOCTYPE a[<!ENTITY e "&#38;#60;&#13;&#10;">]><a k="&e;">&e;</a>`, "<a k=\"&lt;  \">&lt;&#xD;\n</a>"},
	{`<!DOCTYPE a[<!ENTITY % p "<!ENTITY e ']]'>">%p;<!--]--><?p ]?>]><a>&e;></a>`, "<a>]]&gt;</a>"},
	{`<!DOCTYPE a[<!ATTLIST a k NMTOKENS " x  y " m ID #IMPLIED n CDATA #FIXED " z " k CDATA "no">]><a m=" i&#32;"/>`, `<a k="x y" m="i" n=" z "></a>`},
	{`<!DOCTYPE p:a[<!ATTLIST p:a xmlns:p CDATA "urn:p" p:k (x|1) "1">]><p:a/>`, `<p:a xmlns:p="urn:p" p:k="1"></p:a>`},
	{`<!DOCTYPE a[<!ELEMENT a ((b|c)*,d?)+><!ELEMENT b (#PCDATA|c)*><!ELEMENT c EMPTY><!NOTATION n PUBLIC "n">` +
		`<!ENTITY u SYSTEM "u" NDATA n><!ATTLIST b t NOTATION (n) #REQUIRED>]><a/>`, "<a></a>"},
}

// illFormed pairs documents with a part of their error.
var illFormed = [][2]string{
	{"", "line 1, column 1: the file is empty"},
	{" \n<!-- -->", "no root element"},
	{"<a>\n<b>", "line 2, column 4: the file ends before the end tag of <b>"},
	{"<a>\r\n\ré</b>", "line 3, column 2: the end tag </b> does not match <a>"},
	{"<a></ab>", "does not match"},
	{"<ab></a>", "does not match"},
	{"<a/></a>", "no start tag"},
	{"<a/><b/>", "column 5: a second root"},
	{"<a/>x", "text after the root"},
	{"<a/>&#32;", "text after the root"},
	{"x <a/>", "text before the root"},
	{"\uFEFF\uFEFF<a/>", "stray byte order mark"},
	{"<a", "column 1: the markup that begins here is never closed"},
	{"<a>\n <![CDATA[1\n2\n3</a>", "line 2, column 2: the markup that begins here is never closed"},
	{"<a><!-- </a>", "column 4: the markup"},
	{"< a/>", "expected a name"},
	{"<1/>", "expected a name"},
	{"<·/>", "expected a name"},
	{"<a×/>", "expected white space"},
	{"<a/ >", `expected ">"`},
	{"<a k/>", `expected "="`},
	{"<a k=1/>", "expected a quoted value"},
	{"<a k='1'm='2'/>", "column 9: expected white space"},
	{"<a k='<'/>", `column 7: "<" inside an attribute value`},
	{"<a k='1' k='1'/>", "stands twice"},
	{"<a a='' b='' c='' d='' e='' f='' g='' h='' i='' a=''/>", "stands twice"},
	{"<a xmlns:p='u:' xmlns:q='u:' p:k='' q:k=''/>", "stands twice"},
	{"<a xmlns:p='u:' xmlns:p='u:'/>", "declared twice"},
	{"<p:a/>", "p:a is not declared"},
	{"<a p:k=''/>", "p:k is not declared"},
	{"<a><b xmlns:p='u:'/><p:c/></a>", "p:c is not declared"},
	{"<xmlns:a/>", "not declared"},
	{"<:a/>", "expected a name"},
	{"<a:/>", "expected a name"},
	{"<a:b:c xmlns:a='u:'/>", "two colons"},
	{"<a xmlns:p=''/>", "empty namespace name"},
	{"<a xmlns:xml='u:'/>", "xml prefix"},
	{"<a xmlns='http://www.w3.org/XML/1998/namespace'/>", "xml prefix"},
	{"<a xmlns:xmlns='u:'/>", "xmlns prefix"},
	{"<a xmlns:p='http://www.w3.org/2000/xmlns/'/>", "xmlns prefix"},
	{"<a>x]]]></a>", `column 6: "]]>" in text`},
	{"<a>A & B</a>", `column 6: "&" begins no`},
	{"<a k='&amp'/>", `"&" begins no`},
	{"<a>&nbsp;</a>", "nbsp is not declared"},
	{"<a>&#0;</a>", "not a character"},
	{"<a>&#xD800;</a>", "not a character"},
	{"<a>&#xFFFE;</a>", "not a character"},
	{"<a>&#x110000;</a>", "not a character"},
	{"<a>&#4294967361;</a>", "not a character"},
	{"<a>&#X41;</a>", "not a character"},
	{"<a>&#6_5;</a>", "not a character"},
	{"<a>&#;</a>", "not a character"},
	{"<a>\x00</a>", "U+0000"},
	{"<a><!--\x1B--></a>", "U+001B"},
	{"<a>\uFFFF</a>", "U+FFFF"},
	{"<a>\xC0\xAF</a>", "0xC0 is not UTF-8"},
	{"<a>\xED\xA0\x80</a>", "0xED is not UTF-8"},
	{"<?xml version='1.0' encoding='UTF-8'?>\n<a>é M\xFCller</a>", "line 2, column 7: the byte 0xFC is not UTF-8, which the file declares; it may be Latin-1"},
	{"<?xml version='1.0' encoding='US-ASCII'?>\n<a>\xFC</a>", "line 2, column 4: the bytes here are not valid in the file's encoding, US-ASCII"},
	{"\uFEFF<?xml version='1.0' encoding='ISO-8859-1'?><a/>", "saved as UTF-8 with a byte order mark"},
	{"<?xml version='1.0' encoding='UTF-16'?><a/>", `declares the encoding "UTF-16" but is saved as UTF-8`},
	{"<?xml version='1.0' encoding='UTF-7'?><a/>", "not one that can be read"},
	{"<?xml version='1.0' encoding='_utf-8'?><a/>", "malformed"},
	{"<?xml version='1.0' encoding='\u212Aoi8-r'?><a/>", "line 1, column 1"},
	{"<?xml version='1.0' encoding=''?><a/>", "malformed"},
	{"<?xml version='1.0'encoding='UTF-8'?><a/>", "malformed"},
	{"<?xml encoding='UTF-8' version='1.0'?><a/>", "malformed"},
	{"<?xml version='1.0' standalone='true'?><a/>", "malformed"},
	{"<?xml?><a/>", "malformed"},
	{"<?xml version='2.0'?><a/>", `version "2.0" is not supported`},
	{"<?xml version='1.'?><a/>", `version "1." is not supported`},
	{"<?xml version='1.2x3'?><a/>", `version "1.2x3" is not supported`},
	{"<?xml version='1.1'?><a/>", `version "1.1" is not supported`},
	{"\n<?xml version='1.0'?><a/>", "line 2, column 1: the XML declaration is not at the very start"},
	{"<a/><?xml version='1.0'?>", "a second XML declaration"},
	{"<?XML version='1.0'?><a/>", "reserved"},
	{"<?p:q?><a/>", "expected white space"},
	{"<a><!-- -- --></a>", `"--" inside`},
	{"<a><!-- ---></a>", `"--" inside`},
	{"<![CDATA[]]><a/>", "outside the root"},
	{"<a><![cdata[]]></a>", "begins no comment"},
	{"<a/><!DOCTYPE a>", "only once"},
	{"<!DOCTYPE a><!DOCTYPE a><a/>", "only once"},
	{"<!DOCTYPE a PUBLIC 'a{b' 'c'><a/>", "public identifier"},
	{"<!DOCTYPE a PUBLIC 'a'><a/>", "expected white space"},
	{"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>", "not declared"},
	{"<!DOCTYPE a[<!ENTITY e SYSTEM 'e.xml'>]><a>&e;</a>", "is external"},
	{"<!DOCTYPE a[<!ENTITY % e SYSTEM 'e.dtd'>%e;]><a/>", "is external"},
	{"<!DOCTYPE a[<!ENTITY e '&f;'><!ENTITY f '&e;'>]>\n<a>&e;</a>", "line 2, column 4: in the entity f: the entity e refers to itself"},
	{"<!DOCTYPE a[<!ENTITY e '<b>'>]><a>&e;</b></a>", "not closed"},
	{"<!DOCTYPE a[<!ENTITY e '</a><a>'>]><a>&e;</a>", "no start tag"},
	{"<!DOCTYPE a[<!ENTITY e '<![CDATA['>]><a>&e;]]></a>", "never closed"},
	{"<!DOCTYPE a[<!ENTITY e '&#60;'>]><a k='&e;'/>", `"<" inside`},
	{"<!DOCTYPE a[<!ENTITY % p 'x'><!ENTITY e '%p;'>]><a/>", `"%" inside`},
	{"<!DOCTYPE a[<!ENTITY % p '<!ENTITY e '>%p; 'x'>]><a/>", "whole declarations"},
	{"<!DOCTYPE a[<!ELEMENT a (b|c,d)>]><a/>", "separator"},
	{"<!DOCTYPE a[<!ELEMENT a (#PCDATA|b)>]><a/>", `expected "*"`},
	{"<!DOCTYPE a[<![INCLUDE[]]>]><a/>", "expected a declaration"},
	{"<!DOCTYPE a[<!ATTLIST a p:k CDATA 'v'>]><a/>", "p:k is not declared"},
	{"\n  {\"a\": 1}", "line 2, column 3: this is JSON, not XML"},
	{"PD94bWwgdmVyc2lvbj0iMS4wIj8+PGEvPg==\n", "line 1, column 1: this is base64, not XML"},
	{"%PDF-1.7\n%\xE2\xE3", "this is a PDF file"},
	{"&lt;a/&gt;", "this is escaped markup"},
}

func TestWellFormed(t *testing.T) {
	for _, c := range wellFormed {
		if got, err := canonical(parse.String(c[0], withDTD)); err != nil || got != c[1] {
			t.Errorf("%q:\n got %q, %v\nwant %q", c[0], got, err, c[1])
		}
		samePieces(t, c[0], withDTD)
	}
}

func TestIllFormed(t *testing.T) {
	for _, c := range illFormed {
		err := parse.String(c[0], withDTD).Emit(new(counter))
		if _, ok := errors.AsType[*parse.Error](err); !ok || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%q:\n got %v\nwant %s", c[0], err, c[1])
		}
		samePieces(t, c[0], withDTD)
	}
}

func TestTruncatedDocumentsAreRefused(t *testing.T) {
	for _, c := range wellFormed {
		if strings.HasSuffix(c[1], "?>") {
			continue // it is whole before its end
		}
		for n := range len(strings.TrimSpace(c[0])) {
			if parse.String(c[0][:n], withDTD).Emit(new(counter)) == nil {
				t.Errorf("accepted %q", c[0][:n])
			}
		}
	}
}

func TestInternalSubsetNeedsAllowing(t *testing.T) {
	for doctype, want := range map[string]bool{
		"<!DOCTYPE a>": true, "<!DOCTYPE a SYSTEM 'a.dtd' [ ]>": true,
		"<!DOCTYPE a [<!ATTLIST a k CDATA 'v'>]>": false, "<!DOCTYPE a [<!-- -->]>": false,
	} {
		err := parse.String(doctype+"<a/>", parse.Options{}).Emit(new(counter))
		if (err == nil) != want || err != nil && !strings.Contains(err.Error(), "internal subset") {
			t.Errorf("%s: %v", doctype, err)
		}
		samePieces(t, doctype+"<a/>", parse.Options{})
	}
}

// An ender calls end with each element as it closes.
type ender struct {
	counter
	end func(*event.Element) error
}

func (e *ender) End(el *event.Element) error { return e.end(el) }

func TestOffsets(t *testing.T) {
	const text = `<!DOCTYPE a[<!ENTITY e "<d/>">]><a k="é" ><b />&e;<c>x</c ></a>`
	var got []string
	err := parse.String("\uFEFF"+text, withDTD).Emit(&ender{end: func(el *event.Element) error {
		if el.Begin >= 0 {
			got = append(got, text[el.Begin:el.AttrsEnd]+"|"+text[el.Close:el.End])
		}
		return nil
	}})
	if want := `<b |/>, <c|</c >, <a k="é" |</a>`; err != nil || strings.Join(got, ", ") != want {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
}

func TestNoStateOutlivesAParse(t *testing.T) {
	for _, first := range []string{`<a xmlns:p="u:"><b>`, `<!DOCTYPE a[<!ENTITY e "x">]><a><![CDATA[`} {
		for _, second := range []string{"<p:a/>", "<a>&e;</a>"} {
			for _, text := range []string{first, second} {
				if parse.String(text, withDTD).Emit(new(counter)) == nil {
					t.Errorf("accepted %s after %s", text, first)
				}
			}
		}
	}
}
