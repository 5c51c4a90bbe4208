// Package xades makes and checks signatures that last: XAdES (ETSI EN 319 132-1), with RFC 3161 timestamps and
// with the status of certificates. A portable CSR signature fits inside a baseline XAdES signature, so one
// signature binds location and context too, and other validators accept it.
//
// The package adds its rules to package dsig's types. [Options.Signer] returns a [dsig.Signer] that writes
// XAdES. [Requirement.Verifier] returns a [dsig.Verifier] that demands a [Level], and [ReportOf] says what
// each signature proved. [Extend] raises the level of a signature, or renews it, with no key.
//
// # Security Considerations
//
// A timestamp is as good as its authority, whose time decides whether a certificate had expired or been
// revoked. Trust few authorities. If an authority's key leaks after its certificate has expired, nobody revokes
// it any more, and it can forge old tokens. Level [LTA] guards against that, if it is renewed in time.
//
// Anyone can add unsigned properties to a signature, or strip them. They can supply evidence, and never trust.
//
// Verifying contacts nobody. Signing and extending contact only what [Evidence] names.
package xades

import (
	"crypto"
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
)

// A Level says what is proved of a signature, whatever form it has. Each includes those before it.
// The zero Level proves nothing.
type Level int

const (
	// B proves that the signer signed the signature's own properties, which name the certificate that verified.
	B Level = iota + 1
	// T proves, by a trusted authority's timestamp, that the signature existed at a certain time.
	// Its signer is judged as of that time.
	T
	// LT proves that no certificate below a trust anchor, of the signer or of the authority, was revoked then.
	LT
	// LTA proves, by a chain of archive timestamps, that each token existed while its authority was still valid.
	// It lasts until [Report.RenewBy], and [Extend] renews it.
	LTA
)

// String returns B, T, LT or LTA, or "none".
func (l Level) String() string {
	switch l {
	case B:
		return "B"
	case T:
		return "T"
	case LT:
		return "LT"
	case LTA:
		return "LTA"
	}
	return "none"
}

// ParseLevel reads B, T, LT or LTA, in either case.
func ParseLevel(text string) (Level, error) {
	for level := B; level <= LTA; level++ {
		if strings.EqualFold(text, level.String()) {
			return level, nil
		}
	}
	return 0, fmt.Errorf("the XAdES levels are B, T, LT and LTA, not %.20q", text)
}

func (l Level) check() error {
	if l < B || l > LTA {
		return fault.Usage("the XAdES Level must be B, T, LT or LTA")
	}
	return nil
}

// A Policy names the signature policy under which a signer signs. Its rules are not read or applied.
type Policy struct {
	// ID is a URI, or an object identifier such as 2.16.724.1.3.1.1.2.1.9.
	// If it is empty, the policy is implied by the document, and the other fields are empty too.
	ID          string
	Description string
	// URL says where the policy's document can be found. It is never fetched.
	URL string
	// Digest is the Hash of that document.
	Hash   crypto.Hash
	Digest []byte
}
