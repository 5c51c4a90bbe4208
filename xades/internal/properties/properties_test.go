package properties

import (
	"crypto"
	"math/big"
	"reflect"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

var (
	claims = Claims{
		SigningTime:  "2026-03-01T09:30:00Z",
		Certificates: []Cert{{Digest{crypto.SHA256, []byte("certificate")}, "CN=CA", big.NewInt(7)}},
		OlderForm:    true,
		Policy: &Policy{"urn:oid:2.999", "a <policy>", "http://example.org/p",
			Digest{crypto.SHA1, []byte("policy")}},
		Roles:       []string{"supplier", "a & b"},
		Commitments: []string{"http://uri.etsi.org/01903/v1.2.2#ProofOfOrigin"},
		Objects:     []DataObject{{"r1", "text/xml"}},
	}
	additions = Additions{
		Token:     []byte("token"),
		Signer:    Values{Certificates: [][]byte{[]byte("ca")}, CRLs: [][]byte{[]byte("crl")}},
		Authority: Values{OCSP: [][]byte{[]byte("ocsp")}},
	}
)

// written returns a ds:Object with all that the package writes.
func written(t testing.TB, ds string) string {
	object := syntax.NewElement(ds, syntax.Namespace, "Object")
	unsigned, list := NewUnsigned(syntax.XAdES132)
	additions.Write(list)
	claims.Write(object, "s").Parent().AddChild(unsigned)
	text, err := etree.NewDocumentWithRoot(object).WriteToString()
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// read reads the first child of the root.
func read(text string) (Qualifying, Signed, error) {
	doc, err := tree.Parse([]byte(text))
	if err != nil || len(doc.Root().ChildElements()) == 0 {
		return Qualifying{}, Signed{}, err
	}
	q, err := ReadQualifying(doc.Root().ChildElements()[0])
	if err != nil || !q.HasSigned {
		return q, Signed{}, err
	}
	s, err := ReadSigned(doc.Root().ChildElements()[0].ChildElements()[0])
	return q, s, err
}

func TestWhatIsWrittenIsRead(t *testing.T) {
	wantSigned := Signed{
		SigningTime: claims.SigningTime, SigningCertificates: [][]Digest{{claims.Certificates[0].Digest}},
		Policy: claims.Policy, Roles: claims.Roles, Commitments: claims.Commitments,
	}
	wantUnsigned := Unsigned{
		Timestamps: []Timestamp{{Method: TimestampMethod, Token: additions.Token}},
		Values:     additions.Signer.Join(additions.Authority), HasValues: true,
	}
	for _, ds := range []string{"ds", "", "xades"} {
		q, s, err := read(written(t, ds))
		if err != nil || q.Target != "#s" || !reflect.DeepEqual(s, wantSigned) ||
			!reflect.DeepEqual(q.Unsigned, wantUnsigned) {
			t.Errorf("prefix %q: got %+v, %+v, %v", ds, q, s, err)
		}
	}
}

func TestMalformed(t *testing.T) {
	for _, c := range []struct{ before, insert, want string }{
		{"<xades:UnsignedProperties", "<xades:SignedProperties/>", "unexpected child, xades:SignedProperties"},
		{"</xades:QualifyingProperties>", "<xades:UnsignedProperties/>", "unexpected child"},
		{"</xades:UnsignedProperties>", "<xades:UnsignedSignatureProperties/>", "unexpected child"},
		{"</xades:SignedProperties>", "text", "holds text"},
		{"<xades:SignerRole>", "<xades:SigningTime/>", "SigningTime twice"},
		{"<xades:SignerRole>", "<xades:SigningCertificateV2/>", "where Cert must stand"},
		{"</xades:Cert>", "<xades:CertDigest/>", "unexpected child"},
		{"</ds:DigestValue>", "!", "not base64"},
	} {
		_, _, err := read(strings.Replace(written(t, "ds"), c.before, c.insert+c.before, 1))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.insert, err, c.want)
		}
	}
}

func TestUnsignedPropertiesOfOthers(t *testing.T) {
	q, _, err := read(`<o xmlns:ds="` + syntax.Namespace + `"><QualifyingProperties xmlns="` + syntax.XAdES122 + `">
		<UnsignedProperties><UnsignedSignatureProperties>
		<SignatureTimeStamp><Include URI="#v"/><ds:CanonicalizationMethod Algorithm=""/>
			<EncapsulatedTimeStamp>YQ==</EncapsulatedTimeStamp><EncapsulatedTimeStamp>Yg==</EncapsulatedTimeStamp>
		</SignatureTimeStamp>
		<SignatureTimeStamp><XMLTimeStamp/></SignatureTimeStamp>
		<SignatureTimeStamp xmlns="urn:other"/>
		<ArchiveTimeStamp/><ArchiveTimeStamp/>
		<CertificateValues><EncapsulatedX509Certificate>!</EncapsulatedX509Certificate></CertificateValues>
		</UnsignedSignatureProperties></UnsignedProperties></QualifyingProperties></o>`)
	if err != nil || len(q.Unsigned.Timestamps) != 3 {
		t.Fatalf("got %+v, %v", q, err)
	}
	stamps := q.Unsigned.Timestamps
	if string(stamps[1].Token) != "b" || stamps[1].Method.URI() != c14n.Inclusive10 || stamps[2].Err == nil {
		t.Errorf("got %+v", stamps)
	}
	if archives := q.Unsigned.Archives; len(archives) != 2 || archives[1].Position != 4 || archives[1].Err == nil {
		t.Errorf("got %+v", archives)
	}
	want := Names{"SignatureTimeStamp", "EncapsulatedX509Certificate"}
	if !reflect.DeepEqual(q.Unsigned.Other, want) {
		t.Errorf("got %q, want %q", q.Unsigned.Other, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(written(f, "ds"))
	f.Add(written(f, ""))
	f.Fuzz(func(t *testing.T, text string) {
		q, s, _ := read(text)
		if len(q.Unsigned.Other) > maxNames || len(s.Other) > maxNames {
			t.Errorf("too many names: %q, %q", q.Unsigned.Other, s.Other)
		}
		if count := q.Unsigned.Values.Count(); count > strings.Count(text, "Encapsulated") {
			t.Errorf("%d values come from fewer elements", count)
		}
	})
}
