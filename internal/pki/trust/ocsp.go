package trust

import (
	"bytes"
	"cmp"
	"crypto"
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

var (
	oidOCSPBasic      = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 1}
	oidOCSPNonce      = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 2}
	oidOCSPNoCheck    = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 5}
	oidArchiveCutoff  = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 1, 6}
	oidReasonCode     = asn1.ObjectIdentifier{2, 5, 29, 21}
	oidInvalidityDate = asn1.ObjectIdentifier{2, 5, 29, 24}
)

const (
	// maxResponseCertificates is how many of a response's certificates are read. A responder needs one.
	maxResponseCertificates = 8
	// maxResponderBytes is more than any responder's certificate has.
	maxResponderBytes = 16 << 10
)

// A Response is an OCSP response (RFC 6960 §4.2.1) whose signature has not been checked. It is safe for concurrent use.
//
// x/crypto/ocsp cannot read one that is signed with RSA-PSS or carries a certificate
// that crypto/x509 refuses, and it does not show which issuer an answer is about.
type Response struct {
	der          []byte
	signed       *certs.Signed
	producedAt   time.Time
	certificates [][]byte            // they are parsed when they are needed
	answers      map[string][]answer // by serial number; see minimalInteger

	// The responder has one of these.
	responderName    certs.Name
	responderKeyHash []byte
}

// An answer is a SingleResponse.
type answer struct {
	hash              crypto.Hash // 0 if it is not known
	nameHash, keyHash []byte
	period            period
	revocation        *revocation
	partial           string // why it cannot show that the certificate is good, or ""
}

var errResponse = errors.New("it is not a well-formed OCSP response")

// responseErrors are the names of OCSPResponseStatus.
var responseErrors = map[int]string{
	1: "malformedRequest", 2: "internalError", 3: "tryLater", 5: "sigRequired", 6: "unauthorized",
}

// ParseResponse reads an OCSPResponse, or the BasicOCSPResponse of one, in DER, which it keeps.
func ParseResponse(der []byte) (*Response, error) {
	basic, err := basicResponse(der)
	if err != nil {
		return nil, err
	}
	signed, err := certs.ParseSigned(basic)
	if err != nil {
		return nil, errResponse
	}
	r := &Response{der: der, signed: signed}
	if !r.readData(signed.Body) || !r.readCertificates(signed.Rest) {
		return nil, errResponse
	}
	return r, nil
}

func basicResponse(der []byte) ([]byte, error) {
	fields, _ := sequenceContents(der)
	if !fields.PeekASN1Tag(tag.ENUM) {
		return der, nil
	}
	var status int
	if !fields.ReadASN1Enum(&status) {
		return nil, errResponse
	}
	if status != 0 {
		name := cmp.Or(responseErrors[status], fmt.Sprint(status))
		return nil, fmt.Errorf("the OCSP responder gave no status, but the error %s", name)
	}
	var wrapper, typed cryptobyte.String
	var kind asn1.ObjectIdentifier
	var basic []byte
	ok := fields.ReadASN1(&wrapper, constructed(0)) && wrapper.ReadASN1(&typed, tag.SEQUENCE) &&
		typed.ReadASN1ObjectIdentifier(&kind) && kind.Equal(oidOCSPBasic) &&
		typed.ReadASN1Bytes(&basic, tag.OCTET_STRING)
	if !ok {
		return nil, errResponse
	}
	return basic, nil
}

// readData reads the contents of ResponseData.
func (r *Response) readData(body cryptobyte.String) bool {
	var version int
	var answers cryptobyte.String
	ok := body.ReadOptionalASN1Integer(&version, constructed(0), 0) && version == 0 &&
		r.readResponderID(&body) &&
		readTime(&body, &r.producedAt) &&
		body.ReadASN1(&answers, tag.SEQUENCE)
	extensions, wellFormed := readOptionalExtensions(&body, constructed(1))
	ok = ok && wellFormed && body.Empty()
	partial := unknownInResponse(extensions)
	for ok && !answers.Empty() {
		ok = r.readAnswer(&answers, partial)
	}
	return ok
}

func (r *Response) readResponderID(body *cryptobyte.String) bool {
	var id cryptobyte.String
	if body.PeekASN1Tag(constructed(2)) {
		return body.ReadASN1(&id, constructed(2)) &&
			id.ReadASN1Bytes(&r.responderKeyHash, tag.OCTET_STRING) && len(r.responderKeyHash) > 0
	}
	if !body.ReadASN1(&id, constructed(1)) {
		return false
	}
	name, err := certs.NormalName(id)
	r.responderName = name
	return err == nil
}

func unknownInResponse(extensions []pkix.Extension) string {
	known := []asn1.ObjectIdentifier{oidOCSPNonce, oidInvalidityDate, oidArchiveCutoff}
	for _, e := range extensions {
		if e.Critical && !slices.ContainsFunc(known, e.Id.Equal) {
			return fmt.Sprintf("has the unknown critical extension %.64s", e.Id)
		}
	}
	return ""
}

func (r *Response) readAnswer(list *cryptobyte.String, partial string) bool {
	var a answer
	var fields, id, algorithm, next cryptobyte.String
	var hash asn1.ObjectIdentifier
	var serial []byte
	hasNext := false
	ok := list.ReadASN1(&fields, tag.SEQUENCE) && fields.ReadASN1(&id, tag.SEQUENCE) &&
		id.ReadASN1(&algorithm, tag.SEQUENCE) && algorithm.ReadASN1ObjectIdentifier(&hash) &&
		id.ReadASN1Bytes(&a.nameHash, tag.OCTET_STRING) &&
		id.ReadASN1Bytes(&a.keyHash, tag.OCTET_STRING) &&
		id.ReadASN1Bytes(&serial, tag.INTEGER) &&
		a.readStatus(&fields) &&
		readTime(&fields, &a.period.thisUpdate) &&
		fields.ReadOptionalASN1(&next, &hasNext, constructed(0)) &&
		(!hasNext || readTime(&next, &a.period.nextUpdate))
	extensions, wellFormed := readOptionalExtensions(&fields, constructed(1))
	if !ok || !wellFormed || !fields.Empty() {
		return false
	}
	a.hash = certs.HashByOID(hash)
	a.partial = cmp.Or(a.partial, partial, unknownInResponse(extensions))
	code, hasCode := certs.Extension(extensions, oidReasonCode) // §4.4.5
	if r := a.revocation; hasCode && r != nil && r.reason == noReason {
		new(cryptobyte.String(code)).ReadASN1Enum((*int)(&r.reason)) // One that cannot be read gives no reason.
	}
	if date, has := certs.Extension(extensions, oidInvalidityDate); has && a.revocation != nil {
		a.revocation.backdate(date)
	}
	if date, has := certs.Extension(extensions, oidArchiveCutoff); has { // §4.4.4
		a.period.keptSince = timeOrZero(date)
	}
	key := string(minimalInteger(serial))
	if len(r.answers[key]) == maxRepeats {
		return false
	}
	put(&r.answers, key, append(r.answers[key], a))
	return true
}

// readStatus reads CertStatus.
func (a *answer) readStatus(fields *cryptobyte.String) bool {
	var contents, code cryptobyte.String
	var kind tag.Tag
	if !fields.ReadAnyASN1(&contents, &kind) {
		return false
	}
	switch kind {
	case primitive(0):
		return contents.Empty()
	case primitive(2):
		a.partial = "says that the responder does not know it"
		return true
	case constructed(1):
		r := &revocation{reason: noReason}
		ok := readTime(&contents, &r.date) && contents.ReadOptionalASN1(&code, nil, constructed(0)) &&
			(code.Empty() || code.ReadASN1Enum((*int)(&r.reason))) && contents.Empty()
		r.effective = r.date
		a.revocation = r
		return ok
	}
	return false
}

// readCertificates keeps the first few. They are outside the signature.
func (r *Response) readCertificates(rest cryptobyte.String) bool {
	if rest.Empty() {
		return true
	}
	var wrapper, list, der cryptobyte.String
	if !rest.ReadASN1(&wrapper, constructed(0)) || !wrapper.ReadASN1(&list, tag.SEQUENCE) {
		return false
	}
	for range maxResponseCertificates {
		if !list.ReadASN1Element(&der, tag.SEQUENCE) || len(der) > maxResponderBytes {
			break
		}
		r.certificates = append(r.certificates, der)
	}
	return true
}

// statementsOn returns what r says of a certificate. If its issuer is nil, only the issuer's name is matched.
func (r *Response) statementsOn(n, issuer *node) (list []statement) {
	for _, a := range r.answers[string(serialBytes(n.cert.SerialNumber))] {
		if a.isAbout(n, issuer) {
			list = append(list, statement{response: r, period: a.period, revocation: a.revocation, partial: a.partial})
		}
	}
	return list
}

// isAbout matches the rest of the CertID. Its hash is only a name, so SHA-1 is good enough.
func (a *answer) isAbout(n, issuer *node) bool {
	if a.hash == 0 {
		return false
	}
	isName := func(name []byte) bool { return bytes.Equal(a.nameHash, certs.Sum(a.hash, name)) }
	if issuer == nil {
		return isName(n.cert.RawIssuer)
	}
	return (isName(n.cert.RawIssuer) || isName(issuer.cert.RawSubject)) &&
		bytes.Equal(a.keyHash, certs.Sum(a.hash, certs.KeyBits(issuer.cert)))
}

// namesResponder reports whether the ResponderID is n's.
func (r *Response) namesResponder(n *node) bool {
	if r.responderKeyHash != nil {
		return bytes.Equal(r.responderKeyHash, certs.Sum(crypto.SHA1, certs.KeyBits(n.cert)))
	}
	return n.subject == r.responderName
}
