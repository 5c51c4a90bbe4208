// Package certs reads the X.509 certificates that are in use, and holds the
// rules by which every package judges them.
package certs

import (
	"bytes"
	"crypto/x509"
	"encoding/asn1"
	"math/big"
	"slices"
)

// Parse is [x509.ParseCertificate], but it also takes a negative
// serial number, as RFC 5280, section 4.1.2.2, advises. Such certificates are
// in use, and a library cannot set the GODEBUG option that admits them.
func Parse(der []byte) (*x509.Certificate, error) {
	cert, refusal := x509.ParseCertificate(der)
	if refusal == nil {
		return cert, nil
	}
	// Parse a copy with a positive serial number, then put the true bytes back.
	// Raw values point into the copy.
	patched := bytes.Clone(der)
	parts := Sequence(patched)
	if len(parts) == 0 {
		return nil, refusal
	}
	fields := Sequence(parts[0].FullBytes)
	i := slices.IndexFunc(fields, func(f asn1.RawValue) bool { return f.Class == asn1.ClassUniversal })
	if i < 0 {
		return nil, refusal
	}
	var serial *big.Int
	if _, err := asn1.Unmarshal(fields[i].FullBytes, &serial); err != nil || serial.Sign() >= 0 {
		return nil, refusal
	}
	signed := bytes.Clone(parts[0].FullBytes)
	fields[i].Bytes[0] = 1
	cert, err := x509.ParseCertificate(patched)
	if err != nil {
		return nil, err
	}
	cert.Raw, cert.RawTBSCertificate, cert.SerialNumber = der, signed, serial
	return cert, nil
}

// Sequence returns the fields of a DER sequence, or none.
func Sequence(der []byte) (fields []asn1.RawValue) {
	if rest, err := asn1.Unmarshal(der, &fields); err != nil || len(rest) > 0 {
		return nil
	}
	return fields
}
