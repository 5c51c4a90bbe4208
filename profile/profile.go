// Package profile signs and verifies as a kind of receiver expects: it knows what to sign, where
// the signature goes, which algorithms and KeyInfo to use, and what a signature must cover.
//
// A profile is a small YAML file. Those that [All] lists are built in, and [Load] reads your own.
// The manual's page docs/profiles.md describes both.
//
// [Profile.Signer] fills in what a [dsig.Signer] leaves open, and [Profile.Verifier] adds requirements to a
// [dsig.Verifier]. A profile never widens trust: one that needs SHA-1 works only with AllowWeak.
//
// A profile is about the signature alone. It does not validate the document against a
// schema, or apply the receiver's other rules, such as a SAML assertion's audience and lifetime.
package profile

import "github.com/xmlcsr/xmlcsr/xades"

// A Profile names a receiver's rules. It is one of [All], such as Profile("facturae"), or comes from [Load].
type Profile string

// Some of the built-in profiles.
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
	// UBL is a UBL 2 document, whose signatures stand in an extension.
	UBL Profile = "ubl"
	// WSS is a SOAP message with a WS-Security header and timestamp.
	WSS Profile = "wss"
)

// A Description says what a profile is.
type Description struct {
	// Receiver names the receiver or the format, in a few words.
	Receiver string
	// Text is the profile's file.
	Text string
	// XAdES has the options that the profile signs with. The Level is zero if it makes no XAdES signature by itself.
	XAdES xades.Options
}

// Describe returns the profile's description.
func (p Profile) Describe() (Description, error) {
	r, err := p.rules()
	if err != nil {
		return Description{}, err
	}
	return Description{Receiver: r.Receiver, Text: r.text, XAdES: r.XAdES.fill(xades.Options{})}, nil
}
