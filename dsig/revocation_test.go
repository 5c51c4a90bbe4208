package dsig_test

import (
	"crypto/x509"
	"encoding/pem"
	"slices"
	"testing"

	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// twoLevels returns a signer, its CA and the root, and a document that it has signed.
func twoLevels(t *testing.T, adjustLeaf func(*x509.Certificate)) (leaf, ca, root *testenv.Identity, doc string) {
	root = testenv.Issue(t, "p256", "root", nil, testenv.AsRevokingCA)
	ca = testenv.Issue(t, "p256", "ca", root, testenv.AsRevokingCA)
	leaf = testenv.Issue(t, "p256", "lab", ca, adjustLeaf)
	signer := &dsig.Signer{Key: leaf.Key, Certificates: []*x509.Certificate{leaf.Cert, ca.Cert}, Mode: dsig.ModeStandard}
	return leaf, ca, root, sign(t, signer, `<r ID="r"/>`)
}

func TestRevocation(t *testing.T) {
	leaf, ca, root, doc := twoLevels(t, nil)
	v := &dsig.Verifier{Roots: root.Certs()}
	s := verify(t, v, doc).Signatures[0]
	if !slices.EqualFunc(s.Chain, []*x509.Certificate{leaf.Cert, ca.Cert, root.Cert}, (*x509.Certificate).Equal) || s.Statuses != nil {
		t.Errorf("got %+v", s)
	}
	v.Revocation.Require = true
	wantCauses(t, v.Revocation.AddOCSP(ca.OCSP(t, ca, leaf, ocsp.Good, nil)))
	verify(t, v, doc, dsig.ErrUnchecked)
	wantCauses(t, v.Revocation.AddCRL(pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: root.CRL(t, nil)})))
	statuses := verify(t, v, doc).Signatures[0].Statuses
	if len(statuses) != 2 || !statuses[0].Good || statuses[0].Source != "ocsp" || statuses[1].Source != "crl" {
		t.Errorf("got %+v", statuses)
	}

	later := *v
	list := root.CRL(t, nil, ca)
	wantCauses(t, later.Revocation.AddCRL(list))
	clear(list) // the caller may use its buffer again
	result, err := later.Verify([]byte(doc))
	wantCauses(t, err, dsig.ErrRevoked)
	vWantText(t, err, "CN=ca", "2020-01-01", "keyCompromise")
	if s := result.Signatures[0]; s.PublicKey != nil || s.References != nil || !dsig.Errors(err)[0].Certificate.Equal(ca.Cert) {
		t.Errorf("got %+v", s)
	}
	verify(t, v, doc)
	later.Clock = dsig.NewFakeClockAt(vYear(2019))
	verify(t, &later, doc, dsig.ErrUnchecked) // It was not revoked yet, and the sources did not exist.
	later.Revocation.Require = false
	if status := verify(t, &later, doc).Signatures[0].Statuses[1]; status.Good {
		t.Errorf("got %+v", status)
	}

	for _, err := range []error{v.Revocation.AddCRL(root.Cert.Raw), v.Revocation.AddOCSP(root.CRL(t, nil))} {
		if err == nil || len(dsig.Causes(err)) > 0 {
			t.Errorf("got %v", err)
		}
	}
}

func TestValidationContextTrust(t *testing.T) {
	validate := func(ctx dsig.ValidationContext, doc string, want ...dsig.Cause) {
		t.Helper()
		ctx.IdAttribute = "ID"
		_, err := ctx.Validate(etreeRoot(t, doc))
		wantCauses(t, err, want...)
	}
	store := func(id *testenv.Identity) dsig.X509CertificateStore {
		return &dsig.MemoryX509CertificateStore{Roots: id.Certs()}
	}
	leaf, ca, root, doc := twoLevels(t, nil)
	validate(dsig.ValidationContext{CertificateStore: store(root)}, doc, dsig.ErrUntrusted)
	validate(dsig.ValidationContext{Roots: root.Certs()}, doc)
	validate(dsig.ValidationContext{Roots: root.Certs(), Revocation: dsig.Revocation{Require: true}}, doc, dsig.ErrUnchecked)
	var revocation dsig.Revocation
	wantCauses(t, revocation.AddCRL(ca.CRL(t, nil, leaf)))
	validate(dsig.ValidationContext{Roots: root.Certs(), Revocation: revocation}, doc, dsig.ErrRevoked)
	validate(dsig.ValidationContext{CertificateStore: store(leaf), Revocation: revocation}, doc, dsig.ErrRevoked)

	leaf, _, root, doc = twoLevels(t, vDates(2001, 2002))
	validate(dsig.ValidationContext{CertificateStore: store(leaf)}, doc, dsig.ErrExpired)
	validate(dsig.ValidationContext{CertificateStore: store(leaf), AllowExpired: true}, doc)
	validate(dsig.ValidationContext{Roots: root.Certs(), AllowExpired: true}, doc, dsig.ErrExpired)

	_, _, root, doc = twoLevels(t, func(c *x509.Certificate) { c.SignatureAlgorithm = x509.ECDSAWithSHA1 })
	validate(dsig.ValidationContext{Roots: root.Certs()}, doc, dsig.ErrUnsupported)
}
