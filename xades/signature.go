package xades

import (
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// A qualifiedSignature is one signature under a Requirement. It is a [verify.SignatureExtension]:
// Evidence reads the unsigned properties before the signer is judged, and Check the signed ones afterwards.
type qualifiedSignature struct {
	*validation
	signature *verify.Signature
	found     *foundProperties // nil if it has none

	// Evidence sets these.
	qualifying properties.Qualifying
	carried    properties.Values // all that the signature holds, in its KeyInfo, properties and tokens
	value      signatureValue
	proof      *proof  // nil if no time is proven
	revoked    []stamp // those before the proof whose authorities are revoked
	unsound    error   // why one of the timestamps is not sound
	unmet      error   // what Evidence found wrong, for Check to report

	// Check sets these.
	signedOctets       func() ([]byte, error)
	signed             *properties.Signed // nil unless level B holds
	signingCertificate *x509.Certificate  // the one that signed names
	archives           []archiveToken
	unreadArchive      error     // why one of the archive timestamps cannot be read
	renewBy            time.Time // zero unless level LTA was demanded, and they protect the proof

	fetched properties.Values // not in the signature; see startRenewal
}

// A signatureValue is what a new timestamp needs to know of the ds:SignatureValue element.
type signatureValue struct {
	id        string
	canonical []byte // under properties.TimestampMethod
}

// Evidence returns only fatal errors, so that the signer is judged, and named, whatever the properties lack.
func (q *qualifiedSignature) Evidence() (trust.Evidence, error) {
	q.unmet = q.readUnsigned()
	if q.unmet == nil {
		q.unmet = q.proveTime()
	}
	if fault.IsFatal(q.unmet) {
		return trust.Evidence{}, q.unmet
	}
	evidence := evidenceOf(q.carried, q.opts.Now)
	evidence.Names = namedByAll(q.qualifying.SigningCertificates)
	if q.proof != nil {
		evidence.Time = q.proof.token.Time
		evidence.RequireStatus = q.Level >= LT // With no proof, level LT has failed already.
	}
	return evidence, nil
}

func (q *qualifiedSignature) readUnsigned() error {
	if q.found == nil {
		return errNotXAdES("has no XAdES properties")
	}
	if q.found.count > 1 {
		return fault.New(fault.Malformed, "the signature has %d QualifyingProperties, and may have one", q.found.count)
	}
	qualifying, err := properties.ReadQualifying(q.found.element)
	if err != nil {
		return err
	}
	parts := q.signature.Syntax
	claim, err := keyinfo.Read(parts.KeyInfo, q.doc.Index.Tokens, q.doc.Limits.Keys, q.doc.Scanner.Budget.Charge)
	if err != nil {
		return err
	}
	inKeyInfo := properties.StatusInKeyInfo(parts.KeyInfo)
	inKeyInfo.Certificates = claim.Certificates
	if err := q.carry(qualifying.Unsigned.Values.Join(inKeyInfo)); err != nil {
		return err
	}
	if err := q.carryTokens(slices.Concat(qualifying.Unsigned.Timestamps, qualifying.Unsigned.Archives)); err != nil {
		return err
	}
	q.qualifying = qualifying
	q.value.id, _ = syntax.Attr(parts.Value, "Id")
	q.value.canonical, err = q.doc.Canonical(parts.Value, properties.TimestampMethod)
	return err
}

// carry adds to the evidence, within Limits.Keys.
func (q *qualifiedSignature) carry(values properties.Values) error {
	q.carried = q.carried.Join(values)
	return limit.Check(q.carried.Count(), q.doc.Limits.Keys, "Keys",
		"certificates, CRLs and OCSP responses in one signature")
}

// carryTokens adds what came with the tokens, before anybody is judged.
// A token does not sign that, so it counts whether or not the token does.
func (q *qualifiedSignature) carryTokens(list []properties.Timestamp) error {
	for _, listed := range list {
		token, err := timestamp.Parse(listed.Token)
		if err != nil {
			continue // It is reported at a level that needs it.
		}
		if err := q.carry(valuesOf(token).Without(q.carried)); err != nil {
			return err
		}
	}
	return nil
}

func errNotXAdES(reason string) error {
	return fault.WithRemedy(fault.New(fault.Policy, "XAdES is required, and the signature %s", reason), fault.SignXAdES)
}

// evidenceOf offers values to package trust, at the time of verifying.
func evidenceOf(values properties.Values, now time.Time) trust.Evidence {
	return trust.Evidence{
		Time: now, Now: now, Certificates: certificatesOf(values), CRLs: values.CRLs, Responses: values.OCSP,
	}
}

// certificatesOf passes over a certificate that cannot be read, which proves nothing.
func certificatesOf(values properties.Values) (list []*x509.Certificate) {
	for _, der := range values.Certificates {
		if cert, err := certs.Parse(der); err == nil {
			list = append(list, cert)
		}
	}
	return list
}

// Check is called for every signature. One that has no signer has failed already, and gets only more reasons.
func (q *qualifiedSignature) Check(s *verify.Signature) error {
	if s.Signer == nil {
		q.explainTime(s.Fault)
		return q.unmet
	}
	if q.qualifying.Namespace == "" { // The properties could not be read.
		return q.unmet
	}
	return errors.Join(q.checkSigned(), q.unmet, q.checkCreated(), q.checkArchives())
}

// explainTime says as of when a signer was refused. It replaces the
// advice to verify as of another time, which a timestamp makes useless.
func (q *qualifiedSignature) explainTime(err error) {
	if q.proof == nil {
		return
	}
	when := q.proof.token.Time.Format(time.RFC3339)
	for _, e := range fault.List(err) {
		if e.Cause == fault.Expired || e.Cause == fault.Revoked {
			fault.SetHint(e, "the signer is judged as of "+when+", the signature's earliest trusted timestamp")
		}
	}
}

// level returns what a valid signature proves with no status but its own.
func (q *qualifiedSignature) level() Level {
	switch {
	case q.signed == nil:
		return 0
	case q.proof == nil:
		return B
	case !carriesEveryStatus(q.signature.Signer) || !carriesEveryStatus(q.proof.authority):
		return T
	case q.renewBy.IsZero():
		return LT
	}
	return LTA
}

// carriesEveryStatus reports whether there is a path to an anchor, and the
// signature itself shows that every certificate below that is good.
func carriesEveryStatus(accepted *trust.Signer) bool {
	if len(accepted.Chains) == 0 || len(accepted.Statuses) < len(accepted.Chains[0])-1 {
		return false
	}
	return !slices.ContainsFunc(accepted.Statuses, func(s trust.Status) bool { return !s.Carried })
}
