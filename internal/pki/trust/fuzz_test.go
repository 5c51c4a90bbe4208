package trust_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"testing"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// fuzzSource has the fuzzer write the body of a CRL or response. Signed by the issuer, it may say
// anything. Signed by a stranger, or not wrapped at all, it must say nothing.
func fuzzSource(f *testing.F, root, leaf *identity, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(certs.Sequence(seed)[0].FullBytes)
	}
	stranger := issueCA(f, "root", nil)
	f.Fuzz(func(t *testing.T, body []byte) {
		_, _ = accept(t, under(root), carrying(signedBy(root, body)), leaf)
		signer, err := accept(t, under(root), carrying(body, signedBy(stranger, body)), leaf)
		if err != nil || signer.Statuses[0].State != trust.Unknown {
			t.Errorf("a stranger's word counts: %v", err)
		}
	})
}

func FuzzCRL(f *testing.F) {
	root := issueCA(f, "root", nil)
	point := fullName(uriName("http://crl.example/"))
	leaf := issue(f, "lab", root, distributionPoints(sequence(point)))
	fuzzSource(f, root, leaf,
		root.CRL(f, crlWith(scoped(point, text(1, "\xff"))), leaf, root),
		crlOf(root, sequence(entryOf("\x01", standard(29, true, sequence(field(4, root.Cert.RawSubject)))))),
		facts{year(2024), year(2026), year(2030), ocsp.KeyCompromise, invalidSince(year(2020))}.asCRL(f, root, leaf))
}

func FuzzResponse(f *testing.F) {
	root := issueCA(f, "root", nil)
	leaf := issue(f, "lab", root)
	fuzzSource(f, root, leaf, replyBy(root, root, leaf, nil), replyBy(root, root, leaf, func(r *reply) {
		r.responder = field(1, root.Cert.RawSubject)
		r.status = field(1, generalized("20200101000000Z"), field(0, []byte{10, 1, 1}))
		r.extensions = field(1, marshal([]pkix.Extension{unknownExtension}))
	}))
}

// FuzzNames holds any names against any constraints. No name may pass a CA that permits some subtrees and another that excludes them.
func FuzzNames(f *testing.F) {
	for _, pair := range [][2][]byte{
		{dnsName(".example"), dnsName("a.example")}, {emailName("a@example"), emailName("a@example")},
		{uriName("example"), uriName("http://example/")}, {ipName(1, 2, 3, 4, 255, 0, 0, 0), ipName(1, 1, 1, 1)},
		{dirName(pkix.Name{CommonName: "a"}), dirName(pkix.Name{CommonName: "A"})},
	} {
		f.Add(pair[0], pair[1])
	}
	root := testenv.Issue(f, "p256", "root", nil, testenv.AsCA)
	leaf := issue(f, "", root)
	f.Fuzz(func(t *testing.T, base, name []byte) {
		if len(base) == 0 || len(name) == 0 || base[0] != name[0] {
			return
		}
		// Only the fields of the certificates change, so their signatures still hold.
		signer := posingAs(leaf, func(c *x509.Certificate) {
			c.Extensions = []pkix.Extension{standard(17, false, sequence(name))}
		})
		passes := func(kind int) bool {
			anchor := posingAs(root, func(c *x509.Certificate) {
				c.Extensions = []pkix.Extension{standard(30, true, sequence(field(kind, sequence(base))))}
			})
			_, err := accept(t, under(anchor), now, signer)
			return err == nil
		}
		if passes(permitted) && passes(excluded) {
			t.Error("the name is both inside and outside")
		}
	})
}
