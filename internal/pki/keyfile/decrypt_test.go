package keyfile

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"strconv"
	"testing"

	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func raw[T any](value T) asn1.RawValue { return asn1.RawValue{FullBytes: must(asn1.Marshal(value))} }

// The structures of RFC 8018, appendix A, and RFC 7914, section 7.
type (
	pbes2Params  struct{ KDF, Scheme pkix.AlgorithmIdentifier }
	pbkdf2Params struct {
		Salt       []byte
		Iterations int64
		KeyLength  int                      `asn1:"optional"`
		PRF        pkix.AlgorithmIdentifier `asn1:"optional"`
	}
	scryptParams struct {
		Salt    []byte
		N, R, P int
	}
)

// edited returns an encrypted PKCS#8 key after a change to its parts.
func edited[KDF any](der []byte, change func(data *[]byte, scheme *pkix.AlgorithmIdentifier, kdf *KDF)) []byte {
	info := must(pbe.Decode[encryptedKeyInfo](der))
	params := must(pbe.Decode[pbes2Params](info.Algorithm.Parameters.FullBytes))
	kdf := must(pbe.Decode[KDF](params.KDF.Parameters.FullBytes))
	change(&info.Data, &params.Scheme, &kdf)
	params.KDF.Parameters = raw(kdf)
	info.Algorithm.Parameters = raw(params)
	return raw(info).FullBytes
}

func TestEncryptionParameters(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ed", "ed25519", "")
	const encrypt = "pkcs8 -topk8 -in ed.key -passout PASS -outform DER"
	type scheme = pkix.AlgorithmIdentifier
	der := w.run(encrypt)
	for i, c := range []struct {
		change func(*[]byte, *scheme, *pbkdf2Params)
		want   string
	}{
		{func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.Iterations = 1 << 40 }, "rounds"},
		{func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.Iterations = 0 }, "rounds"},
		{func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.KeyLength = 1 << 30 }, "damaged"},
		{func(_ *[]byte, s *scheme, _ *pbkdf2Params) { s.Parameters = raw([]byte{1}) }, "damaged"},
		{func(d *[]byte, _ *scheme, _ *pbkdf2Params) { *d = (*d)[1:] }, "damaged"},
		{func(d *[]byte, _ *scheme, _ *pbkdf2Params) { *d = nil }, "damaged"},
		{func(_ *[]byte, s *scheme, _ *pbkdf2Params) { s.Algorithm = asn1.ObjectIdentifier{2, 999} }, "encrypt it anew"},
		{func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.PRF.Algorithm = asn1.ObjectIdentifier{2, 999} }, "(2.999)"},
	} {
		_, err := parseKey(edited(der, c.change), nil)
		wantError(t, strconv.Itoa(i), err, c.want)
	}

	// Java states the optional key length, and openssl does not.
	stated := edited(der, func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.KeyLength = 32 })
	if pair, err := parseKey(stated, typed(secret)); err != nil || !w.isKey(pair.Key.Public(), "ed") {
		t.Errorf("with a key length: got %v, %v", pair, err)
	}

	der = w.run(encrypt + " -scrypt")
	if _, err := parseKey(der, typed(secret)); err != nil {
		t.Errorf("openssl's default scrypt cost: %v", err)
	}
	for cost, want := range map[[3]int]string{
		{1 << 30, 8, 1}: "limit", {2, 1 << 18, 1}: "limit", {2, 1 << 30, 1 << 30}: "limit", {1 << 17, 8, 2}: "limit",
		{2, 0, 1}: "damaged", {2, 1, -1}: "damaged", {3, 1, 1}: "power of 2",
	} {
		_, err := parseKey(edited(der, func(_ *[]byte, _ *scheme, k *scryptParams) { k.N, k.R, k.P = cost[0], cost[1], cost[2] }), nil)
		wantError(t, "scrypt", err, want)
	}
}

// Enough passwords that several give valid padding by chance.
func TestEveryWrongPasswordIsCalledWrong(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	for _, command := range []string{
		"pkcs8 -topk8 -iter 1 -in ec.key -passout PASS",
		"ec -aes128 -in ec.key -passout PASS",
		"pkcs12 -export -inkey ec.key -in ec.crt -passout PASS -noiter -nomac -certpbe aes-128-ofb",
	} {
		data := w.run(command)
		for i := range 2000 {
			if _, err := parseKey(data, typed(strconv.Itoa(i))); !errors.Is(err, ErrWrongPassword) {
				t.Fatalf("%s: password %d: %v", command, i, err)
			}
		}
	}
}
