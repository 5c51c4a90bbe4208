package dsig_test

import (
	"crypto"
	"fmt"
	"html"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// wantSignRefused checks that signing gives no output and a *dsig.Error with the words.
func wantSignRefused(t *testing.T, s *dsig.Signer, doc, words string, targets ...dsig.Target) dsig.Error {
	t.Helper()
	out, err := s.Sign([]byte(doc), targets...)
	if out != nil || len(dsig.Errors(err)) != 1 || !strings.Contains(err.Error(), words) {
		t.Fatalf("want a refusal with %q, got %v\n%s", words, err, out)
	}
	return *dsig.Errors(err)[0]
}

func TestSigningSeveralTargets(t *testing.T) {
	s, v := lab(t, dsig.ModeCSR)
	s.Into = "Cargo"
	doc := sign(t, s, shipment,
		dsig.Target{Select: "Item/@n", Context: []string{"Cargo/@unit"}},
		dsig.Target{Select: "Mass", Context: []string{"Cargo/@unit", "Sent"}},
		dsig.Target{Select: "Notes", Context: []string{"Cargo"}}, // which holds the signature
		dsig.Target{Select: "/Shipment/@lang"})
	if parts, err := verify(t, v, doc).Parts("Item/@n"); err != nil || parts[0].Value != "1" {
		t.Errorf("got %v, %v", parts, err)
	}
	for _, c := range []struct {
		old, replacement string
		want             [4][]dsig.Cause
	}{
		{`n="1"`, `n="2"`, [4][]dsig.Cause{0: {dsig.ErrContent}, 2: {dsig.ErrContext}}},
		{"u:kg", "u:lb", [4][]dsig.Cause{{dsig.ErrContext}, {dsig.ErrContext}, {dsig.ErrContext}}},
		{"05:06:07Z", "05:06:08Z", [4][]dsig.Cause{1: {dsig.ErrContext}}},
		{"<Notes>", "<New/><Notes>", [4][]dsig.Cause{2: {dsig.ErrLocation}}},
		{"<Seals/>", "<Seals>unsigned</Seals>", [4][]dsig.Cause{}},
	} {
		result, _ := v.Verify([]byte(edit(t, doc, c.old, c.replacement)))
		for i, want := range c.want {
			wantCauses(t, result.Signatures[0].References[i].Err, want...)
		}
	}
}

func TestTheLocatorThatASignerChooses(t *testing.T) {
	for _, c := range []struct{ doc, idAttribute, want string }{
		{`<a><b Id="x"/></a>`, "", "#x"},
		{`<a><b xml:id="x"/></a>`, "", "#x"},
		{`<a><b id="1:é-2."/></a>`, "", "#1:é-2."},
		{`<a><b ID="x" Id="x"/></a>`, "", "#x"},
		{`<a><b ID="x" key="y"/></a>`, "key", "#y"},
		{`<a xmlns:p="urn:p"><b p:key="y"/></a>`, "p:key", "#y"},
		{`<a><b ID="x" id="y"/><c Id="x"/></a>`, "", "#y"},
		// Those of the signature give way.
		{`<a><b ID="sig-1"/></a>`, "", "#sig-1"},
		{`<a><b ID="sig-1-csr"/></a>`, "", "#sig-1-csr"},
		{`<a><b ID="x"/><c ID="sig-1-key"/></a>`, "", "#x"},
		// These cannot serve.
		{`<a><b ID="x"/><c id="x"/></a>`, "", ""},
		{`<a><b ID=""/></a>`, "", ""},
		{`<a><b ID="x y"/></a>`, "", ""},
		{`<a><b ID="x%41"/></a>`, "", ""},
		{`<a><b ID="xpointer(/)"/></a>`, "", ""},
	} {
		for name, mode := range allModes {
			t.Run(name+c.doc, func(t *testing.T) {
				s, v := lab(t, mode)
				s.IDAttribute, s.SignKeyInfo, v.IDAttributes, v.Require = c.idAttribute, true, strings.Fields(c.idAttribute), []string{"b"}
				want, b := c.want, dsig.Target{Select: "b"}
				if want == "" && mode == dsig.ModePortable {
					wantSignRefused(t, s, c.doc, "AddIDs", b)
					s.AddIDs = true
					wantSignRefused(t, s, c.doc, "IDAttribute", b)
					s.IDAttribute = "Id"
					verify(t, v, sign(t, s, c.doc, b))
					return
				} else if want == "" {
					want = "#xpointer(/a[1]/b[1])"
				}
				if got := verify(t, v, sign(t, s, c.doc, b)).Signatures[0].References[0].URI; got != want {
					t.Errorf("got %s, want %s", got, want)
				}
			})
		}
	}
}

func TestAddingIDs(t *testing.T) {
	const doc = `<a xmlns:p="urn:p"><b><c xmlns:wsu="urn:other"/></b><d Id="d"/></a>`
	for name, mode := range allModes {
		for attribute, written := range map[string]string{"": " ID=", "key": " key=", "xml:id": " xml:id=", "p:key": " p:key=", "wsu:Id": ":Id="} {
			for _, into := range []string{"", "b", "c"} {
				t.Run(fmt.Sprint(name, "/", attribute, "/", into), func(t *testing.T) {
					s, v := lab(t, mode)
					s.AddIDs, s.IDAttribute, s.Into, v.IDAttributes, v.Require = true, attribute, into, strings.Fields(attribute), []string{"/a"}
					targets := []dsig.Target{{Select: "c"}, {Select: "b"}, {Select: "d"}, {Select: "/a"}, {Select: "b"}}
					if mode != dsig.ModeStandard {
						targets[2].Context = []string{"b"}
					}
					signed := sign(t, s, doc, targets...)
					if got := strings.Count(signed, written+`"id-`); got != 3 {
						t.Errorf("%d IDs were added, want 3: %s", got, signed)
					}
					verify(t, v, signed)
				})
			}
		}
	}
}

func TestTheStamp(t *testing.T) {
	const ns, now = `"http://www.example.org/xmldsig-csr/"`, `created="2026-05-06T07:08:09.000000000Z"`
	for attributes, added := range map[string]string{
		``: ` xmlns:csr=` + ns + ` csr:` + now,
		` xmlns:csr="urn:x" xmlns:csr1="urn:y" csr:created="no" created="no"`: ` xmlns:csr2=` + ns + ` csr2:` + now,
		` xmlns:csr=` + ns:                           ` csr:` + now,
		` xmlns:t=` + ns + ` t:created="2001-02-03"`: ``,
	} {
		s, v := repeatableSigner(t, dsig.ModeCSR)
		s.Prefix = "csr"
		signed := sign(t, s, "<a"+attributes+"></a>")
		if !strings.HasPrefix(signed, "<a"+attributes+added+"><csr:Signature ") {
			t.Errorf("got %.200s", signed)
		}
		verify(t, v, signed)
	}
	s, _ := lab(t, dsig.ModeCSR)
	wantCauses(t, new(wantSignRefused(t, s, `<a xmlns:t=`+ns+` t:created="today"/>`, "today")), dsig.ErrCreated)
}

func TestPrefixesThatTheSignatureAlsoUses(t *testing.T) {
	for _, prefix := range []string{"csr", "pss", "ec", "dsig11", "wsse", "n1", "xmldsig"} {
		for kind, method := range map[string]string{"rsa": dsig.RSAPSSSignatureMethod, "p256": ""} {
			for _, form := range []dsig.KeyInfoForm{dsig.KeyInfoKeyValue, dsig.KeyInfoSecurityToken} {
				id := testenv.ID(t, kind, "lab")
				s := &dsig.Signer{Key: id.Key, Certificates: id.Certs(), Mode: dsig.ModePortable, Prefix: prefix, SignatureMethod: method, PrefixList: "u", KeyInfo: form}
				verify(t, &dsig.Verifier{Certificates: id.Certs()}, sign(t, s, shipment, dsig.Target{Context: []string{"Notes"}}))
			}
		}
	}
}

func TestSigningInOddNamespaces(t *testing.T) {
	s, v := lab(t, dsig.ModeCSR)
	in := func(space string) string {
		return fmt.Sprintf(`<a xmlns="%s" xmlns:p="%[1]s/p" p:t="2026-01-02"><b>1</b><c p:k="1"/></a>`, strings.ReplaceAll(html.EscapeString(space), "\t", "&#9;"))
	}
	s.CreatedFrom = "/a/@t"
	for _, space := range []string{"urn:f(x)", "urn:)(", "urn:^(^", "urn:a%20b%", "http://e.example/?a=1&b='2'#c", "urn:a b\tc ", "urn:größe", `urn:"<>\|`, "urn:x)xpointer(/"} {
		signed := sign(t, s, in(space), dsig.Target{Select: "b", Context: []string{"c/@k"}})
		verify(t, v, signed)
		verify(t, v, edit(t, signed, `k="1"`, `k="2"`), dsig.ErrContext)
	}
	// An XPointer cannot bind a name that begins with a space: a refusal is right, a bad signature is not.
	if signed, err := s.Sign([]byte(in(" urn:a")), dsig.Target{Select: "b"}); err == nil {
		verify(t, v, string(signed))
	}
	wantSignRefused(t, s, in("urn:{a}"), "brace")
	s.Mode, s.CreatedFrom = dsig.ModeStandard, ""
	verify(t, v, sign(t, s, in("urn:{a}"), dsig.Target{Select: "b"}))
}

func TestCreatedFromEverySpelling(t *testing.T) {
	s, v := lab(t, dsig.ModeCSR)
	for _, when := range []string{
		"2026-01-02", "2026-01-02Z", "2026-01-02-05:00", "2026-01-02T03:04:05", "2026-01-02T03:04:05Z", "2026-01-02T03:04:05.120",
		"2026-01-02T03:04:05.123456789012+14:00", "2026-01-02T24:00:00Z",
	} {
		for from, doc := range map[string]string{
			"/a/@t": `<a t=" ` + when + `"><b/></a>`,
			"t":     "<a><t>\r\n  " + when[:3] + "<!--x--><![CDATA[" + when[3:5] + "]]>" + when[5:] + "\n</t><b/></a>",
		} {
			s.CreatedFrom = from
			signed := sign(t, s, doc, dsig.Target{Select: "b"})
			if got := verify(t, v, signed).Signatures[0].References[0].Created; got != when || stampMarkup.MatchString(signed) {
				t.Errorf("signed the time %q as %q: %s", when, got, signed)
			}
			verify(t, v, edit(t, signed, "01-02", "01-03"), dsig.ErrCreated)
		}
	}
	s.CreatedFrom = "t"
	for _, content := range []string{"", "02.01.2026", "2026-02-30", "2026-01-02 03:04:05", "<u>2026-01-02</u>"} {
		wantCauses(t, new(wantSignRefused(t, s, "<a><t>"+content+"</t></a>", "/a/t")), dsig.ErrCreated)
	}
	s.Into = "t"
	wantCauses(t, new(wantSignRefused(t, s, "<a><t>2026-01-02</t></a>", "/a/t")), dsig.ErrCreated)
}

func TestSelectorErrorsListCandidates(t *testing.T) {
	const doc = `<a><b><v/></b><b ID="two"><v/></b><c k="1"/></a>`
	for selector, candidates := range map[string]string{
		"v": "/a/b[1]/v[1], /a/b[2]/v[1]", "/a/v": "/a/b[1]/v[1], /a/b[2]/v[1]", "/a/d": "/a/b, /a/b[2], /a/c",
		"/c": "/a/c", "#three": "#two on /a/b[2]", "/a/b/@k": "/a/c/@k", "/a/b[3]": "/a/b[1], /a/b[2]", "b[@ID]": "only a position",
	} {
		s, _ := lab(t, dsig.ModeCSR)
		wantSignRefused(t, s, doc, candidates, dsig.Target{Select: selector})
		wantSignRefused(t, s, doc, candidates, dsig.Target{Context: []string{selector}})
		wantSignRefused(t, &dsig.Signer{Key: s.Key, After: selector}, doc, candidates)
		wantSignRefused(t, &dsig.Signer{Key: s.Key, CreatedFrom: selector}, doc, candidates)
	}
	s, _ := lab(t, dsig.ModeCSR)
	wantSignRefused(t, s, "<a>"+strings.Repeat("<b/>", 1000)+"</a>", "/a/b[12], and 988 more", dsig.Target{Select: "b"})
}

func TestRequestsThatCannotBeSigned(t *testing.T) {
	const standard = dsig.ModeStandard
	step := func(s dsig.Step) dsig.Target { return dsig.Target{Select: "Notes", Steps: []dsig.Step{s}} }
	binding := func(prefix, space string) dsig.Target {
		return step(dsig.Step{Algorithm: dsig.XPathTransform, XPath: "1", Namespaces: map[string]string{prefix: space}})
	}
	for i, c := range []struct {
		signer dsig.Signer
		target dsig.Target
		words  string
	}{
		{dsig.Signer{Mode: 4}, dsig.Target{}, "Mode"},
		{dsig.Signer{KeyInfo: -1}, dsig.Target{}, "KeyInfo"},
		{dsig.Signer{KeyInfo: dsig.KeyInfoNone, SignKeyInfo: true}, dsig.Target{}, "no KeyInfo"},
		{dsig.Signer{KeyInfo: dsig.KeyInfoIssuerSerial}, dsig.Target{}, "names a certificate"},
		{dsig.Signer{KeyInfo: dsig.KeyInfoSecurityToken}, dsig.Target{}, "names a certificate"},
		{dsig.Signer{Into: "Notes", After: "Notes"}, dsig.Target{}, "only one place"},
		{dsig.Signer{After: "/Shipment"}, dsig.Target{}, "beside the root"},
		{dsig.Signer{Into: "Item/@n"}, dsig.Target{}, "attribute"},
		{dsig.Signer{Enveloping: true, Mode: standard}, dsig.Target{}, "no targets"},
		{dsig.Signer{Prefix: "a:b"}, dsig.Target{}, "prefix"},
		{dsig.Signer{Prefix: "xml"}, dsig.Target{}, "prefix"},
		{dsig.Signer{Prefix: "p", NoPrefix: true}, dsig.Target{}, "prefix"},
		{dsig.Signer{PrefixList: "a,b"}, dsig.Target{}, "PrefixList"},
		{dsig.Signer{PrefixList: "u", Canonicalization: dsig.CanonicalXML11AlgorithmId}, dsig.Target{}, "needs Exclusive"},
		{dsig.Signer{Canonicalization: "urn:none"}, dsig.Target{}, "not supported"},
		{dsig.Signer{Hash: crypto.SHA3_256}, dsig.Target{}, "CSR is not defined"},
		{dsig.Signer{Transforms: []dsig.Transform{nil}}, dsig.Target{}, "nil"},
		{dsig.Signer{Limits: dsig.Limits{Depth: -1}}, dsig.Target{}, "negative"},
		{dsig.Signer{Limits: dsig.Limits{RelatedNodes: 1}}, dsig.Target{Context: []string{"Notes", "Sent"}}, "RelatedNodes"},
		{dsig.Signer{AddIDs: true, IDAttribute: "schlüssel"}, dsig.Target{Select: "Notes"}, "ASCII"},
		{dsig.Signer{AddIDs: true, IDAttribute: "xmlns"}, dsig.Target{Select: "Notes"}, "ID attribute"},
		{dsig.Signer{AddIDs: true, IDAttribute: "q:id"}, dsig.Target{Select: "Notes"}, "not declared"},
		{dsig.Signer{}, dsig.Target{Context: []string{"/"}}, "not the whole document"},
		{dsig.Signer{}, dsig.Target{Data: []byte{}}, "standard mode"},
		{dsig.Signer{Mode: dsig.ModePortable}, dsig.Target{Select: "Item/@n"}, "only csr mode"},
		{dsig.Signer{Mode: standard}, dsig.Target{Context: []string{"Notes"}}, "cannot bind context"},
		{dsig.Signer{Mode: standard, CreatedFrom: "Sent"}, dsig.Target{}, "cannot bind a creation time"},
		{dsig.Signer{Mode: standard}, dsig.Target{URI: "annex"}, "either a selector"},
		{dsig.Signer{Mode: standard}, dsig.Target{URI: "#cargo", Data: []byte{}}, "either a selector"},
		{dsig.Signer{Mode: standard}, dsig.Target{URI: "a\x00", Data: []byte{}}, "percent-encode"},
		{dsig.Signer{Mode: standard}, dsig.Target{Steps: []dsig.Step{}}, "part of what it signs"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: "urn:none"}), "urn:none"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.Base64Transform}), "base64"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.XPathTransform}), "no XPath"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.XPathTransform, XPath: "q:a"}), "q"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.XPathTransform, XPath: "'\x01'"}), "character"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.XPathTransform, XPath: "1", Filter: "union"}), "takes a Filter"},
		{dsig.Signer{Mode: standard}, step(dsig.Step{Algorithm: dsig.XPathFilter2Transform, XPath: "/"}), "intersect"},
		{dsig.Signer{Mode: standard}, binding("", "urn:a"), "cannot bind"},
		{dsig.Signer{Mode: standard}, binding("p", ""), "cannot bind"},
		{dsig.Signer{Mode: standard}, binding("ds", "urn:a"), "own prefix"},
	} {
		t.Run(fmt.Sprint(i, c.words), func(t *testing.T) {
			c.signer.Key = testenv.ID(t, "p256", "lab").Key
			wantSignRefused(t, &c.signer, shipment, c.words, c.target)
		})
	}
}

// A verifier with the signer's limits can read whatever is signed.
func TestSigningNearTheLimits(t *testing.T) {
	for name, mode := range allModes {
		var verdicts []bool
		for n := 1; n < 16; n++ {
			for _, limits := range []dsig.Limits{{Depth: n}, {Namespaces: n}, {Attributes: n}, {References: n}, {NameBytes: 4 * n}} {
				s, v := lab(t, mode)
				s.Limits, v.Limits, s.Into = limits, limits, "b"
				signed, err := s.Sign([]byte(`<a ID="a" k="" l="" xmlns:p="urn:p"><b/></a>`), dsig.Target{}, dsig.Target{Select: "#a"})
				if verdicts = append(verdicts, err == nil); err != nil {
					continue
				}
				if _, err := v.Verify(signed); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
		if !slices.Contains(verdicts, true) || !slices.Contains(verdicts, false) {
			t.Errorf("%s: no limit was crossed", name)
		}
	}
}
