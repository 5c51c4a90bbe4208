package dsig

import (
	"crypto/x509"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
)

// Revocation holds the CRLs and OCSP responses in which certificates are looked up. Nothing is
// fetched. A signer or CA that one of them shows to be revoked fails with [ErrRevoked].
//
// Each source is read once, when it is added, and copies of a Revocation share it: fill one for all
// your documents. Adding to a copy leaves the others as they are. docs/trust.md has the rules.
type Revocation struct {
	// Require fails a signature with [ErrUnchecked] unless every certificate below the root has a
	// usable status. A pinned certificate must then lead to one of the Roots too, and a bare key fails.
	Require bool

	hiddenSources
}

// hiddenSources lets packages workflow and xades read the sources.
type hiddenSources = hidden.Field[trust.Sources]

// AddCRL adds one CRL in DER, or any number in PEM. Whether its issuer signed it is checked when it is used.
func (r *Revocation) AddCRL(data []byte) error {
	crls, err := trust.ParseCRLs(data)
	if err != nil {
		return fault.Usage("the CRL cannot be read: %v", err)
	}
	r.add(trust.Sources{CRLs: crls})
	return nil
}

// AddOCSP adds one OCSP response in DER, or any number in PEM. Who signed it is checked when it is used.
func (r *Revocation) AddOCSP(data []byte) error {
	responses, err := trust.ParseResponses(data)
	if err != nil {
		return fault.Usage("the OCSP response cannot be read: %v", err)
	}
	r.add(trust.Sources{Responses: responses})
	return nil
}

// AddResponderCAs trusts the OCSP responders under these CAs, or among these certificates, to answer for any
// issuer. Without them a responder must be certified by the issuer that it answers for. Either way it needs
// the OCSPSigning key usage. They are trusted for nothing else.
func (r *Revocation) AddResponderCAs(cas ...*x509.Certificate) {
	r.add(trust.Sources{ResponderCAs: cas})
}

// AddIntermediates adds certificates that a signature or a timestamp leaves out of its chain. They are not trusted.
func (r *Revocation) AddIntermediates(certificates ...*x509.Certificate) {
	r.add(trust.Sources{Intermediates: certificates})
}

// Add adds all that other holds and demands.
func (r *Revocation) Add(other Revocation) {
	r.Require = r.Require || other.Require
	r.add(hidden.Get(&other))
}

func (r *Revocation) add(sources trust.Sources) { hidden.Set(r, hidden.Get(r).With(sources)) }

// A CertificateStatus says what is known of one certificate of a trusted signer. One that is revoked is not trusted.
type CertificateStatus struct {
	Certificate *x509.Certificate
	// Good is set if a usable source shows that it was not revoked at the time judged.
	Good bool
	// Source is "crl" or "ocsp" if Good is set, and ThisUpdate is the date of that source: the newest that
	// is usable. If that is before the time judged, the source would miss a revocation in between.
	Source     string
	ThisUpdate time.Time
	// RevokedAt and Reason, such as "keyCompromise", are set if it was revoked after the time judged.
	RevokedAt time.Time
	Reason    string
	// Why says in words why Good is not set.
	Why string
}
