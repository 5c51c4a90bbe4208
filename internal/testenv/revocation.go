package testenv

import (
	"crypto/rand"
	"crypto/x509"
	"math/big"
	"testing"
	"time"

	"golang.org/x/crypto/ocsp"
)

// RevocationDate is when the certificates of [Identity.CRL] and [Identity.OCSP] were revoked.
var RevocationDate = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// CRL returns a list of id's in DER, current from 2021 to 2100, that revokes the given
// certificates for key compromise. If adjust is set, it may change the template.
func (id *Identity) CRL(t testing.TB, adjust func(*x509.RevocationList), revoked ...*Identity) []byte {
	t.Helper()
	template := &x509.RevocationList{
		Number:     big.NewInt(1),
		ThisUpdate: RevocationDate.AddDate(1, 0, 0),
		NextUpdate: RevocationDate.AddDate(80, 0, 0),
	}
	for _, other := range revoked {
		template.RevokedCertificateEntries = append(template.RevokedCertificateEntries, x509.RevocationListEntry{
			SerialNumber: other.Cert.SerialNumber, RevocationTime: RevocationDate, ReasonCode: ocsp.KeyCompromise,
		})
	}
	if adjust != nil {
		adjust(template)
	}
	issuer := *id.Cert // crypto/x509 would refuse to make the lists that tests must see refused
	issuer.KeyUsage |= x509.KeyUsageCRLSign
	der, err := x509.CreateRevocationList(rand.Reader, template, &issuer, id.Key)
	if err != nil {
		t.Fatal(err)
	}
	return der
}

// OCSP returns a response signed by id, current from 2021 to 2100, that gives issuer's certificate for
// subject a status such as ocsp.Good. It carries id's certificate unless id is the issuer.
func (id *Identity) OCSP(t testing.TB, issuer, subject *Identity, status int, adjust func(*ocsp.Response)) []byte {
	t.Helper()
	template := ocsp.Response{
		Status: status, SerialNumber: subject.Cert.SerialNumber,
		ThisUpdate: RevocationDate.AddDate(1, 0, 0), NextUpdate: RevocationDate.AddDate(80, 0, 0),
		RevokedAt: RevocationDate, RevocationReason: ocsp.KeyCompromise,
	}
	if id != issuer {
		template.Certificate = id.Cert
	}
	if adjust != nil {
		adjust(&template)
	}
	der, err := ocsp.CreateResponse(issuer.Cert, id.Cert, template, id.Key)
	if err != nil {
		t.Fatal(err)
	}
	return der
}

// AsRevokingCA is an adjust for Issue: a CA that may also sign CRLs.
func AsRevokingCA(c *x509.Certificate) {
	AsCA(c)
	c.KeyUsage |= x509.KeyUsageCRLSign
}
