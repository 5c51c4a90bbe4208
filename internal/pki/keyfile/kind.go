package keyfile

import (
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A kind is what one PEM block or DER value holds.
type kind int

const (
	unknown kind = iota
	certificate
	publicKey
	rsaPublicKey
	request
	revocationList
	pkcs7
	parameters

	// The rest hold a private key.
	pkcs1Key
	pkcs8Key
	sec1Key
	dsaKey
	encryptedPKCS8
	encryptedPEM
	pkcs12File
	openSSHKey
)

func (k kind) private() bool { return k >= pkcs1Key }

var labels = map[string]kind{
	"CERTIFICATE":             certificate,
	"X509 CERTIFICATE":        certificate,
	"PUBLIC KEY":              publicKey,
	"RSA PUBLIC KEY":          rsaPublicKey,
	"CERTIFICATE REQUEST":     request,
	"NEW CERTIFICATE REQUEST": request,
	"X509 CRL":                revocationList,
	"PKCS7":                   pkcs7,
	"CMS":                     pkcs7,
	"EC PARAMETERS":           parameters,
	"DSA PARAMETERS":          parameters,
	"DH PARAMETERS":           parameters,
	"RSA PRIVATE KEY":         pkcs1Key,
	"PRIVATE KEY":             pkcs8Key,
	"EC PRIVATE KEY":          sec1Key,
	"DSA PRIVATE KEY":         dsaKey,
	"ENCRYPTED PRIVATE KEY":   encryptedPKCS8,
	"PKCS12":                  pkcs12File,
	"OPENSSH PRIVATE KEY":     openSSHKey,
}

// shapes tells DER values apart by their fields' types, as [shape] spells them.
var shapes = []struct {
	pattern *regexp.Regexp
	kind    kind
}{
	{regexp.MustCompile(`^I{9}S?$`), pkcs1Key},
	{regexp.MustCompile(`^ISOC*$`), pkcs8Key},
	{regexp.MustCompile(`^IOC*$`), sec1Key},
	{regexp.MustCompile(`^I{6}$`), dsaKey},
	{regexp.MustCompile(`^SO$`), encryptedPKCS8},
	{regexp.MustCompile(`^ISS?$`), pkcs12File},
	{regexp.MustCompile(`^SB$`), publicKey},
	{regexp.MustCompile(`^II$`), rsaPublicKey},
	{regexp.MustCompile(`^DC$`), pkcs7},
	{regexp.MustCompile(`^SSB$`), certificate}, // or anything else that is signed
}

func identify(der []byte) kind {
	fields, spelled := shape(der)
	for _, s := range shapes {
		if !s.pattern.MatchString(spelled) {
			continue
		}
		if s.kind == certificate {
			switch _, signed := shape(fields[0].FullBytes); {
			case signed == "ISSC":
				return request
			case strings.Contains(signed, "T"):
				return revocationList
			}
		}
		return s.kind
	}
	return unknown
}

var letters = map[int]byte{
	asn1.TagInteger: 'I', asn1.TagSequence: 'S', asn1.TagOctetString: 'O', asn1.TagBitString: 'B',
	asn1.TagOID: 'D', asn1.TagUTCTime: 'T', asn1.TagGeneralizedTime: 'T',
}

// shape returns the fields of a DER sequence, and a letter for each one's type.
func shape(der []byte) (fields []asn1.RawValue, spelled string) {
	fields = certs.Sequence(der)
	types := make([]byte, len(fields))
	for i, f := range fields {
		types[i] = letters[f.Tag]
		if f.Class != asn1.ClassUniversal {
			types[i] = 'C'
		}
	}
	return fields, string(types)
}

// An item is one PEM block or DER value of a file.
type item struct {
	*pem.Block
	kind   kind
	line   int   // 0 unless it is PEM
	damage error // of a certificate whose PEM block cannot be decoded
}

// String names the item and its place, for messages.
func (it item) String() string {
	var name string
	switch it.kind {
	case unknown:
		name = fmt.Sprintf("a PEM block of type %.40q", it.Type)
	case certificate:
		name = "a certificate"
	case publicKey, rsaPublicKey:
		name = "a public key"
	case request:
		name = "a certificate request"
	case revocationList:
		name = "a revocation list"
	case pkcs7:
		name = "a PKCS#7 bundle"
	case parameters:
		name = "key parameters"
	case pkcs12File:
		name = "a PKCS#12 key store"
	case openSSHKey:
		name = "an OpenSSH private key"
	default:
		name = "a private key"
	}
	if it.line > 0 {
		name += fmt.Sprintf(" (line %d)", it.line)
	}
	return name
}

// misplaced says that the item is not what was wanted, and what to do about it.
func (it item) misplaced(wanted string) error {
	advice := ""
	switch {
	case it.kind == pkcs7:
		advice = "; unpack it with: openssl pkcs7 -print_certs -in FILE"
	case it.kind == revocationList:
		advice = "; it counts only where it is given as a CRL"
	case it.kind == pkcs12File:
		advice = "; take its certificates out with: openssl pkcs12 -nokeys -in FILE"
	case it.kind.private():
		advice = "; keep it secret, and use its certificate or its public key"
	case it.Type == "TRUSTED CERTIFICATE":
		advice = "; its trust settings would be lost, so remove them first with: openssl x509 -in FILE"
	}
	return fmt.Errorf("the file holds %s, not %s%s", it, wanted, advice)
}

// principal returns the item that best says what a file is.
func principal(items []item) item {
	return items[max(0, slices.IndexFunc(items, func(it item) bool { return it.kind != parameters }))]
}
