package trust

import (
	"bytes"
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// Extensions of a CRL (RFC 5280 §5.2).
var (
	oidIssuerAltName            = asn1.ObjectIdentifier{2, 5, 29, 18}
	oidCRLNumber                = asn1.ObjectIdentifier{2, 5, 29, 20}
	oidDeltaCRL                 = asn1.ObjectIdentifier{2, 5, 29, 27}
	oidIssuingDistributionPoint = asn1.ObjectIdentifier{2, 5, 29, 28}
	oidExpiredCertsOnCRL        = asn1.ObjectIdentifier{2, 5, 29, 60} // from X.509
)

// A CRL is a certificate revocation list whose signature has not been checked. It is safe for concurrent use.
//
// crypto/x509 reads no version 1 list, and spends some hundreds of bytes on each entry. This keeps eight.
type CRL struct {
	der            []byte
	signed         *certs.Signed
	issuer         certs.Name
	authorityKeyID []byte
	period         period
	scope          scope
	entries        entryIndex
	// partial says why the list cannot show that any certificate is good, or is "".
	partial string
}

var errCRL = errors.New("it is not a well-formed CRL")

// ParseCRL reads a CRL in DER, which it keeps.
func ParseCRL(der []byte) (*CRL, error) {
	signed, err := certs.ParseSigned(der)
	if err != nil || len(signed.Rest) > 0 {
		return nil, errCRL
	}
	c := &CRL{der: der, signed: signed}
	body := cryptobyte.String(signed.Body)
	var algorithm, issuer, entries cryptobyte.String
	ok := readCRLVersion(&body) &&
		body.ReadASN1Element(&algorithm, tag.SEQUENCE) && bytes.Equal(algorithm, signed.Algorithm) &&
		body.ReadASN1Element(&issuer, tag.SEQUENCE) &&
		readTime(&body, &c.period.thisUpdate) &&
		(!isTimeNext(body) || readTime(&body, &c.period.nextUpdate)) &&
		body.ReadOptionalASN1(&entries, nil, tag.SEQUENCE)
	extensions, wellFormed := readOptionalExtensions(&body, constructed(0))
	if !ok || !wellFormed || !body.Empty() {
		return nil, errCRL
	}
	c.issuer, err = certs.NormalName(issuer)
	if err != nil || !c.readExtensions(extensions) || !c.readEntries(entries) {
		return nil, errCRL
	}
	return c, nil
}

// readCRLVersion takes version 1, for which the field should be absent, or 2.
func readCRLVersion(body *cryptobyte.String) bool {
	var version uint8
	return !body.PeekASN1Tag(tag.INTEGER) || body.ReadASN1Integer(&version) && version <= 1
}

func isTimeNext(der cryptobyte.String) bool {
	return der.PeekASN1Tag(tag.UTCTime) || der.PeekASN1Tag(tag.GeneralizedTime)
}

func readTime(der *cryptobyte.String, t *time.Time) bool {
	if der.PeekASN1Tag(tag.UTCTime) {
		return der.ReadASN1UTCTime(t)
	}
	// Package cryptobyte refuses the fractions of a second that some OCSP responders write.
	var text cryptobyte.String
	if !der.ReadASN1(&text, tag.GeneralizedTime) {
		return false
	}
	parsed, err := time.Parse("20060102150405Z0700", string(text))
	*t = parsed
	return err == nil
}

// timeOrZero returns the time in an extension's value, or zero if it cannot be read.
func timeOrZero(der cryptobyte.String) (t time.Time) {
	readTime(&der, &t)
	return t
}

// readOptionalExtensions reads Extensions under an explicit tag. It refuses two of one type.
func readOptionalExtensions(der *cryptobyte.String, kind tag.Tag) ([]pkix.Extension, bool) {
	if !der.PeekASN1Tag(kind) {
		return nil, true
	}
	var contents cryptobyte.String
	if !der.ReadASN1(&contents, kind) {
		return nil, false
	}
	list, ok := certs.ParseExtensions(contents)
	seen := map[string]bool{}
	for _, e := range list {
		seen[e.Id.String()] = true
	}
	return list, ok && len(seen) == len(list)
}

func (c *CRL) readExtensions(list []pkix.Extension) bool {
	harmless := []asn1.ObjectIdentifier{oidCRLNumber, oidIssuerAltName}
	for _, e := range list {
		switch {
		case e.Id.Equal(oidIssuingDistributionPoint):
			if !c.scope.read(e.Value, c.issuer) {
				return false
			}
		case e.Id.Equal(certs.OIDAuthorityKeyID):
			fields, _ := sequenceContents(e.Value)
			fields.ReadASN1Bytes(&c.authorityKeyID, primitive(0)) // it is optional, and a hint
		case e.Id.Equal(oidExpiredCertsOnCRL):
			c.period.keptSince = timeOrZero(e.Value)
		case e.Id.Equal(oidDeltaCRL):
			c.partial = "is a delta CRL"
		case e.Critical && !slices.ContainsFunc(harmless, e.Id.Equal):
			c.partial = fmt.Sprintf("has the unknown critical extension %.64s", e.Id)
		}
	}
	return true
}

// statementsOn returns what c says of a certificate: nothing, if it is another issuer's.
func (c *CRL) statementsOn(n *node) (list []statement) {
	if c.issuer != n.issuer || c.scope.onlyAttributeCerts {
		return nil
	}
	s := statement{crl: c, period: c.period, partial: cmp.Or(c.partial, c.scope.excludes(n))}
	for _, s.revocation = range c.entries.lookup(n.cert.SerialNumber) {
		list = append(list, s)
	}
	if list == nil {
		return []statement{s}
	}
	return list
}
