package keys_test

import (
	"crypto/rsa"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
)

const namespaces = ` xmlns="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:ds="http://www.w3.org/2000/09/xmldsig#"`

var encode = base64.StdEncoding.EncodeToString

func element(name, attributes string, content ...string) string {
	return "<" + name + attributes + ">" + strings.Join(content, "") + "</" + name + ">"
}

func keyInfo(ids ...*testenv.Identity) string {
	var list []string
	for _, id := range ids {
		list = append(list, element("ds:X509Certificate", "", encode(id.Cert.Raw)))
	}
	return element("ds:KeyInfo", "", element("ds:X509Data", "", list...))
}

func entity(id string, content ...string) string {
	return element("EntityDescriptor", namespaces+` entityID="`+id+`"`, content...)
}

func aggregate(content ...string) string {
	return element("EntitiesDescriptor", namespaces, content...)
}
func idp(content ...string) string  { return element("IDPSSODescriptor", "", content...) }
func signing(keyInfo string) string { return element("KeyDescriptor", ` use="signing"`, keyInfo) }

func rsaKeyValue(t testing.TB, prefix string) string {
	modulus := testenv.ID(t, "rsa1024", "value").Key.Public().(*rsa.PublicKey).N.Bytes()
	return element(prefix+"RSAKeyValue", "",
		element(prefix+"Modulus", "", encode(modulus)), element(prefix+"Exponent", "", "AQAB"))
}

func inUTF16(t testing.TB, text string) string {
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

// summary names the certificates, and the key of rsaKeyValue.
func summary(t testing.TB, public keys.Public) string {
	var names []string
	for _, cert := range public.Certificates {
		names = append(names, cert.Subject.CommonName)
	}
	for _, key := range public.PublicKeys {
		name := "another key"
		if testenv.ID(t, "rsa1024", "value").Key.Public().(*rsa.PublicKey).Equal(key) {
			name = "value"
		}
		names = append(names, name)
	}
	return strings.Join(names, " ")
}

type xmlCase struct{ name, file, entityID, want, wantError string }

func xmlCases(t testing.TB) []xmlCase {
	a, b := keyInfo(testenv.ID(t, "p256", "a")), keyInfo(testenv.ID(t, "p256", "b"))
	bad := keyInfo(testenv.ID(t, "p256", "bad"))
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	chain := keyInfo(ca, testenv.Issue(t, "p256", "leaf", ca, nil))
	armored := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: ca.Cert.Raw}))
	armoredInfo := strings.Replace(keyInfo(ca), encode(ca.Cert.Raw), armored, 1)
	valueInfo := element("ds:KeyInfo", "", element("ds:KeyValue", "", rsaKeyValue(t, "ds:")))
	gap := keyInfo(ca, testenv.Issue(t, "p256", "leaf", testenv.Issue(t, "p256", "middle", ca, testenv.AsCA), nil))
	namesake := keyInfo(ca, testenv.Issue(t, "p256", "ca", ca, nil))
	besideValue := func(info string) string { return strings.Replace(valueInfo+info, "</ds:KeyInfo><ds:KeyInfo>", "", 1) }
	one := entity("one", idp(signing(a)))
	federation := aggregate(element("ds:Signature", "", bad), one, aggregate(entity("two", idp(signing(b)))))
	withKeys := func(content ...string) string { return entity("one", idp(content...)) }
	return []xmlCase{
		{name: "one entity", file: one, want: "a"},
		{name: "named", file: one, entityID: "one", want: "a"},
		{name: "UTF-16", file: inUTF16(t, one), want: "a"},
		{name: "no use", file: withKeys(element("KeyDescriptor", "", a), signing(b)), want: "a b"},
		{name: "two roles", file: entity("one", idp(signing(a)), element("RoleDescriptor", "", signing(a))), want: "a"},
		{name: "chain", file: withKeys(signing(chain)), want: "leaf"},
		{name: "chain with a gap", file: withKeys(signing(gap)), want: "leaf"},
		{name: "named as its issuer", file: withKeys(signing(namesake)), want: "ca"},
		{name: "value and its certificate", want: "value",
			file: withKeys(signing(besideValue(keyInfo(testenv.ID(t, "rsa1024", "value")))))},
		{name: "value and an issuer", file: withKeys(signing(besideValue(keyInfo(ca)))), wantError: "another key"},
		{name: "armored", file: withKeys(signing(armoredInfo)), want: "ca"},
		{name: "comment", file: strings.Replace(one, ">MI", ">M<!-- -->I", 1), want: "a"},
		{name: "value", file: withKeys(signing(valueInfo)), want: "value"},
		{name: "aggregate", file: federation, entityID: "one", want: "a"},
		{name: "nested aggregate", file: federation, entityID: "two", want: "b"},
		{name: "only signing keys", want: "a", file: entity("one",
			element("ds:Signature", "", bad),
			element("Extensions", "", idp(signing(bad)), entity("one", idp(signing(bad)))),
			element("AffiliationDescriptor", "", signing(bad)),
			element("IDPSSODescriptor", ` xmlns="urn:other"`, signing(bad)),
			signing(bad),
			idp(
				element("ds:Signature", "", bad),
				element("Extensions", "", signing(bad)),
				element("KeyDescriptor", ` use="encryption"`, bad),
				element("KeyDescriptor", ` use=""`, bad),
				element("KeyDescriptor", ` xmlns:x="urn:x" x:use="signing" use="encryption"`, bad),
				signing(element("EncryptionMethod", "", bad)),
				signing(strings.Replace(bad, "<ds:X509Data", `<ds:X509Data xmlns:ds="urn:other"`, 1)),
				signing(a)))},

		{name: "unnamed", file: aggregate(one), wantError: "PublicOptions.EntityID"},
		{name: "absent", file: federation, entityID: "One", wantError: `no entity "One"`},
		{name: "another", file: one, entityID: "two", wantError: `no entity "two"`},
		{name: "twice", file: aggregate(one, aggregate(one)), entityID: "one", wantError: "twice"},
		{name: "inside another", file: aggregate(entity("two", one)), entityID: "one", wantError: "no entity"},
		{name: "other root", file: element("KeyDescriptor", namespaces, a), wantError: "neither"},
		{name: "no key", file: withKeys(element("KeyDescriptor", ` use="encryption"`, a)), wantError: "no signing key"},
		{name: "damaged", file: withKeys(signing(a), signing(strings.Replace(b, ">MI", ">", 1))),
			wantError: "cannot be used"},
		{name: "cut short", file: federation[:len(federation)-5], entityID: "one", wantError: "cannot be read"},
		{name: "repeated use", file: withKeys(element("KeyDescriptor", ` use="signing" use="x"`, a)),
			wantError: "cannot be read"},
		{name: "DTD", file: `<!DOCTYPE a [<!ENTITY b "c">]>` + withKeys(armoredInfo), wantError: "cannot be read"},
		{name: "DTD in UTF-16", file: inUTF16(t, `<!DOCTYPE a [<!ENTITY b "c">]>`+withKeys(armoredInfo)),
			wantError: "cannot be read"},
		{name: "entity of PEM", file: armored, entityID: "one", wantError: "not SAML metadata"},
		{name: "other XML", file: element("a", namespaces[strings.LastIndex(namespaces, " "):], a),
			wantError: "is XML"},

		{name: ".NET", file: "\ufeff" + rsaKeyValue(t, ""), want: "value"},
		{name: ".NET in UTF-16", file: inUTF16(t, rsaKeyValue(t, "")), want: "value"},
		{name: ".NET entity", file: rsaKeyValue(t, ""), entityID: "one", wantError: "not SAML metadata"},
		{name: ".NET private", file: strings.Replace(rsaKeyValue(t, ""), "<Exp", "<D>AQAB</D><Exp", 1),
			wantError: "private key"},
		{name: ".NET damaged", file: strings.Replace(rsaKeyValue(t, ""), "AQAB<", "?<", 1), wantError: "damaged"},
	}
}

func TestXMLForms(t *testing.T) {
	huge := strings.Repeat("<ds:KeyName/>", 100_000)
	for _, c := range append(xmlCases(t),
		xmlCase{name: "large keys", file: entity("one", idp(signing(element("ds:KeyInfo", "", huge)))),
			wantError: "more than"},
		xmlCase{name: "large value", file: element("RSAKeyValue", "", huge), wantError: "more than"},
	) {
		public, err := keys.ParsePublic([]byte(c.file), keys.PublicOptions{EntityID: c.entityID})
		got := summary(t, public)
		if got != c.want || (err == nil) != (c.wantError == "") || !strings.Contains(fmt.Sprint(err), c.wantError) {
			t.Errorf("%s: got %q and %v, want %q and %q", c.name, got, err, c.want, c.wantError)
		}
	}
}

// Real metadata must give the certificates that xmllint finds by XPath.
func TestPublishedMetadata(t *testing.T) {
	xmllint := testenv.Program(t, "xmllint")
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus", "signed", "metadata"), "*.xml"))
	if err != nil {
		t.Fatal(err)
	}
	compared := 0
	for _, path := range paths {
		find := func(expression string) string {
			out, _ := exec.Command(xmllint, "--nonet", "--xpath", expression, path).Output() // It fails on no nodes.
			return strings.TrimSpace(string(out))
		}
		const lastEntity = `(//*[local-name()="EntityDescriptor"])[last()]`
		entityID := find("string(" + lastEntity + "/@entityID)")
		if entityID == "" {
			continue
		}
		var want []string
		found := find(lastEntity + `/*/*[local-name()="KeyDescriptor"][not(@use="encryption")]` +
			`//*[local-name()="X509Certificate"]`)
		for piece := range strings.SplitSeq(strings.ReplaceAll(found, "&#13;", ""), ">") {
			text, _, _ := strings.Cut(piece, "<")
			text = strings.Join(strings.Fields(text), "")
			if text != "" && !slices.Contains(want, text) {
				want = append(want, text)
			}
		}
		public, err := keys.ParsePublic(testenv.Read(t, path), keys.PublicOptions{EntityID: entityID})
		var got []string
		for _, cert := range public.Certificates {
			got = append(got, encode(cert.Raw))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %d certificates and %v, want %d", filepath.Base(path), len(got), err, len(want))
		}
		compared += len(want)
	}
	if compared == 0 {
		t.Fatal("no certificate was compared")
	}
}

func FuzzParsePublic(f *testing.F) {
	for _, c := range xmlCases(f) {
		f.Add([]byte(c.file), c.entityID)
	}
	f.Fuzz(func(t *testing.T, data []byte, entityID string) {
		public, err := keys.ParsePublic(data, keys.PublicOptions{EntityID: entityID})
		if count := len(public.Certificates) + len(public.PublicKeys); (err == nil) != (count > 0) {
			t.Fatalf("got %d certificates and keys with %v", count, err)
		}
	})
}
