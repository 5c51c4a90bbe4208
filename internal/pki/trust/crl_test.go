package trust_test

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

func crlWith(extensions ...pkix.Extension) func(*x509.RevocationList) {
	return func(crl *x509.RevocationList) { crl.ExtraExtensions = extensions }
}

func scoped(fields ...[]byte) pkix.Extension { return standard(28, true, sequence(fields...)) }

func fullName(names ...[]byte) []byte { return field(0, field(0, names...)) }

func distributionPoints(points ...[]byte) adjust {
	return with(standard(31, false, sequence(points...)))
}

func TestScope(t *testing.T) {
	root := issueCA(t, "root", nil)
	here, there := uriName("http://crl.example/1"), uriName("http://crl.example/2")
	rdn := sequence(marshal(asn1.ObjectIdentifier{2, 5, 4, 3}), marshal("part"))
	relative := field(0, field(1, rdn))
	absolute := field(4, sequence(root.Cert.RawSubject[2:], der(tag.SET, rdn)))
	reasons := "\x06\x40"
	signingCA := all(testenv.AsCA, usage(0))
	for name, c := range map[string]struct {
		crl   pkix.Extension
		leaf  adjust
		words string // why it is not good
	}{
		"no limit":                 {scoped(), nil, ""},
		"users, for a user":        {scoped(text(1, "\xff")), nil, ""},
		"users, for a CA":          {scoped(text(1, "\xff")), signingCA, "does not cover CAs"},
		"CAs, for a CA":            {scoped(text(2, "\xff")), signingCA, ""},
		"CAs, for a user":          {scoped(text(2, "\xff")), nil, "only CAs"},
		"a flag that is false":     {scoped(text(2, "\x00")), nil, ""},
		"some reasons":             {scoped(text(3, reasons)), nil, "some reasons"},
		"indirect":                 {scoped(text(4, "\xff")), nil, "indirect"},
		"delta":                    {standard(27, false, marshal(1)), nil, "delta"},
		"unknown and critical":     {unknownExtension, nil, "1.2.3.4"},
		"unknown":                  {standard(99, false, marshal(1)), nil, ""},
		"a critical name":          {standard(18, true, sequence(here)), nil, ""},
		"its point":                {scoped(fullName(dnsName("x"), here)), distributionPoints(sequence(fullName(there)), sequence(fullName(here))), ""},
		"another point":            {scoped(fullName(here)), distributionPoints(sequence(fullName(there))), "another distribution point"},
		"a point it does not name": {scoped(fullName(here)), nil, "another distribution point"},
		"a point with no name":     {scoped(fullName()), nil, "another distribution point"},
		"a point for some reasons": {scoped(fullName(here)), distributionPoints(sequence(fullName(here), text(1, reasons))), "another"},
		"a damaged point":          {scoped(fullName(here)), distributionPoints(sequence(field(0, field(0, here, asn1.NullBytes)))), "another"},
		"a point of another's":     {scoped(fullName(here)), distributionPoints(sequence(fullName(here), field(2, there))), "another"},
		"the issuer's name":        {scoped(fullName(field(4, root.Cert.RawSubject))), nil, ""},
		"a relative name":          {scoped(relative), distributionPoints(sequence(fullName(absolute))), ""},
		"a relative name in it":    {scoped(fullName(absolute)), distributionPoints(sequence(relative)), ""},
		"another relative name":    {scoped(relative), nil, "another distribution point"},
	} {
		t.Run(name, func(t *testing.T) {
			leaf := reissue(t, issue(t, "lab", root), root, c.leaf)
			state := trust.Unknown
			if c.words == "" {
				state = trust.Good
			}
			wantState(t, state, c.words, root, leaf, root.CRL(t, crlWith(c.crl)))
			wantState(t, trust.Revoked, "", root, leaf, root.CRL(t, crlWith(c.crl), leaf))
		})
	}
	// Attribute certificates have serial numbers of their own.
	leaf := issue(t, "lab", root)
	wantState(t, trust.Unknown, "no CRL", root, leaf, root.CRL(t, crlWith(scoped(text(5, "\xff"))), leaf))
}

func TestWhoMaySignACRL(t *testing.T) {
	root := issueCA(t, "root", nil)
	leaf := issue(t, "lab", root)
	forger := issueCA(t, "root", nil)
	wantState(t, trust.Unknown, "a CRL for it is not signed by its issuer", root, leaf, forger.CRL(t, nil))
	wantState(t, trust.Unknown, "not signed by its issuer", root, leaf, forger.CRL(t, nil, leaf))
	renamed := posingAs(root, func(c *x509.Certificate) { c.RawSubject = leaf.Cert.RawSubject })
	wantState(t, trust.Unknown, "no CRL", root, leaf, renamed.CRL(t, nil, leaf))

	// A key that may not sign CRLs, or signs weakly, can still revoke.
	barred := reissue(t, root, nil, usage(x509.KeyUsageCertSign))
	wantState(t, trust.Unknown, "does not allow signing CRLs", barred, leaf, root.CRL(t, nil))
	wantState(t, trust.Revoked, "", barred, leaf, root.CRL(t, nil, leaf))
	sha1 := func(crl *x509.RevocationList) { crl.SignatureAlgorithm = x509.ECDSAWithSHA1 }
	wantState(t, trust.Unknown, "SHA-1 is too weak", root, leaf, root.CRL(t, sha1))
	wantState(t, trust.Revoked, "", root, leaf, root.CRL(t, sha1, leaf))
	weak := requiring(supplying(under(root), root.CRL(t, sha1)))
	weak.AllowWeak = true
	want(t, accepted)(accept(t, weak, now, leaf))
	unknown := bytes.ReplaceAll(root.CRL(t, nil), ecdsaWithSHA256, append(slices.Clone(ecdsaWithSHA256[:11]), 99))
	wantState(t, trust.Unknown, "is not supported", root, leaf, unknown)

	// After a change of key, either may sign. A CA further up may not.
	newKey := issueCA(t, "root", root)
	want(t, accepted)(accept(t, requiring(supplying(under(root), root.CRL(t, nil))), now, issue(t, "lab", newKey), newKey))
	ca := issueCA(t, "ca", root)
	usurper := posingAs(root, func(c *x509.Certificate) { c.RawSubject = ca.Cert.RawSubject })
	config := requiring(supplying(under(root), root.CRL(t, nil), usurper.CRL(t, nil)))
	want(t, fault.Unchecked)(accept(t, config, now, issue(t, "lab", ca), ca))
}

// crlOf returns a version 1 list of root's, with these fields after its dates.
func crlOf(root *identity, rest ...[]byte) []byte {
	return signedBy(root, sequence(ecdsaWithSHA256, root.Cert.RawSubject, marshal(year(2024)), marshal(year(2060)), slices.Concat(rest...)))
}

func entryOf(serial string, extensions ...pkix.Extension) []byte {
	fields := [][]byte{der(tag.INTEGER, []byte(serial)), marshal(year(2020))}
	if extensions != nil {
		fields = append(fields, marshal(extensions))
	}
	return sequence(fields...)
}

func TestEntries(t *testing.T) {
	root := issueCA(t, "root", nil)
	numbered := func(serial string) *identity {
		return rebuilt(issue(t, "lab", root), root, func(fields [][]byte) [][]byte {
			fields[1] = der(tag.INTEGER, []byte(serial))
			return fields
		})
	}
	listing := func(entries ...[]byte) []byte { return crlOf(root, sequence(entries...)) }
	for _, c := range []struct {
		certificate, entry string
		state              trust.State
	}{
		{"\x01", "\x01", trust.Revoked}, {"\x01", "\x02", trust.Good}, {"\x00", "\x00", trust.Revoked},
		{"\xff", "\xff", trust.Revoked}, {"\xff", "\x00\xff", trust.Good}, {"\x00\x80", "\x80", trust.Good},
		{"\x7f", "\xff\x7f", trust.Good}, {"\xff\x7f", "\xff\x7f", trust.Revoked}, {"\x00\x80", "\x00\x80", trust.Revoked},
		{"\x7f", "\x00\x00\x7f", trust.Revoked}, {"\x80", "\xff\x80", trust.Revoked}, {"\x00\x01", "\x01", trust.Revoked},
	} {
		t.Run(fmt.Sprintf("%x in %x", c.certificate, c.entry), func(t *testing.T) {
			wantState(t, c.state, "", root, numbered(c.certificate), listing(entryOf("\x33"), entryOf(c.entry), entryOf("\x44")))
		})
	}
	leaf := numbered("\x01")
	issuedBy := func(id *identity) pkix.Extension { return standard(29, true, sequence(field(4, id.Cert.RawSubject))) }
	wantState(t, trust.Good, "", root, leaf, crlOf(root))
	wantState(t, trust.Good, "", root, leaf, listing(entryOf("\x01", standard(21, false, marshal(asn1.Enumerated(8))))))
	wantState(t, trust.Good, "", root, leaf, listing(entryOf("\x02", standard(23, true, marshal(1)))))
	wantState(t, trust.Unknown, "unknown critical", root, leaf, listing(entryOf("\x02", unknownExtension, standard(99, false, nil))))
	wantState(t, trust.Unknown, "indirect", root, leaf, listing(entryOf("\x02", issuedBy(leaf)), entryOf("\x01")))
	wantState(t, trust.Revoked, "", root, leaf, listing(entryOf("\x02", issuedBy(leaf)), entryOf("\x01", issuedBy(root))))
	// Of two entries the earlier counts, and a date that cannot be read is long ago.
	later := sequence(marshal(1), marshal(year(2040)))
	wantState(t, trust.Revoked, "", root, leaf, listing(later, entryOf("\x01"), later))
	wantState(t, trust.Revoked, "", root, leaf, listing(sequence(marshal(1), der(tag.UTCTime, []byte("soon")))))
	wantState(t, trust.Revoked, "", root, leaf, listing(slices.Repeat(later, 7), entryOf("\x01")))
}

func TestLongList(t *testing.T) {
	root := issueCA(t, "root", nil)
	var entries [][]byte
	for i := range 2000 {
		entries = append(entries, sequence(marshal(2*i), marshal(year(2020))))
	}
	config := requiring(supplying(under(root), crlOf(root, sequence(entries...))))
	leaf := issue(t, "lab", root)
	for _, serial := range []int64{0, 1, 2, 127, 128, 1999, 2000, 3998, 3999, 4000} {
		cause := accepted
		if serial%2 == 0 && serial < 4000 {
			cause = fault.Revoked
		}
		want(t, cause)(accept(t, config, now, reissue(t, leaf, root, func(c *x509.Certificate) { c.SerialNumber = big.NewInt(serial) })))
	}
}

func TestMalformedCRLs(t *testing.T) {
	root := issueCA(t, "root", nil)
	name, date, null := root.Cert.RawSubject, marshal(year(2024)), asn1.NullBytes
	extended := func(extensions ...pkix.Extension) []byte { return crlOf(root, field(0, marshal(extensions))) }
	entry := func(fields ...[]byte) []byte { return crlOf(root, sequence(sequence(fields...))) }
	entryWith := func(e pkix.Extension) []byte { return crlOf(root, sequence(entryOf("\x01", e))) }
	for what, list := range map[string][]byte{
		"nothing":                  nil,
		"a certificate":            root.Cert.Raw,
		"bytes after it":           append(crlOf(root), 0),
		"a field after the value":  signedBy(root, sequence(ecdsaWithSHA256, name, date), null),
		"version 3":                signedBy(root, sequence(marshal(2), ecdsaWithSHA256, name, date)),
		"two algorithms":           signedBy(root, sequence(sequence(null), name, date)),
		"a bad name":               signedBy(root, sequence(ecdsaWithSHA256, sequence(null), date)),
		"no date":                  signedBy(root, sequence(ecdsaWithSHA256, name)),
		"a bad date":               signedBy(root, sequence(ecdsaWithSHA256, name, der(tag.GeneralizedTime, []byte("now")))),
		"a bad next date":          signedBy(root, sequence(ecdsaWithSHA256, name, date, der(tag.UTCTime, []byte("soon")))),
		"an unknown field":         crlOf(root, null),
		"bad extensions":           crlOf(root, field(0, null)),
		"two scopes":               extended(scoped(text(2, "\xff")), scoped()),
		"a scope that is none":     extended(standard(28, true, null)),
		"an unknown limit":         extended(scoped(text(6, "\xff"))),
		"an empty second flag":     extended(scoped(text(2, ""))),
		"an empty fourth flag":     extended(scoped(text(4, ""))),
		"an empty fifth flag":      extended(scoped(text(5, ""))),
		"a bad critical flag":      entry(marshal(1), date, sequence(sequence(policyOID(1), der(tag.BOOLEAN), marshal([]byte{})))),
		"an empty version":         signedBy(root, sequence(der(tag.INTEGER), ecdsaWithSHA256, name, date)),
		"an empty flag":            extended(scoped(text(1, ""))),
		"a bad point":              extended(scoped(fullName(null))),
		"an empty point":           extended(scoped(field(0))),
		"two points":               extended(scoped(field(0, field(0), field(0)))),
		"a point of the wrong tag": extended(scoped(field(0, text(0, "")))),
		"a third kind of point":    extended(scoped(field(0, field(2)))),
		"a bad relative name":      extended(scoped(field(0, field(1, null)))),
		"one entry many times":     crlOf(root, sequence(slices.Repeat(entryOf("\x01"), 9))),
		"an empty serial number":   entry(der(tag.INTEGER), date),
		"an entry with no date":    entry(marshal(1), null),
		"more in an entry":         entry(marshal(1), date, null),
		"a bad entry extension":    entry(marshal(1), date, sequence(null)),
		"more in an extension":     entry(marshal(1), date, sequence(sequence(policyOID(1), marshal([]byte{}), null))),
		"a bad reason":             entryWith(standard(21, false, null)),
		"an empty issuer":          entryWith(standard(29, true, nil)),
		"an issuer that is none":   entryWith(standard(29, true, null)),
		"an issuer of no known id": entryWith(standard(29, true, sequence(null))),
	} {
		if _, err := trust.ParseCRL(list); err == nil {
			t.Errorf("%s is taken", what)
		}
	}
}

func TestFiles(t *testing.T) {
	root := issueCA(t, "-----BEGIN X509 CRL-----", nil)
	crl := root.CRL(t, nil)
	armour := func(label string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
	}
	one := armour("X509 CRL", crl)
	for file, count := range map[string]int{string(crl): 1, one: 1, "a comment\n" + one + one: 2} {
		if list, err := trust.ParseCRLs([]byte(file)); len(list) != count {
			t.Errorf("%d lists, not %d: %v", len(list), count, err)
		}
	}
	for file, words := range map[string]string{
		"":                                      "not a well-formed CRL",
		one + armour("CERTIFICATE", crl):        `"CERTIFICATE"`,
		one + armour("X509 CRL", crl[1:]):       "block 2",
		one + one[:100]:                         "cut short",
		strings.Replace(one, "M", "!", 1) + one: "damaged",
	} {
		if _, err := trust.ParseCRLs([]byte(file)); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("want %q, got %v", words, err)
		}
	}
	response := root.OCSP(t, root, root, 0, nil)
	for _, file := range []string{string(response), armour("OCSP RESPONSE", response)} {
		if list, err := trust.ParseResponses([]byte(file)); len(list) != 1 {
			t.Error(err)
		}
	}
}
