package keyfile

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/pbe"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

const exportEC = "pkcs12 -export -inkey ec.key -in ec.crt -provider default -provider legacy "

// samples returns the files that testdata/samples.sh had OpenSSL write, by their options, and their one public key.
func samples(t *testing.T) (files map[string][]byte, public crypto.PublicKey) {
	files = map[string][]byte{}
	for line := range strings.Lines(string(testenv.Read(t, "testdata/samples.tsv"))) {
		options, text, _ := strings.Cut(line, "\t")
		der, err := base64.StdEncoding.DecodeString(text)
		if err != nil {
			t.Fatal(err)
		}
		files[options] = der
	}
	public, err := x509.ParsePKIXPublicKey(files["public"])
	if err != nil {
		t.Fatal(err)
	}
	delete(files, "public")
	return files, public
}

func TestEveryCipherAndHash(t *testing.T) {
	files, public := samples(t)
	for options, file := range files {
		pair, err := parseKey(file, typed(secret))
		if err != nil || !certs.SameKey(pair.Key.Public(), public) {
			t.Errorf("%s: another key, or %v", options, err)
		}
		if _, err := parseKey(file, typed("wrong")); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("%s, with a wrong password: %v", options, err)
		}
	}
}

func TestBytesAfterPKCS12(t *testing.T) {
	files, public := samples(t)
	file := files["-keypbe aes-256-cbc -nomac"]
	for _, rest := range []string{"\x00", "\r\n", strings.Repeat("\x00", 4096), "\x30\x82 of an older file"} {
		pair, err := parseKey(slices.Concat(file, []byte(rest)), typed(secret))
		if err != nil || !certs.SameKey(pair.Key.Public(), public) {
			t.Errorf("%.20q: another key, or %v", rest, err)
		}
	}
	appended := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: testenv.ID(t, "p256", "ca").Cert.Raw})
	for _, bad := range [][]byte{file[:len(file)-1], slices.Concat(file, appended)} {
		if _, err := parseKey(bad, typed(secret)); err == nil {
			t.Errorf("a file of %d bytes was read, where the whole one has %d", len(bad), len(file))
		}
	}
}

func TestAnyPassword(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	for _, password := range []string{"", "密码", "🔑key𝄞", "caf\xe9", strings.Repeat("long", 40)} {
		for _, options := range []string{"", "-legacy", "-legacy -nomac -certpbe PBE-SHA1-RC4-128"} {
			file := w.run(exportEC + options + " -passout pass:" + password)
			if pair, err := parseKey(file, typed(password)); err != nil || names(pair.Chain) != "ec" {
				t.Errorf("%q %s: %v", password, options, err)
			}
			if _, err := parseKey(file, typed(password+"x")); password != "" && !errors.Is(err, ErrWrongPassword) {
				t.Errorf("%q %s, with another password: %v", password, options, err)
			}
		}
	}
	// OpenSSL 1.0 read the UTF-8 of "é" as the two characters "Ã©".
	if _, err := parseKey(w.run(exportEC+"-legacy -passout pass:Ã©"), typed("é")); err != nil {
		t.Errorf("as OpenSSL 1.0 wrote it: %v", err)
	}
}

// safesOf returns the safes of PKCS#12 files.
func safesOf(files ...[]byte) (safes []asn1.RawValue) {
	for _, file := range files {
		content := must(dataOf(must(pbe.Decode[pfx](file)).AuthSafe))
		safes = append(safes, must(pbe.Decode[[]asn1.RawValue](content))...)
	}
	return safes
}

// typedAs returns a ContentInfo or a SafeBag.
func typedAs(oid string, value asn1.RawValue) asn1.RawValue {
	id := must(must(x509.ParseOID(oid)).MarshalBinary())
	return raw([]asn1.RawValue{
		{Tag: asn1.TagOID, Bytes: id},
		{Class: asn1.ClassContextSpecific, IsCompound: true, Bytes: value.FullBytes},
	})
}

// asData returns a ContentInfo that holds a sequence.
func asData(values ...asn1.RawValue) asn1.RawValue {
	return typedAs(oidData, raw(raw(values).FullBytes))
}

// withSafes returns a PKCS#12 file with no MAC.
func withSafes(safes ...asn1.RawValue) []byte {
	return raw([]asn1.RawValue{raw(pfxVersion), asData(safes...)}).FullBytes
}

func TestCertificatePicksKey(t *testing.T) {
	w := withChain(t)
	w.identity("bp", "ec -pkeyopt group:brainpoolP256r1", "")
	export := func(name string) []byte {
		return w.run("pkcs12 -export -passout PASS -certfile issuers.crt -inkey " + name + ".key -in " + name + ".crt")
	}
	given := func(files ...string) Given {
		list, _, err := ParseTrust(w.cat(files...))
		return Given{Certificates: must(list, err)}
	}
	for form, file := range map[string][]byte{
		"PKCS#12": withSafes(safesOf(export("rsa"), export("ec"), export("ca"), export("bp"), export("ec"))...),
		"PEM":     w.cat("rsa.key", "rsa.crt", "ec.key", "ec.crt", "ca.key", "issuers.crt", "bp.key", "ec.key"),
	} {
		store := must(Open(file, typed(secret)))
		for _, c := range []struct {
			given Given
			key   string
		}{
			{given("rsa.crt"), "rsa"},
			{given("ec.crt"), "ec"},
			{given("ca.crt", "ec.crt"), "ec"}, // The file has the CA's key too.
			{Given{PublicKeys: []crypto.PublicKey{given("rsa.crt").Certificates[0].PublicKey}}, "rsa"},
		} {
			pair, err := store.Pick(c.given)
			if err != nil || !w.isKey(pair.Key.Public(), c.key) || names(pair.Chain) != c.key+" ca root" {
				t.Errorf("%s, %s: got %v, %v", form, c.key, pair, err)
			}
		}
		for _, g := range []Given{{}, given("ed.crt"), given("bp.crt"), given("rsa.crt", "ec.crt")} {
			_, err := store.Pick(g)
			for _, want := range []string{"4 private keys", `"CN=rsa"`, `"CN=ec"`, "brainpoolP256r1"} {
				wantError(t, form, err, want)
			}
		}
	}
	pair, err := parseKey(w.cat("rsa.key", "ec.key", "ec.crt"), nil)
	if err != nil || !w.isKey(pair.Key.Public(), "ec") {
		t.Errorf("the only key with a certificate: got %v, %v", pair, err)
	}
}

// toBER rewrites DER as streaming writers do, with indefinite lengths and with OCTET STRINGs in segments.
func toBER(der []byte) (out []byte) {
	for len(der) > 0 {
		var value asn1.RawValue
		der = must(asn1.Unmarshal(der, &value))
		out = append(out, valueToBER(value)...)
	}
	return out
}

func valueToBER(value asn1.RawValue) []byte {
	const constructed, implicitZero, indefinite = 0x20, 0x80, 0x80
	tag := value.FullBytes[0]
	var content []byte
	switch {
	case value.IsCompound:
		content = toBER(value.Bytes)
	case tag == asn1.TagOctetString || tag == implicitZero:
		for segment := range slices.Chunk(value.Bytes, 7) {
			content = append(content, raw(segment).FullBytes...)
		}
	default:
		return value.FullBytes
	}
	return slices.Concat([]byte{tag | constructed, indefinite}, content, []byte{0, 0})
}

func TestBER(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "-set_serial -5")
	der := w.run(exportEC + "-passout PASS")
	inner := typedAs(oidData, raw(toBER(raw(safesOf(der)).FullBytes)))
	for name, file := range map[string][]byte{
		"around the MAC's input": toBER(der),
		"inside it":              toBER(raw([]asn1.RawValue{raw(pfxVersion), inner}).FullBytes),
	} {
		w.write("ber.p12", file)
		w.run("pkcs12 -in ber.p12 -passin PASS -nodes -nomacver") // OpenSSL agrees that this is PKCS#12.
		pair, err := parseKey(file, typed(secret))
		if err != nil || !bytes.Equal(pair.Chain[0].Raw, w.run("x509 -in ec.crt -outform DER")) {
			t.Errorf("%s: got %v, %v", name, pair, err)
		}
	}
}

func keyBag(t testing.TB) asn1.RawValue {
	der := must(x509.MarshalPKCS8PrivateKey(testenv.ID(t, "ed25519", "bag").Key))
	return typedAs(oidKeyBag, asn1.RawValue{FullBytes: der})
}

func nested(bag asn1.RawValue, depth int) asn1.RawValue {
	for range depth {
		bag = typedAs(oidSafeContentsBag, raw([]asn1.RawValue{bag}))
	}
	return bag
}

func TestBags(t *testing.T) {
	const oidSecretBag, oidEnvelopedData = "1.2.840.113549.1.12.10.1.5", "1.2.840.113549.1.7.3"
	key := keyBag(t)
	if _, err := parseKey(withSafes(asData(typedAs(oidSecretBag, raw(1)), nested(key, 5))), nil); err != nil {
		t.Errorf("a secret, and a key in nested bags: %v", err)
	}
	notCertificate := typedAs(oidCertBag, typedAs(oidX509Certificate, raw([]byte("x"))))
	for want, file := range map[string][]byte{
		"damaged or unusual":              withSafes(asData(nested(key, 100))),
		"more than 64 private keys":       withSafes(asData(slices.Repeat([]asn1.RawValue{key}, maxKeys+1)...)),
		"other means than a password":     withSafes(asData(key), typedAs(oidEnvelopedData, raw(1))),
		"certificate that cannot be used": withSafes(asData(key, notCertificate)),
	} {
		_, err := parseKey(file, nil)
		wantError(t, want, err, want)
	}
}

func TestMACIsChecked(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	pair := must(parseKey(w.cat("ec.key", "ec.crt"), nil))
	for name, file := range map[string][]byte{
		"HMAC":   w.run(exportEC + "-passout PASS -certpbe NONE"),
		"PBMAC1": must(pkcs12.Modern2026.WithIterations(2).Encode(pair.Key, pair.Chain[0], nil, secret)),
	} {
		if _, err := parseKey(file, typed(secret)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		// The last byte under the MAC is of the key's localKeyId, which nothing else looks at.
		content := must(dataOf(must(pbe.Decode[pfx](file)).AuthSafe))
		file[bytes.Index(file, content)+len(content)-1] ^= 1
		if _, err := parseKey(file, typed(secret)); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("%s, changed: %v", name, err)
		}
	}
	noMAC := must(pbe.Decode[[]asn1.RawValue](withSafes(asData(keyBag(t)))))
	_, err := parseKey(raw(append(noMAC, raw([]int{1}))).FullBytes, nil)
	wantError(t, "a malformed MAC", err, "damaged")
}

func TestPKCS12CostIsBounded(t *testing.T) {
	w := newWorkshop(t)
	w.identity("ec", p256, "")
	pair := must(parseKey(w.cat("ec.key", "ec.crt"), nil))
	// Both counts take three bytes, so one can replace the other in place.
	const rounds = 40_000
	honest, huge := raw(rounds).FullBytes, raw(5_000_001).FullBytes
	export := exportEC + "-passout pass: -iter " + strconv.Itoa(rounds)
	for name, der := range map[string][]byte{
		"new":    w.run(export),
		"old":    w.run(export + " -legacy"),
		"PBMAC1": must(pkcs12.Modern2026.WithIterations(rounds).Encode(pair.Key, pair.Chain[0], nil, "")),
	} {
		last := bytes.LastIndex(der, honest)
		_, err := parseKey(slices.Concat(der[:last], huge, der[last+len(huge):]), nil)
		wantError(t, name+" MAC", err, "5000001 rounds")
		for _, safe := range safesOf(der) {
			safe.FullBytes = bytes.Replace(safe.FullBytes, honest, huge, 1)
			_, err := parseKey(withSafes(safe), nil)
			wantError(t, name+" safe", err, "5000001 rounds")
		}
	}
	// Each derivation is charged at least 10,000 rounds, so this many safes pass the limit for a whole file.
	file := w.run("pkcs12 -export -nokeys -in ec.crt -passout pass: -noiter")
	safe := must(pbe.Decode[typedValue](safesOf(file)[0].FullBytes))
	r := &pkcs12Reader{unlocker: new(unlocker)}
	var err error
	for i := 0; i <= 3000 && err == nil; i++ {
		_, err = r.safeContents(safe)
	}
	wantError(t, "many safes", err, "30000000 rounds of key derivation in all")
}

// FuzzPKCS12 mutates files with no MAC, which would stop every change at the door.
func FuzzPKCS12(f *testing.F) {
	w := newWorkshop(f)
	w.identity("ec", p256, "")
	for _, cipher := range strings.Fields("NONE PBE-SHA1-RC2-40 PBE-MD5-DES rc2-cbc rc4 aria-128-ctr seed-ecb") {
		file := w.run(exportEC + "-passout PASS -noiter -nomac -keypbe " + cipher + " -certpbe " + cipher)
		f.Add(raw(safesOf(file)).FullBytes)
		f.Add(toBER(raw(safesOf(file)).FullBytes))
	}
	f.Add(raw([]asn1.RawValue{asData(nested(keyBag(f), 3), keyBag(f))}).FullBytes)
	f.Fuzz(func(t *testing.T, safes []byte) {
		file := raw([]asn1.RawValue{raw(pfxVersion), typedAs(oidData, raw(safes))}).FullBytes
		if pair, err := parseKey(file, typed(secret)); err == nil {
			checkSigns(t, pair)
		}
	})
}
