package keyfile

import (
	"bytes"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"strconv"
	"testing"

	"software.sslmate.com/src/go-pkcs12"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func raw[T any](value T) asn1.RawValue { return asn1.RawValue{FullBytes: must(asn1.Marshal(value))} }

// edited returns an encrypted PKCS#8 key after a change to its parts.
func edited[KDF any](der []byte, change func(data *[]byte, scheme *pkix.AlgorithmIdentifier, kdf *KDF)) []byte {
	info := must(decode[encryptedKeyInfo](der))
	params := must(decode[pbes2Params](info.Algorithm.Parameters.FullBytes))
	kdf := must(decode[KDF](params.KDF.Parameters.FullBytes))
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
	} {
		_, err := ParseKey(edited(der, c.change), nil)
		wantError(t, strconv.Itoa(i), err, c.want)
	}

	// Java states the optional key length, and openssl does not.
	stated := edited(der, func(_ *[]byte, _ *scheme, k *pbkdf2Params) { k.KeyLength = 32 })
	if pair, err := ParseKey(stated, typed(secret)); err != nil || !w.isKey(pair.Key.Public(), "ed") {
		t.Errorf("with a key length: got %v, %v", pair, err)
	}

	der = w.run(encrypt + " -scrypt")
	if _, err := ParseKey(der, typed(secret)); err != nil {
		t.Errorf("openssl's default scrypt cost: %v", err)
	}
	for cost, want := range map[[3]int]string{
		{1 << 30, 8, 1}: "limit", {2, 1 << 18, 1}: "limit", {2, 1 << 30, 1 << 30}: "limit", {1 << 17, 8, 2}: "limit",
		{2, 0, 1}: "damaged", {2, 1, -1}: "damaged", {3, 1, 1}: "power of 2",
	} {
		_, err := ParseKey(edited(der, func(_ *[]byte, _ *scheme, k *scryptParams) { k.N, k.R, k.P = cost[0], cost[1], cost[2] }), nil)
		wantError(t, "scrypt", err, want)
	}
}

// Enough passwords that several give valid padding by chance.
func TestEveryWrongPasswordIsCalledWrong(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	for _, command := range []string{"pkcs8 -topk8 -iter 1 -in ec.key -passout PASS", "ec -aes128 -in ec.key -passout PASS"} {
		data := w.run(command)
		for i := range 2000 {
			if _, err := ParseKey(data, typed(strconv.Itoa(i))); !errors.Is(err, ErrWrongPassword) {
				t.Fatalf("%s: password %d: %v", command, i, err)
			}
		}
	}
}

func TestPKCS12CostIsBounded(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	pair := must(ParseKey(w.cat("ec.key", "ec.crt"), nil))
	// Both counts take three bytes, so one can replace the other in place.
	const rounds = 40_000
	honest, huge := raw(rounds).FullBytes, raw(maxIterations+1).FullBytes
	export := "pkcs12 -export -inkey ec.key -in ec.crt -passout PASS -iter " + strconv.Itoa(rounds)
	for name, der := range map[string][]byte{
		"new":    w.run(export),
		"old":    w.run(export + " -legacy"),
		"PBMAC1": must(pkcs12.Modern2026.WithIterations(rounds).Encode(pair.Key, pair.Chain[0], nil, secret)),
	} {
		if _, err := ParseKey(der, typed(secret)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		parts := bytes.Split(der, honest)
		if len(parts) != 4 {
			t.Fatalf("%s: found %d counts, want those of the certificates, the key and the MAC", name, len(parts)-1)
		}
		for i := 1; i < len(parts); i++ {
			costly := bytes.Join([][]byte{bytes.Join(parts[:i], honest), bytes.Join(parts[i:], honest)}, huge)
			_, err := ParseKey(costly, nil)
			wantError(t, name, err, "5000001 rounds")
		}
	}
	_, err := openPKCS12(w.run(export+"0"), []byte(secret), 0)
	wantError(t, "with no patience", err, "took more than")
}
