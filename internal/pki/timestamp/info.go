package timestamp

import (
	"crypto"
	encasn1 "encoding/asn1"
	"fmt"
	"math"
	"math/big"
	"time"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/ber"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// version is that of TimeStampReq and TSTInfo.
const version = 1

// genTimeLayout is GeneralizedTime with a zone. Package time also takes a fraction after the seconds.
const genTimeLayout = "20060102150405Z0700"

// readInfo reads the TSTInfo (RFC 3161 §2.4.2).
func (t *Token) readInfo() error {
	der, err := ber.ToDER(t.info)
	if err != nil {
		return malformed("TSTInfo")
	}
	input := cryptobyte.String(der)
	var info, imprint, genTime, accuracy, extensions cryptobyte.String
	var stated int
	if !input.ReadASN1(&info, asn1.SEQUENCE) ||
		!info.ReadASN1Integer(&stated) ||
		stated != version ||
		!info.ReadASN1Bytes(&t.policy, asn1.OBJECT_IDENTIFIER) ||
		!info.ReadASN1(&imprint, asn1.SEQUENCE) ||
		!info.SkipASN1(asn1.INTEGER) || // serialNumber
		!info.ReadASN1(&genTime, asn1.GeneralizedTime) ||
		!info.ReadOptionalASN1(&accuracy, nil, asn1.SEQUENCE) ||
		!info.SkipOptionalASN1(asn1.BOOLEAN) || // ordering
		!t.readNonce(&info) ||
		!info.SkipOptionalASN1(field0) || // tsa, a hint at what the ESSCertID names exactly
		!info.ReadOptionalASN1(&extensions, nil, field1) ||
		!info.Empty() {
		return malformed("TSTInfo")
	}
	if t.Hash, err = readHash(&imprint); err != nil {
		return err
	}
	if !imprint.ReadASN1Bytes(&t.imprint, asn1.OCTET_STRING) || !imprint.Empty() {
		return malformed("message imprint")
	}
	when, err := time.Parse(genTimeLayout, string(genTime))
	if err != nil || when.IsZero() {
		return malformed("time")
	}
	t.Time = when.UTC()
	if !t.readAccuracy(accuracy) {
		return malformed("accuracy")
	}
	return refuseCritical(extensions)
}

func (t *Token) readNonce(info *cryptobyte.String) bool {
	if !info.PeekASN1Tag(asn1.INTEGER) {
		return true
	}
	t.nonce = new(big.Int)
	return info.ReadASN1Integer(t.nonce)
}

func (t *Token) readAccuracy(accuracy cryptobyte.String) bool {
	for _, part := range []struct {
		tag  asn1.Tag
		unit time.Duration
	}{
		{asn1.INTEGER, time.Second},
		{asn1.Tag(0).ContextSpecific(), time.Millisecond},
		{asn1.Tag(1).ContextSpecific(), time.Microsecond},
	} {
		if !accuracy.PeekASN1Tag(part.tag) {
			continue
		}
		var count int64
		if !accuracy.ReadASN1Int64WithTag(&count, part.tag) || count < 0 || count > math.MaxInt32 {
			return false
		}
		t.Accuracy += time.Duration(count) * part.unit
	}
	return accuracy.Empty()
}

// refuseCritical refuses a critical extension, since none is understood.
func refuseCritical(extensions cryptobyte.String) error {
	for !extensions.Empty() {
		var extension cryptobyte.String
		var oid encasn1.ObjectIdentifier
		var critical bool
		if !extensions.ReadASN1(&extension, asn1.SEQUENCE) ||
			!extension.ReadASN1ObjectIdentifier(&oid) ||
			extension.PeekASN1Tag(asn1.BOOLEAN) && !extension.ReadASN1Boolean(&critical) {
			return malformed("list of extensions")
		}
		if critical {
			return fmt.Errorf("its critical extension %.64s is not supported", oid)
		}
	}
	return nil
}

// readHash reads the AlgorithmIdentifier of a hash.
func readHash(s *cryptobyte.String) (crypto.Hash, error) {
	var identifier cryptobyte.String
	var oid encasn1.ObjectIdentifier
	if !s.ReadASN1(&identifier, asn1.SEQUENCE) ||
		!identifier.ReadASN1ObjectIdentifier(&oid) ||
		!identifier.SkipOptionalASN1(asn1.NULL) ||
		!identifier.Empty() {
		return 0, malformed("hash algorithm")
	}
	hash := certs.HashByOID(oid)
	if hash == 0 {
		return 0, fmt.Errorf("its hash %.64s is not supported", oid)
	}
	return hash, nil
}
