package keyfile

import (
	"bytes"
	"crypto/rsa"
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"unicode/utf16"
)

// forms are openssl commands that write a key.
var forms = []struct{ key, command, chain string }{
	{"rsa", "pkey -in rsa.key", ""},
	{"rsa", "pkey -in rsa.key -text", ""},
	{"rsa", "rsa -in rsa.key -traditional", ""},
	{"rsa", "rsa -in rsa.key -traditional -outform DER", ""},
	{"rsa", "rsa -in rsa.key -traditional -aes256 -passout PASS", ""},
	{"rsa", "pkcs8 -topk8 -nocrypt -in rsa.key -outform DER", ""},
	{"rsa", "pkcs8 -topk8 -in rsa.key -passout PASS", ""},
	{"ec", "pkey -in ec.key", ""},
	{"ec", "ec -in ec.key", ""},
	{"ec", "ec -in ec.key -no_public", ""},
	{"ec", "ec -in ec.key -outform DER", ""},
	{"ec", "ec -in ec.key -des3 -passout PASS", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -outform DER", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 des3 -v2prf hmacWithSHA1", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 aes-128-cbc -v2prf hmacWithSHA224", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 aes-192-cbc -v2prf hmacWithSHA384", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 aes-256-cbc -v2prf hmacWithSHA512", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -scrypt -scrypt_N 256", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout pass:", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v1 PBE-SHA1-3DES", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 camellia-128-cbc -v2prf hmacWithMD5", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 aes-128-cbc -v2prf hmacWithSHA512-224", ""},
	{"ec", "pkcs8 -topk8 -in ec.key -passout PASS -v2 aes-128-cbc -v2prf hmacWithSHA512-256", ""},
	{"ec", "pkcs12 -export -nocerts -inkey ec.key -passout PASS", ""},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout PASS -nomac", "ec"},
	{"ed", "pkey -in ed.key", ""},
	{"ed", "pkey -in ed.key -outform DER", ""},
	{"ed", "pkey -in ed.key -aes256 -passout PASS", ""},
	{"rsa", "pkcs12 -export -inkey rsa.key -in rsa.crt -certfile issuers.crt -passout PASS", "rsa ca root"},
	{"rsa", "pkcs12 -export -inkey rsa.key -in rsa.crt -certfile issuers.crt -passout PASS -legacy", "rsa ca root"},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout PASS -legacy -descert -nomaciter", "ec"},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout PASS -keypbe NONE -certpbe NONE", "ec"},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout pass:", "ec"},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout pass: -legacy", "ec"},
	{"ec", "pkcs12 -export -inkey ec.key -in ec.crt -passout pass: -nomac", "ec"},
	{"ed", "pkcs12 -export -inkey ed.key -in ed.crt -passout PASS -name ed -macalg sha512", "ed"},
}

func TestKeyForms(t *testing.T) {
	w := withChain(t)
	for _, form := range forms {
		data, asked := w.run(form.command), 0
		pair, err := parseKey(data, func() ([]byte, error) { asked++; return []byte(secret), nil })
		if err != nil {
			t.Errorf("%s: %v", form.command, err)
			continue
		}
		if !w.isKey(pair.Key.Public(), form.key) || names(pair.Chain) != form.chain {
			t.Errorf("%s: wrong key, or chain %q", form.command, names(pair.Chain))
		}
		if want := strings.Count(form.command, "PASS"); asked != want {
			t.Errorf("%s: asked for the password %d times, want %d", form.command, asked, want)
		}
		if asked == 0 {
			continue
		}
		for want, password := range map[error]func() ([]byte, error){
			ErrPasswordNeeded: nil,
			ErrWrongPassword:  typed("other"),
			io.EOF:            func() ([]byte, error) { return nil, io.EOF },
		} {
			if _, err := parseKey(data, password); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", form.command, err, want)
			}
		}
	}
}

func inUTF16(s string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + s)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestKeyAndChainAsSaved(t *testing.T) {
	w := withChain(t)
	w.write("old.key", w.run("ec -in ec.key -aes128 -passout PASS"))
	w.write("sec1.key", append(w.run("ecparam -name prime256v1"), w.run("ec -in ec.key")...))
	w.run("pkcs12 -export -inkey ec.key -in ec.crt -certfile issuers.crt -passout PASS -out ec.p12")
	crlf := func(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }
	for _, file := range [][]byte{
		w.cat("ec.key", "ec.crt", "ca.crt", "root.crt"),
		w.cat("root.crt", "ec.crt", "old.key", "ca.crt", "ec.crt"),
		w.cat("ca.crt", "root.crt", "ec.crt", "sec1.key"),
		w.run("pkcs12 -in ec.p12 -passin PASS -passout PASS"), // with Bag Attributes
	} {
		s := string(file)
		for how, saved := range map[string]string{
			"plain":                 s,
			"CRLF":                  crlf(s),
			"CR":                    strings.ReplaceAll(s, "\n", "\r"),
			"BOM before each block": strings.ReplaceAll(s, begin, "\ufeff"+begin),
			"UTF-16LE":              inUTF16(crlf(s), binary.LittleEndian),
			"UTF-16BE":              inUTF16(s, binary.BigEndian),
			"indented":              "key: |\n  \t" + strings.ReplaceAll(s, "\n", " \n  \t"),
			"no last line ends":     strings.TrimSpace(strings.ReplaceAll(s, "-\n"+begin, "-"+begin)),
			"after a digit":         "0 is how DER begins\n" + s,
		} {
			pair, err := parseKey([]byte(saved), typed(secret))
			if err != nil || names(pair.Chain) != "ec ca root" {
				t.Errorf("%s: got %v, %v", how, pair, err)
			}
		}
	}
	for how, data := range map[string][]byte{
		"base64 PKCS#12": []byte(base64.StdEncoding.EncodeToString(w.cat("ec.p12"))),
		"wrong label":    bytes.ReplaceAll(w.cat("ec.key"), []byte("PRIVATE"), []byte("RSA PRIVATE")),
	} {
		if pair, err := parseKey(data, typed(secret)); err != nil || !w.isKey(pair.Key.Public(), "ec") {
			t.Errorf("%s: got %v, %v", how, pair, err)
		}
	}
}

func TestWrongKeyFileIsNamed(t *testing.T) {
	w := withChain(t)
	w.run("dsaparam -genkey -out dsa.key 1024")
	for command, want := range map[string]string{
		"x509 -in ec.crt":                                  "a certificate (line 1), not a private key",
		"x509 -in ec.crt -outform DER":                     "a certificate, not a private key",
		"pkey -in ec.key -pubout":                          "a public key",
		"pkey -in ec.key -pubout -outform DER":             "a public key",
		"rsa -in rsa.key -RSAPublicKey_out -outform DER":   "a public key",
		"req -new -key ec.key -subj /CN=x":                 "a certificate request",
		"req -new -key ec.key -subj /CN=x -outform DER":    "a certificate request",
		"crl2pkcs7 -nocrl -certfile ec.crt -outform DER":   "PKCS#7",
		"ecparam -name prime256v1":                         "key parameters",
		"ecparam -name secp256k1 -genkey":                  "secp256k1, which signs only through a PKCS#11 token",
		"ecparam -name secp160k1 -genkey":                  "named NIST curve",
		"genpkey -algorithm X25519":                        "type X25519",
		"genpkey -algorithm X25519 -aes256 -pass PASS":     "type X25519",
		"genpkey -algorithm ED448":                         "type Ed448",
		"pkey -in dsa.key":                                 "type DSA",
		"pkey -in dsa.key -traditional":                    "type DSA",
		"ec -in ec.key -camellia128 -passout PASS":         "cipher is not supported",
		"pkcs12 -export -nokeys -in ec.crt -passout pass:": "holds no private key",

		"genpkey -algorithm EC -pkeyopt group:brainpoolP256r1":                    "brainpoolP256r1, which signs only through",
		"genpkey -algorithm EC -pkeyopt group:brainpoolP512r1 -aes256 -pass PASS": "brainpoolP512r1, which signs only",
	} {
		_, err := parseKey(w.run(command), typed(secret))
		wantError(t, command, err, want)
	}
	key, cert := string(w.cat("ed.key")), string(w.cat("ed.crt"))
	block := func(label string, size int) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: make([]byte, size)}))
	}
	der := string(w.run("pkey -in rsa.key -outform DER"))
	for i, c := range []struct{ file, want string }{
		{"", "empty"},
		{"hello", "no key or certificate"},
		{string(w.cat("ec.key", "rsa.key")), "2 private keys"},
		{string(w.cat("ec.key", "rsa.crt")), `does not match the certificate of "CN=rsa"`},
		{block("OPENSSH PRIVATE KEY", 9), "OpenSSH private key"},
		{block("PRIVATE KEY", 9), "damaged"},
		{block("PRIVATE KEY", maxKeySize+1), "more than 16384 bytes"},
		{key + block("CERTIFICATE", 9), "a certificate (line 4) that cannot be used"},
		{key + block("OTHER", 9), `"OTHER" (line 4)`},
		{key + cert[:100], "line 4 has no END"},
		{cert[:100] + "\n" + key, "line 1 has no END"},
		{key + cert[1:], "no BEGIN line"},
		{key + strings.Replace(cert, "\nM", "\n*", 1), "line 4 is damaged"},
		{key + strings.Repeat("\n", maxKeyFile), "too many for a key file"},
		{der[:len(der)-1], "cut short"},
		{der + "x", "followed by other data"},
		{"ssh-ed25519 AAAA me", "OpenSSH public key"},
		{"PuTTY-User-Key-File-3: ssh-rsa", "PuTTY"},
		{"\xfe\xed\xfe\xed\x00\x00\x00\x02", "Java key store"},
		{"\x30\x80\x02\x01\x03", "BER"},
		{`{"kty":"EC"}`, "JSON"},
		{"<a/>", "XML"},
	} {
		_, err := parseKey([]byte(c.file), func() ([]byte, error) {
			t.Errorf("case %d asked for a password", i)
			return nil, nil
		})
		wantError(t, c.want, err, c.want)
	}
}

func TestPSSKey(t *testing.T) {
	w := newWorkshop(t)
	w.identity("pss", "rsa-pss -pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_pss_keygen_md:sha384", "")
	for _, file := range [][]byte{
		w.cat("pss.key", "pss.crt"),
		w.run("pkcs12 -export -inkey pss.key -in pss.crt -passout PASS"),
	} {
		pair, err := parseKey(file, typed(secret))
		if err != nil {
			t.Fatal(err)
		}
		want := strings.TrimSpace(string(w.run("rsa -in pss.key -noout -modulus")))
		got := fmt.Sprintf("Modulus=%X", pair.Key.Public().(*rsa.PublicKey).N)
		if got != want || names(pair.Chain) != "pss" {
			t.Errorf("got %s with the chain %q, want %s", got, names(pair.Chain), want)
		}
	}
}
