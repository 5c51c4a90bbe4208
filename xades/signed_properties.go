package xades

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/qualified"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// checkSigned decides level B, for a signature that has a signer and properties.
func (q *qualifiedSignature) checkSigned() error {
	typed := qualified.References(q.signature)
	switch {
	case !q.qualifying.HasSigned:
		return errNotXAdES("has no SignedProperties")
	case len(typed) != 1:
		return errNotXAdES("does not have exactly one reference of the SignedProperties Type")
	case !typed[0].Holds():
		return nil // That reference fails the signature, and has the better message.
	case qualified.SignedProperties(q.signature) == nil:
		return fault.New(fault.Policy,
			"the reference %.200q does not cover all of the signature's own SignedProperties",
			typed[0].Syntax.URI)
	case !q.isTarget():
		return fault.New(fault.Policy,
			"the QualifyingProperties are for the signature %.200q, and this one's Id is %.200q",
			q.qualifying.Target, q.signature.ID)
	}
	signed, err := q.readSigned()
	if err != nil {
		return err
	}
	if err := q.checkSigningCertificate(signed.SigningCertificates); err != nil {
		return err
	}
	q.signed = &signed
	return nil
}

// readSigned reads the properties from the octets that were digested, and never from the document.
func (q *qualifiedSignature) readSigned() (properties.Signed, error) {
	if q.signedOctets == nil {
		if err := q.requestSignedOctets(); err != nil {
			return properties.Signed{}, err
		}
	}
	octets, err := q.signedOctets()
	if err != nil {
		return properties.Signed{}, err
	}
	root, err := q.doc.ParseOctets(octets)
	if err != nil {
		return properties.Signed{}, fault.Classify(err, fault.Malformed)
	}
	return properties.ReadSigned(root)
}

// requestSignedOctets serves all the signatures of the document in at most one pass.
func (v *validation) requestSignedOctets() error {
	for _, q := range v.signatures {
		if g := qualified.SignedProperties(q.signature); g != nil {
			q.signedOctets = g.Reference().Input.RequestOctets(v.doc.Scanner)
		}
	}
	return fault.Unreadable(v.doc.Scanner.Run())
}

// isTarget reports whether the properties name this signature. Some writers leave out the "#".
func (q *qualifiedSignature) isTarget() bool {
	id := q.signature.ID
	target := q.qualifying.Target
	if target == id || target == "#"+id {
		return true
	}
	named, err := locate.ParseLocator(target)
	return err == nil && named.Key == locate.ID(id).Key
}

// checkSigningCertificate refuses a signature whose properties name another certificate than the one that verified.
// Without it, a second certificate for the same key could be put in the first one's place.
func (q *qualifiedSignature) checkSigningCertificate(lists [][]properties.Digest) error {
	if len(lists) == 0 {
		return errNotXAdES("does not name its signer's certificate in a SigningCertificate property")
	}
	candidates := q.signersCertificates()
	if i := slices.IndexFunc(candidates, namedByAll(lists)); i >= 0 {
		q.signingCertificate = candidates[i]
		return nil
	}
	switch {
	case slices.ContainsFunc(lists, func(list []properties.Digest) bool { return list[0].Hash == 0 }):
		return fault.New(fault.Unsupported, "the DigestMethod in SigningCertificate is not supported")
	case len(candidates) == 0:
		err := fault.New(fault.Signature,
			"the signer's key is pinned without a certificate, and the signature carries none")
		return fault.WithHint(err, "pin the certificate that SigningCertificate names")
	}
	err := fault.New(fault.Signature, "SigningCertificate names another certificate than the one that verified, %s",
		certs.Describe(candidates[0]))
	err.Certificate = candidates[0]
	return err
}

// signersCertificates returns the certificate that verified. For a key that
// is pinned without one, it returns those that the signature carries for that key.
func (q *qualifiedSignature) signersCertificates() []*x509.Certificate {
	signer := q.signature.Signer
	if signer.Certificate != nil {
		return []*x509.Certificate{signer.Certificate}
	}
	return slices.DeleteFunc(certificatesOf(q.carried), func(cert *x509.Certificate) bool {
		return !certs.SameKey(certs.PublicKey(cert), signer.PublicKey)
	})
}

// namedByAll returns the test whether each form of SigningCertificate names a certificate. There must be one.
func namedByAll(lists [][]properties.Digest) func(*x509.Certificate) bool {
	return func(cert *x509.Certificate) bool {
		omits := func(list []properties.Digest) bool { return !names(list, cert) }
		return len(lists) > 0 && !slices.ContainsFunc(lists, omits)
	}
}

// names reports whether one of the digests is cert's. SHA-1 may serve here, as a mere name.
func names(digests []properties.Digest, cert *x509.Certificate) bool {
	sums := map[crypto.Hash][]byte{}
	return slices.ContainsFunc(digests, func(d properties.Digest) bool {
		if d.Hash == 0 {
			return false
		}
		if sums[d.Hash] == nil {
			sums[d.Hash] = certs.Sum(d.Hash, cert.Raw)
		}
		return bytes.Equal(d.Value, sums[d.Hash])
	})
}
