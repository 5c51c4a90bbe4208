package trust_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
)

type (
	identity = testenv.Identity
	adjust   = func(*x509.Certificate)
)

// accepted stands for no cause at all.
const accepted fault.Cause = ""

var now = trust.Evidence{Time: year(2025), Now: year(2040)}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func year(y int) time.Time { return time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC) }

func dates(from, to int) adjust {
	return func(c *x509.Certificate) { c.NotBefore, c.NotAfter = year(from), year(to) }
}

func all(adjusts ...adjust) adjust {
	return func(c *x509.Certificate) {
		for _, f := range adjusts {
			if f != nil {
				f(c)
			}
		}
	}
}

func issue(t testing.TB, name string, issuer *identity, adjusts ...adjust) *identity {
	t.Helper()
	return testenv.Issue(t, "p256", name, issuer, all(adjusts...))
}

func issueCA(t testing.TB, name string, issuer *identity, adjusts ...adjust) *identity {
	t.Helper()
	return issue(t, name, issuer, testenv.AsRevokingCA, all(adjusts...))
}

// reissue returns another certificate for id's key and name. With no issuer it is self-signed.
func reissue(t testing.TB, id, issuer *identity, adjusts ...adjust) *identity {
	t.Helper()
	template := *id.Cert
	template.SerialNumber = nil
	template.SignatureAlgorithm = 0
	all(adjusts...)(&template)
	if issuer == nil {
		issuer = &identity{Key: id.Key, Cert: &template}
	}
	der := must(x509.CreateCertificate(rand.Reader, &template, issuer.Cert, template.PublicKey, issuer.Key))
	return &identity{Key: id.Key, Cert: must(certs.Parse(der))}
}

// posingAs returns an issuer that signs with id's key, and calls itself what change makes of id's certificate.
func posingAs(id *identity, change adjust) *identity {
	cert := *id.Cert
	change(&cert)
	return &identity{Key: id.Key, Cert: &cert}
}

func certsOf(ids ...*identity) (list []*x509.Certificate) {
	for _, id := range ids {
		list = append(list, id.Cert)
	}
	return list
}

func under(roots ...*identity) trust.Config { return trust.Config{Roots: certsOf(roots...)} }

func pinning(ids ...*identity) trust.Config { return trust.Config{Certificates: certsOf(ids...)} }

func newJudge(t testing.TB, config trust.Config) *trust.Judge {
	return trust.NewJudge(t.Context(), config, limit.Keys)
}

// accept judges the first of chain, with the rest offered.
func accept(t testing.TB, config trust.Config, evidence trust.Evidence, chain ...*identity) (*trust.Signer, error) {
	return newJudge(t, config).Accept(chain[0].Cert.PublicKey, certsOf(chain...), evidence)
}

// want checks that there is a signer, or else a refusal of the given cause whose text has all the words.
func want(t testing.TB, cause fault.Cause, words ...string) func(*trust.Signer, error) *trust.Signer {
	return func(signer *trust.Signer, err error) *trust.Signer {
		t.Helper()
		if cause == accepted {
			if err != nil || signer == nil {
				t.Fatalf("want a signer, got %v", err)
			}
			return signer
		}
		if signer != nil || !errors.Is(err, cause) {
			t.Fatalf("want the cause %s, got %v", cause, err)
		}
		for _, word := range words {
			if !strings.Contains(err.Error(), word) {
				t.Errorf("%q is not in: %v", word, err)
			}
		}
		return nil
	}
}

func wantLimit(t testing.TB) func(*trust.Signer, error) {
	return func(signer *trust.Signer, err error) {
		t.Helper()
		if past, ok := errors.AsType[*limit.Error](err); !ok || past.Name != "Keys" || signer != nil {
			t.Fatalf("want the limit Keys, got %v", err)
		}
	}
}

// leastKeys returns the lowest limit under which run meets no limit.
func leastKeys(t testing.TB, config trust.Config, run func(*trust.Judge) error) int {
	t.Helper()
	for keys := range limit.Keys {
		if !fault.IsFatal(run(trust.NewJudge(t.Context(), config, keys))) {
			return keys
		}
	}
	t.Fatal("it is past the default limit")
	return 0
}

func claimOf(ids ...*identity) *trust.Claim {
	claim := new(trust.Claim)
	for _, id := range ids {
		claim.Certificates = append(claim.Certificates, id.Cert.Raw)
		claim.Size += len(id.Cert.Raw)
	}
	return claim
}

// valueBy returns a new ECDSA signature of id's. If tries is set, it counts the checks of it.
func valueBy(id *identity, tries *int) trust.Value {
	digest := sha256.Sum256([]byte("SignedInfo"))
	value := must(id.Key.Sign(rand.Reader, digest[:], crypto.SHA256))
	return trust.Value{
		Scheme: certs.Scheme{Key: x509.ECDSA, Hash: crypto.SHA256}, Digest: digest[:], Bytes: value,
		Verify: func(key crypto.PublicKey) error {
			if tries != nil {
				*tries++
			}
			if !ecdsa.VerifyASN1(key.(*ecdsa.PublicKey), digest[:], value) {
				return certs.ErrMismatch
			}
			return nil
		},
	}
}

// der encodes one element.
func der(kind tag.Tag, contents ...[]byte) []byte {
	var b cryptobyte.Builder
	b.AddASN1(kind, func(b *cryptobyte.Builder) { b.AddBytes(slices.Concat(contents...)) })
	return b.BytesOrPanic()
}

func sequence(contents ...[]byte) []byte { return der(tag.SEQUENCE, contents...) }

// field encodes a constructed element under a context-specific tag, and text a primitive one.
func field(number int, contents ...[]byte) []byte {
	return der(tag.Tag(number).ContextSpecific().Constructed(), contents...)
}

func text(number int, contents string) []byte {
	return der(tag.Tag(number).ContextSpecific(), []byte(contents))
}

func marshal[T any](value T) []byte { return must(asn1.Marshal(value)) }

// standard returns the extension 2.5.29.number.
func standard(number int, critical bool, value []byte) pkix.Extension {
	return pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, number}, Critical: critical, Value: value}
}

func with(extensions ...pkix.Extension) adjust {
	return func(c *x509.Certificate) { c.ExtraExtensions = append(c.ExtraExtensions, extensions...) }
}

var unknownExtension = pkix.Extension{Id: asn1.ObjectIdentifier{1, 2, 3, 4}, Critical: true, Value: asn1.NullBytes}

// signedBy wraps a body in the envelope of a certificate, CRL or response, signed with ECDSA and SHA-256.
func signedBy(id *identity, body []byte, rest ...[]byte) []byte {
	digest := sha256.Sum256(body)
	signature := must(id.Key.Sign(rand.Reader, digest[:], crypto.SHA256))
	return sequence(body, ecdsaWithSHA256, der(tag.BIT_STRING, []byte{0}, signature), slices.Concat(rest...))
}

var ecdsaWithSHA256 = sequence(marshal(asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2}))

// rebuilt returns id's certificate, signed again by issuer after change has had its list of fields.
func rebuilt(id, issuer *identity, change func(fields [][]byte) [][]byte) *identity {
	var fields [][]byte
	for _, f := range certs.Sequence(id.Cert.RawTBSCertificate) {
		fields = append(fields, f.FullBytes)
	}
	return &identity{Key: id.Key, Cert: must(certs.Parse(signedBy(issuer, sequence(change(fields)...))))}
}

// asVersion1 is a change for rebuilt.
func asVersion1(fields [][]byte) [][]byte { return fields[1:7] }
