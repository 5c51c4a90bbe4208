package certs_test

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/x509"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

// schemeOf returns the scheme of a certificate's signature.
func schemeOf(cert *x509.Certificate) (certs.Scheme, error) {
	return certs.ParseScheme(certs.Sequence(cert.Raw)[1].FullBytes, 0)
}

func TestSignaturesByOpenSSL(t *testing.T) {
	dir := t.TempDir()
	key, _ := testenv.ID(t, "rsa", "lab").Files(t, dir)
	rsa := "-key " + filepath.Base(key)
	pss := rsa + " -sigopt rsa_padding_mode:pss"
	curve := "-nodes -keyout key -newkey ec -pkeyopt ec_paramgen_curve:"
	for _, options := range []string{
		rsa + " -sha1", rsa + " -sha224", rsa + " -sha256", rsa + " -sha384", rsa + " -sha512", rsa + " -sha3-256",
		pss + " -sha256", pss + " -sha224 -sigopt rsa_pss_saltlen:digest", pss + " -sha1 -sigopt rsa_pss_saltlen:20",
		pss + " -sha256 -sigopt rsa_pss_saltlen:0", pss + " -sha512 -sigopt rsa_mgf1_md:sha1 -sigopt rsa_pss_saltlen:20",
		pss + " -sha256 -sigopt rsa_mgf1_md:sha384",
		curve + "P-256 -sha224", curve + "P-384 -sha1", curve + "P-521 -sha3-512", curve + "secp256k1",
		curve + "brainpoolP256r1", curve + "brainpoolP384r1 -sha384", curve + "brainpoolP512r1 -sha512",
		"-nodes -keyout key -newkey ed25519",
	} {
		t.Run(options, func(t *testing.T) {
			cert := must(certs.Parse(openssl(t, dir, "req -x509 -subj /CN=lab "+options)))
			scheme := must(schemeOf(cert))
			if err := scheme.Check(cert, cert.RawTBSCertificate, cert.Signature, true); err != nil {
				t.Fatal(err)
			}
			err := scheme.CheckStrength(cert, false)
			if errors.Is(err, fault.Unsupported) != strings.Contains(options, "-sha1") {
				t.Errorf("its strength: %v", err)
			}
			changed := slices.Clone(cert.Signature)
			changed[len(changed)-1] ^= 1
			otherSalt, otherMask := scheme, scheme
			otherSalt.Salt++
			otherMask.MaskHash = crypto.SHA3_256
			wrong := []error{
				scheme.Check(cert, cert.Raw, cert.Signature, true),
				scheme.Check(cert, cert.RawTBSCertificate, changed, true),
				scheme.Check(cert, cert.RawTBSCertificate, append([]byte{0}, cert.Signature...), true),
				scheme.Check(testenv.ID(t, "p256", "other").Cert, cert.RawTBSCertificate, cert.Signature, true),
			}
			if scheme.MaskHash != 0 {
				wrong = append(wrong, otherSalt.Check(cert, cert.RawTBSCertificate, cert.Signature, true),
					otherMask.Check(cert, cert.RawTBSCertificate, cert.Signature, true))
			}
			for i, err := range wrong {
				if !errors.Is(err, certs.ErrMismatch) {
					t.Errorf("change %d: got %v", i, err)
				}
			}
			if !bytes.Equal(certs.MarshalKey(cert.PublicKey), cert.RawSubjectPublicKeyInfo) {
				t.Error("OpenSSL writes the key differently")
			}
			if ec, ok := cert.PublicKey.(*ecdsa.PublicKey); ok {
				point := must(certs.MarshalPoint(ec))
				point[len(point)-1] ^= 1
				if _, err := certs.ParsePoint(ec.Curve, point); err == nil || certs.VerifyOnly(ec.Curve) == strings.Contains(options, ":P-") {
					t.Errorf("a point off %s is taken, or the curve is of the wrong kind", ec.Params().Name)
				}
			}
		})
	}
	md5 := must(certs.Parse(openssl(t, dir, "req -x509 -subj /CN=lab -md5 "+rsa)))
	if _, err := schemeOf(md5); !errors.Is(err, fault.Unsupported) || certs.SignedBy(md5, md5) {
		t.Errorf("MD5 gives %v", err)
	}
}

func TestKeyThatIsRestrictedToPSS(t *testing.T) {
	cert := must(certs.Parse(openssl(t, t.TempDir(), "req -x509 -subj /CN=lab -nodes -keyout key -newkey rsa-pss -sha384 "+
		"-pkeyopt rsa_keygen_bits:1024 -pkeyopt rsa_pss_keygen_md:sha384 -pkeyopt rsa_pss_keygen_mgf1_md:sha256 "+
		"-pkeyopt rsa_pss_keygen_saltlen:24")))
	if !certs.SignedBy(cert, cert) {
		t.Error("its own signature fails")
	}
	for scheme, allowed := range map[certs.Scheme]bool{
		{Hash: crypto.SHA384, MaskHash: crypto.SHA256, Salt: 24}: true,
		{Hash: crypto.SHA384, MaskHash: crypto.SHA256, Salt: 25}: true,
		{Hash: crypto.SHA384, MaskHash: crypto.SHA256, Salt: 23}: false,
		{Hash: crypto.SHA384, MaskHash: crypto.SHA384, Salt: 24}: false,
		{Hash: crypto.SHA256, MaskHash: crypto.SHA256, Salt: 24}: false,
		{Hash: crypto.SHA384}: false,
	} {
		scheme.Key = x509.RSA
		if err := scheme.Verify(cert, nil, nil); errors.Is(err, fault.Untrusted) == allowed {
			t.Errorf("%+v: got %v", scheme, err)
		}
	}
}

func pssWith(number int, value []byte) []byte {
	return sequence(oid(1, 2, 840, 113549, 1, 1, 10), sequence(der(tag.Tag(number).ContextSpecific().Constructed(), value)))
}

func TestParseScheme(t *testing.T) {
	if got := must(certs.ParseScheme(rsaAlgorithm, crypto.SHA384)); got != (certs.Scheme{Key: x509.RSA, Hash: crypto.SHA384}) {
		t.Errorf("got %+v", got)
	}
	sha256 := sequence(oid(certs.HashOID(crypto.SHA256)...))
	for what, id := range map[string][]byte{
		"only a kind of key": rsaAlgorithm,
		"PSS, and no more":   sequence(oid(1, 2, 840, 113549, 1, 1, 10)),
		"an unknown hash":    pssWith(0, sequence(oid(1, 2))),
		"an unknown mask":    pssWith(1, sequence(oid(1, 2), sha256)),
		"a negative salt":    pssWith(2, der(tag.INTEGER, []byte{0xff})),
		"another trailer":    pssWith(3, der(tag.INTEGER, []byte{2})),
	} {
		if _, err := certs.ParseScheme(id, 0); !errors.Is(err, fault.Unsupported) {
			t.Errorf("%s: got %v", what, err)
		}
	}
}

func FuzzScheme(f *testing.F) {
	cert := testenv.ID(f, "rsa1024", "lab").Cert
	f.Add(pssWith(2, der(tag.INTEGER, []byte{0})), cert.Signature)
	f.Add(pssWith(0, sequence(oid(certs.HashOID(crypto.SHA512)...))), cert.Signature)
	f.Fuzz(func(t *testing.T, id, signature []byte) {
		if scheme, err := certs.ParseScheme(id, 0); err == nil && scheme.Check(cert, nil, signature, true) == nil {
			t.Error("a forgery verifies")
		}
	})
}
