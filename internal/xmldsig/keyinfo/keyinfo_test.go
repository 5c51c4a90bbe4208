package keyinfo_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ProtonMail/go-crypto/brainpool"
	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
)

var encode = base64.StdEncoding.EncodeToString

func free(int) error { return nil }

func write(t testing.TB, r keyinfo.Request) (*etree.Element, string) {
	t.Helper()
	el, err := keyinfo.Write(etree.NewElement("ds:Signature"), r)
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	el.WriteTo(&text, &etree.WriteSettings{})
	return el, text.String()
}

func read(t testing.TB, el *etree.Element) *trust.Claim {
	t.Helper()
	claim, err := keyinfo.Read(el, nil, limit.Keys, free)
	if err != nil {
		t.Fatal(err)
	}
	return claim
}

func parse(t testing.TB, children string) *etree.Element {
	t.Helper()
	doc := etree.NewDocument()
	if err := doc.ReadFromString("<KeyInfo>" + children + "</KeyInfo>"); err != nil {
		t.Fatal(err)
	}
	return doc.Root()
}

func names(claim *trust.Claim, cert *x509.Certificate) bool {
	return slices.ContainsFunc(claim.Names, func(matches func(*x509.Certificate) bool) bool { return matches(cert) })
}

func TestWriteForms(t *testing.T) {
	ca := testenv.Issue(t, "p256", "ca", nil, testenv.AsCA)
	id := testenv.Issue(t, "p256", "lab, the", ca, func(c *x509.Certificate) { c.SubjectKeyId = []byte("id") })
	const oasis = "http://docs.oasis-open.org/wss/"
	identifier := func(valueType string, value []byte) string {
		return `<wsse:SecurityTokenReference xmlns:wsse="` + oasis + `2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd">` +
			`<wsse:KeyIdentifier EncodingType="` + oasis + `2004/01/oasis-200401-wss-soap-message-security-1.0#Base64Binary" ` +
			`ValueType="` + oasis + valueType + `">` + encode(value) + `</wsse:KeyIdentifier></wsse:SecurityTokenReference>`
	}
	thumbprint := sha1.Sum(id.Cert.Raw)
	for _, c := range []struct {
		forms      []keyinfo.Form
		name, want string
		names      bool
	}{
		{[]keyinfo.Form{keyinfo.KeyName}, "", `<ds:KeyName>CN=lab\, the</ds:KeyName>`, false},
		{
			[]keyinfo.Form{keyinfo.SubjectName, keyinfo.KeyName, keyinfo.IssuerSerial, keyinfo.Certificate}, "a&b",
			`<ds:X509Data><ds:X509SubjectName>CN=lab\, the</ds:X509SubjectName><ds:X509IssuerSerial>` +
				`<ds:X509IssuerName>CN=ca</ds:X509IssuerName><ds:X509SerialNumber>` + id.Cert.SerialNumber.String() +
				`</ds:X509SerialNumber></ds:X509IssuerSerial><ds:X509Certificate>` + encode(id.Cert.Raw) +
				`</ds:X509Certificate></ds:X509Data><ds:KeyName>a&amp;b</ds:KeyName>`, true,
		},
		{[]keyinfo.Form{keyinfo.Thumbprint}, "", identifier("oasis-wss-soap-message-security-1.1#ThumbprintSHA1", thumbprint[:]), true},
		{
			[]keyinfo.Form{keyinfo.SubjectKeyID}, "",
			identifier("2004/01/oasis-200401-wss-x509-token-profile-1.0#X509SubjectKeyIdentifier", []byte("id")), true,
		},
	} {
		el, text := write(t, keyinfo.Request{Forms: c.forms, Name: c.name, Chain: [][]byte{id.Cert.Raw, ca.Cert.Raw}})
		if text != "<ds:KeyInfo>"+c.want+"</ds:KeyInfo>" {
			t.Errorf("%v: got %s", c.forms, text)
		}
		if claim := read(t, el); names(claim, id.Cert) != c.names || names(claim, ca.Cert) {
			t.Errorf("%v names the wrong certificates", c.forms)
		}
	}
	forms := []keyinfo.Form{keyinfo.KeyValue, keyinfo.Chain}
	el, _ := write(t, keyinfo.Request{Forms: forms, Key: id.Key.Public(), Chain: [][]byte{id.Cert.Raw, ca.Cert.Raw}})
	if el.ChildElements()[0].Tag != "KeyValue" || len(keyinfo.Certificates(el)) != 2 {
		t.Error("the key's value does not stand before the chain")
	}
}

func TestWriteRefuses(t *testing.T) {
	id := testenv.ID(t, "p256", "lab")
	chain := [][]byte{id.Cert.Raw}
	for _, r := range []keyinfo.Request{
		{Forms: []keyinfo.Form{-1}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.Certificate + 1}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.KeyName, keyinfo.KeyName}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.Chain, keyinfo.None}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.Certificate, keyinfo.Chain}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.SubjectKeyID}, Chain: chain},
		{Forms: []keyinfo.Form{keyinfo.KeyName}, Name: "\x00"},
		{Forms: []keyinfo.Form{keyinfo.KeyName}, Name: "\xff"},
		{Forms: []keyinfo.Form{keyinfo.KeyName}},
		{Forms: []keyinfo.Form{keyinfo.KeyValue, keyinfo.Chain}},
	} {
		r.Key = id.Key.Public()
		if _, err := keyinfo.Write(etree.NewElement("Signature"), r); len(fault.List(err)) != 1 {
			t.Errorf("%v: got %v", r.Forms, err)
		}
	}
}

func TestKeyValues(t *testing.T) {
	for _, kind := range []string{"rsa", "p256", "p521", "ed25519"} {
		key := testenv.ID(t, kind, "lab").Key.Public()
		if el, text := write(t, keyinfo.Request{Key: key}); !certs.SameKey(read(t, el).Key, key) {
			t.Errorf("another key is read from %s", text)
		}
	}
	private, err := ecdsa.GenerateKey(brainpool.P256r1(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	const urn = `"urn:oid:1.3.36.3.3.2.8.1.1.7"` // RFC 5639 §4.1
	el, text := write(t, keyinfo.Request{Key: private.Public()})
	old := parse(t, fmt.Sprintf(`<KeyValue><ECDSAKeyValue><DomainParameters><NamedCurve URN=%s/></DomainParameters>`+
		`<PublicKey><X Value="%d"/><Y Value="%d"/></PublicKey></ECDSAKeyValue></KeyValue>`, urn, private.X, private.Y))
	if !strings.Contains(text, urn) || !certs.SameKey(read(t, el).Key, private.Public()) || !certs.SameKey(read(t, old).Key, private.Public()) {
		t.Errorf("another key is read from %s", text)
	}
}

func TestCertificateInAKeyIdentifier(t *testing.T) {
	const valueType = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-x509-token-profile-1.0#X509v3"
	for attribute, count := range map[string]int{valueType: 1, "urn:other": 0} {
		el := parse(t, `<SecurityTokenReference><KeyIdentifier ValueType="`+attribute+`">AAAA</KeyIdentifier></SecurityTokenReference>`)
		if got := read(t, el).Certificates; len(got) != count {
			t.Errorf("%s: %d certificates", attribute, len(got))
		}
	}
}

func TestReadIsBounded(t *testing.T) {
	data := func(count int, text string) *etree.Element {
		return parse(t, "<X509Data>"+strings.Repeat("<X509Certificate>"+text+"</X509Certificate>", count)+"</X509Data>")
	}
	large := strings.Repeat("A", 64<<10)
	for el, count := range map[*etree.Element]int{data(1, "!"): 0, data(1, ""): 0, data(1, large+"AAAA"): 0, data(10, large): 6} {
		if claim := read(t, el); len(claim.Certificates) != count || claim.Unreadable == nil {
			t.Errorf("%d certificates, not %d: %v", len(claim.Certificates), count, claim.Unreadable)
		}
	}
	if _, err := keyinfo.Read(data(3, "AAAA"), nil, 2, free); !fault.IsFatal(err) {
		t.Errorf("got %v", err)
	}
	spent := errors.New("spent")
	if _, err := keyinfo.Read(data(1, "AAAA"), nil, 2, func(int) error { return spent }); !errors.Is(err, spent) {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, kind := range []string{"rsa1024", "p256", "ed25519"} {
		id := testenv.ID(f, kind, "lab")
		forms := []keyinfo.Form{keyinfo.KeyValue, keyinfo.Chain, keyinfo.SecurityToken, keyinfo.Thumbprint}
		_, text := write(f, keyinfo.Request{Forms: forms, Key: id.Key.Public(), Chain: [][]byte{id.Cert.Raw}})
		f.Add(text)
	}
	cert := testenv.ID(f, "p256", "lab").Cert
	f.Fuzz(func(t *testing.T, text string) {
		doc := etree.NewDocument()
		if doc.ReadFromString(text) != nil {
			return
		}
		claim, _ := keyinfo.Read(doc.Root(), nil, limit.Keys, free)
		names(claim, cert)
		if claim.Key != nil && certs.MarshalKey(claim.Key) == nil {
			t.Errorf("the key %v is of no use", claim.Key)
		}
	})
}
