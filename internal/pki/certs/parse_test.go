package certs_test

import (
	"bytes"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"reflect"
	"slices"
	"testing"

	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// The fields of a TBSCertificate.
const (
	versionField = iota
	serialField
	_
	issuerField
	_
	subjectField
	keyField
	extensionsField
)

// replaced returns cert with one field changed. Its signature no longer holds.
func replaced(cert []byte, field int, value []byte) []byte {
	parts := certs.Sequence(cert)
	var fields [][]byte
	for _, f := range certs.Sequence(parts[0].FullBytes) {
		fields = append(fields, f.FullBytes)
	}
	fields[field] = value
	return sequence(sequence(fields...), parts[1].FullBytes, parts[2].FullBytes)
}

func extensions(list ...pkix.Extension) []byte {
	return der(tag.Tag(3).ContextSpecific().Constructed(), must(asn1.Marshal(list)))
}

func rsaKeyInfo(algorithm, modulus []byte, exponent string) []byte {
	numbers := sequence(der(tag.INTEGER, modulus), der(tag.INTEGER, []byte(exponent)))
	return sequence(algorithm, der(tag.BIT_STRING, []byte{0}, numbers))
}

var (
	oidRSA       = oid(1, 2, 840, 113549, 1, 1, 1)
	rsaAlgorithm = sequence(oidRSA, asn1.NullBytes)
)

const f4 = "\x01\x00\x01"

// oddCertificates returns variants of base, an RSA certificate, that crypto/x509 cannot use.
func oddCertificates(base *x509.Certificate) map[string][]byte {
	modulus := base.PublicKey.(*rsa.PublicKey).N.Bytes()
	positive := append([]byte{0}, modulus...)
	extended := func(critical bool, value []byte, id ...int) []byte {
		more := pkix.Extension{Id: id, Critical: critical, Value: value}
		return replaced(base.Raw, extensionsField, extensions(append(slices.Clone(base.Extensions), more)...))
	}
	field := func(number int) tag.Tag { return tag.Tag(number).ContextSpecific() }
	relativePoint := sequence(sequence(der(field(0).Constructed(), der(field(1).Constructed(), attribute(3, tag.UTF8String, "a")))))
	return map[string][]byte{
		"negative serial":     replaced(base.Raw, serialField, der(tag.INTEGER, []byte{0xff, 0x01})),
		"bad PrintableString": replaced(base.Raw, subjectField, commonName(tag.PrintableString, "a_b@c")),
		"value of no string":  replaced(base.Raw, issuerField, name(attribute(45, tag.BIT_STRING, "\x00\x01"))),
		"negative modulus":    replaced(base.Raw, keyField, rsaKeyInfo(rsaAlgorithm, modulus, f4)),
		"padded modulus":      replaced(base.Raw, keyField, rsaKeyInfo(rsaAlgorithm, append([]byte{0}, positive...), "\x00"+f4)),
		"missing NULL":        replaced(base.Raw, keyField, rsaKeyInfo(sequence(oidRSA), positive, f4)),
		"PSS key":             replaced(base.Raw, keyField, rsaKeyInfo(sequence(oid(1, 2, 840, 113549, 1, 1, 10)), positive, f4)),
		"critical AKI":        extended(true, sequence(der(field(0), []byte("id"))), 2, 5, 29, 35),
		"critical SKI":        extended(true, der(tag.OCTET_STRING, []byte("id")), 2, 5, 29, 14),
		"critical AIA":        extended(true, sequence(), 1, 3, 6, 1, 5, 5, 7, 1, 1),
		"relative point":      extended(false, relativePoint, 2, 5, 29, 31),
		"address in Latin-1":  extended(false, sequence(der(field(1), []byte("\xe9@example"))), 2, 5, 29, 17),
	}
}

// checkTrueBytes fails unless cert's raw fields are those of raw.
func checkTrueBytes(t *testing.T, cert *x509.Certificate, raw []byte) {
	t.Helper()
	if !bytes.Equal(cert.Raw, raw) {
		t.Error("Raw has changed")
	}
	for _, part := range [][]byte{cert.RawIssuer, cert.RawSubject, cert.RawSubjectPublicKeyInfo} {
		if len(part) == 0 || !bytes.Contains(cert.RawTBSCertificate, part) || !bytes.Contains(raw, cert.RawTBSCertificate) {
			t.Errorf("%x is not in the certificate", part)
		}
	}
	for _, e := range cert.Extensions {
		if !bytes.Contains(raw, e.Value) {
			t.Errorf("the extension %v has changed", e.Id)
		}
	}
}

func TestParseOddCertificates(t *testing.T) {
	base := testenv.ID(t, "rsa", "lab").Cert
	parsed := map[string]*x509.Certificate{}
	for what, raw := range oddCertificates(base) {
		if plain, err := x509.ParseCertificate(raw); err == nil && plain.PublicKey != nil {
			t.Errorf("%s: crypto/x509 reads it", what)
		}
		cert, err := certs.Parse(raw)
		if err != nil {
			t.Fatalf("%s: %v", what, err)
		}
		parsed[what] = cert
		checkTrueBytes(t, cert, raw)
		same := certs.SameKey(cert.PublicKey, base.PublicKey) && cert.PublicKeyAlgorithm == x509.RSA &&
			cert.KeyUsage == base.KeyUsage && cert.NotAfter.Equal(base.NotAfter) && len(cert.UnhandledCriticalExtensions) == 0
		if !same || certs.OnlyPSS(cert) != (what == "PSS key") {
			t.Errorf("%s: got %+v", what, cert)
		}
		if certs.SignedBy(cert, base) {
			t.Errorf("%s: the signature holds over bytes that were changed", what)
		}
	}
	aki := parsed["critical AKI"]
	for i, c := range [][2]any{
		{parsed["negative serial"].SerialNumber.String(), "-255"},
		{parsed["negative serial"].Subject, base.Subject},
		{parsed["bad PrintableString"].Subject.CommonName, "a_b@c"},
		{parsed["bad PrintableString"].SerialNumber, base.SerialNumber},
		{certs.FormatDN(parsed["value of no string"].Issuer), "2.5.4.45=#03020001"},
		{string(aki.AuthorityKeyId), "id"},
		{aki.Extensions[len(aki.Extensions)-1].Critical, true},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("%d: got %v, not %v", i, c[0], c[1])
		}
	}
}

func TestParseStillRefuses(t *testing.T) {
	base := testenv.ID(t, "rsa", "lab").Cert
	odd := oddCertificates(base)["negative serial"]
	altName := pkix.Extension{Id: certs.OIDSubjectAltName, Value: asn1.NullBytes}
	for what, raw := range map[string][]byte{
		"bytes after it":          append(slices.Clone(odd), 0),
		"half of it":              odd[:len(odd)/2],
		"an empty serial":         replaced(odd, serialField, der(tag.INTEGER)),
		"bad UTF-8":               replaced(odd, subjectField, commonName(tag.UTF8String, "\xff")),
		"half a wide character":   replaced(odd, issuerField, commonName(30, "\x00a\x00")),
		"a surrogate":             replaced(odd, issuerField, commonName(30, "\xd8\x00")),
		"no modulus":              replaced(odd, keyField, rsaKeyInfo(rsaAlgorithm, []byte{0}, f4)),
		"a huge exponent":         replaced(odd, keyField, rsaKeyInfo(rsaAlgorithm, []byte{1}, "\x01\x00\x00\x00\x01")),
		"parameters of RSA":       replaced(odd, keyField, rsaKeyInfo(sequence(oidRSA, oidRSA), []byte{1}, f4)),
		"one extension twice":     replaced(odd, extensionsField, extensions(altName, altName)),
		"bad name constraints":    replaced(odd, extensionsField, extensions(pkix.Extension{Id: certs.OIDNameConstraints})),
		"extensions in version 1": replaced(odd, versionField, nil),
	} {
		if _, err := certs.Parse(raw); err == nil {
			t.Errorf("%s is taken", what)
		}
	}
}

func TestLeaves(t *testing.T) {
	root := testenv.Issue(t, "p256", "Root", nil, testenv.AsCA)
	shouted := *root.Cert
	shouted.RawSubject = commonName(tag.UTF8String, "ROOT")
	ca := testenv.Issue(t, "p256", "ca", &testenv.Identity{Key: root.Key, Cert: &shouted}, testenv.AsCA)
	leaf := testenv.Issue(t, "p256", "lab", ca, nil)
	renewed := testenv.Issue(t, "p256", "Root", nil, testenv.AsCA)
	for i, c := range [][2][]*x509.Certificate{
		{{root.Cert, leaf.Cert, ca.Cert}, {leaf.Cert}},
		{{root.Cert, ca.Cert}, {ca.Cert}},
		{{root.Cert, leaf.Cert}, {root.Cert, leaf.Cert}},
		{{root.Cert, renewed.Cert}, {root.Cert, renewed.Cert}},
	} {
		if got := certs.Leaves(c[0]); !slices.Equal(got, c[1]) {
			t.Errorf("%d: got %d", i, len(got))
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, raw := range oddCertificates(testenv.ID(f, "rsa1024", "lab").Cert) {
		f.Add(raw)
	}
	f.Add(testenv.ID(f, "p256", "lab").Cert.Raw)
	f.Fuzz(func(t *testing.T, raw []byte) {
		cert, err := certs.Parse(raw)
		if err != nil {
			return
		}
		checkTrueBytes(t, cert, raw)
		certs.Describe(cert)
		certs.SignedBy(cert, cert)
		if spki := certs.MarshalKey(cert.PublicKey); spki != nil && !certs.SameKey(must(certs.ParsePublicKey(spki)), cert.PublicKey) {
			t.Error("the key changes when it is written and read")
		}
	})
}
