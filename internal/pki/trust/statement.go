package trust

import (
	"crypto/x509"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// maxRepeats is how often one source may speak of one serial number. An honest one does so once or twice.
const maxRepeats = 8

// A statement is what one CRL or OCSP response says of one certificate. Its signature has not been checked.
type statement struct {
	crl      *CRL // one of these two is set
	response *Response
	carried  bool // it came with the document, and not from the caller

	period     period
	revocation *revocation // nil if the certificate is not listed
	partial    string      // why it cannot show that the certificate is good, or ""
}

func (s *statement) kind() string {
	if s.crl != nil {
		return "a CRL"
	}
	return "an OCSP response"
}

func (s *statement) signed() *certs.Signed {
	if s.crl != nil {
		return s.crl.signed
	}
	return s.response.signed
}

// revokes reports whether the certificate was revoked, or on hold, at the time judged.
func (s *statement) revokes(evidence *Evidence) bool {
	r := s.revocation
	if r == nil {
		return false
	}
	return !r.effective.After(evidence.Time) ||
		evidence.SignerChoseTime && !slices.Contains(keyStaysSecret, r.reason) ||
		evidence.seeksCompromise && (r.reason == keyCompromise || r.reason == cACompromise)
}

// A period is when a statement is current.
type period struct {
	thisUpdate time.Time
	nextUpdate time.Time // zero if there is none
	// keptSince, unless it is zero, says that the source remembers the certificates that expired then or later.
	keptSince time.Time
}

// openEndedLife is how long a statement with no nextUpdate is current. Such a
// statement says that there is always a newer one, but it takes time to fetch and use.
const openEndedLife = time.Hour

// end returns when a statement of this period goes out of date.
func (p period) end() time.Time {
	if p.nextUpdate.IsZero() {
		return p.thisUpdate.Add(openEndedLife)
	}
	return p.nextUpdate
}

// misses says why a statement of this period does not speak for cert at the time judged, or returns "".
// An earlier statement does while it is current. A later one does for as long as its issuer remembers cert.
func (p period) misses(cert *x509.Certificate, evidence *Evidence) string {
	remembered := !p.keptSince.IsZero() && !cert.NotAfter.Before(p.keptSince)
	switch {
	case p.thisUpdate.After(evidence.Now.Add(ClockSkew)):
		return "is dated " + formatTime(p.thisUpdate) + ", after the time of verifying"
	case p.thisUpdate.Before(cert.NotBefore):
		return "was issued before the certificate was valid"
	case p.thisUpdate.After(cert.NotAfter) && !remembered:
		return "was issued after the certificate had expired"
	case evidence.Time.After(p.end()):
		return "is out of date since " + formatTime(p.end())
	}
	return ""
}

// A revocation is the date and reason that an issuer gives.
type revocation struct {
	date      time.Time
	effective time.Time // the date, or an earlier invalidity date
	reason    reason
}

// backdate applies the value of an invalidityDate extension (RFC 5280 §5.3.2).
func (r *revocation) backdate(der cryptobyte.String) {
	invalid := timeOrZero(der) // zero is before every time that is judged
	if invalid.Before(r.effective) {
		r.effective = invalid
	}
}

// A reason is a CRLReason (RFC 5280 §5.3.1).
type reason int

const (
	noReason             reason = -1 // none is given
	unspecified          reason = 0
	keyCompromise        reason = 1
	cACompromise         reason = 2
	affiliationChanged   reason = 3
	superseded           reason = 4
	cessationOfOperation reason = 5
	certificateHold      reason = 6
	removeFromCRL        reason = 8
	privilegeWithdrawn   reason = 9
)

// keyStaysSecret has the reasons that do not suggest a stolen key. To give none does (RFC 3161 §4).
var keyStaysSecret = []reason{
	unspecified, affiliationChanged, superseded, cessationOfOperation, certificateHold, privilegeWithdrawn,
}

var reasonNames = map[reason]string{
	noReason: "unspecified", 0: "unspecified", 1: "keyCompromise", 2: "cACompromise", 3: "affiliationChanged",
	4: "superseded", 5: "cessationOfOperation", 6: "certificateHold", 8: "removeFromCRL", 9: "privilegeWithdrawn",
	10: "aACompromise",
}

func (r reason) String() string {
	if name, ok := reasonNames[r]; ok {
		return name
	}
	return fmt.Sprintf("reason %d", int(r))
}
