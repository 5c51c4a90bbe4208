// Package profile signs and verifies as a kind of receiver expects: it knows what to sign, where
// the signature goes, which algorithms and KeyInfo to use, and what a signature must cover.
//
// [Profile.Signer] fills in what a [dsig.Signer] leaves open, and [Profile.Verifier] adds requirements to a
// [dsig.Verifier]. A profile never widens trust: one that needs SHA-1 works only with AllowWeak.
//
// A profile is about the signature alone. It does not validate the document against a
// schema, or apply the receiver's other rules, such as a SAML assertion's audience and lifetime.
package profile

import (
	"maps"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// A Profile is the name of a receiver's rules.
type Profile string

// The profiles. The manual's page docs/profiles.md has the rules of each.
const (
	// DCC is PTB's digital calibration certificate. Its signatures are portable, and XAdES at level B.
	DCC Profile = "dcc"
	// DTE is Chile's electronic tax document. It needs an RSA key, and AllowWeak.
	DTE Profile = "dte"
	// ISO20022 is a financial message with a business application header, as in Brazil's Pix.
	ISO20022 Profile = "iso20022"
	// NFe is Brazil's electronic invoice. It needs an RSA key, and AllowWeak.
	NFe Profile = "nfe"
	// SAML is a SAML 2.0 assertion, protocol message or metadata.
	SAML Profile = "saml"
	// UBL is a UBL 2 document with a container for signatures.
	UBL Profile = "ubl"
	// WSS is a SOAP message with a WS-Security header and timestamp.
	WSS Profile = "wss"
)

// All returns the profiles, in the order of their names.
func All() []Profile { return slices.Sorted(maps.Keys(table)) }

func (p Profile) rules() (*rules, error) {
	r, known := table[p]
	if !known {
		return nil, fault.Usage("there is no profile %.40q; the profiles are %v", p, All())
	}
	return r, nil
}
