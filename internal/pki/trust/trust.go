// Package trust decides whether a key is trusted: because it is pinned, or
// because its certificate leads to a trusted CA. No other package decides that.
package trust

import (
	"context"
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A Config says whom a verifier believes.
type Config struct {
	Certificates []*x509.Certificate // pinned
	PublicKeys   []crypto.PublicKey  // pinned
	Roots        []*x509.Certificate // trust anchors

	AllowExpired bool // accept a pinned certificate outside its dates
	AllowWeak    bool // accept SHA-1 and short keys
	// OnlyNamed means that if KeyInfo carries certificates, a pinned one counts only if it is among them.
	OnlyNamed bool
}

// Check returns a usage error if c holds something that cannot be trusted.
func (c *Config) Check() error {
	for _, key := range c.PublicKeys {
		if certs.KeyAlgorithm(key) == x509.UnknownPublicKeyAlgorithm {
			return fault.Usage("a trusted key is a %T, not an RSA, ECDSA or Ed25519 public key", key)
		}
	}
	if slices.Contains(c.Certificates, nil) || slices.Contains(c.Roots, nil) {
		return fault.Usage("a trusted certificate is nil")
	}
	return nil
}

// Evidence is what one signature is judged with. It can complete a chain, but it adds no trust.
type Evidence struct {
	Time         time.Time           // when certificates must be valid
	Certificates []*x509.Certificate // intermediates, beyond those in KeyInfo
}

// A Value is a SignatureValue, with the means to check it.
type Value struct {
	Algorithm x509.PublicKeyAlgorithm
	// Digest is that of SignedInfo. It fixes the method too, which SignedInfo names.
	Digest []byte
	Bytes  []byte
	Verify func(key crypto.PublicKey) error
}

// A Signer is a trusted key that made a signature.
type Signer struct {
	PublicKey   crypto.PublicKey
	Certificate *x509.Certificate // nil for a bare key
	// Chains lead from Certificate to a trust anchor. A pin has none.
	Chains [][]*x509.Certificate
	// Offered are the certificates that came with the signature. They are not
	// authenticated. It is empty if the only one is a pinned certificate.
	Offered []*x509.Certificate
}

// A Judge applies one Config to the signatures of one document. It remembers
// what it has checked, and bounds the work. It is not safe for concurrent use.
type Judge struct {
	ctx    context.Context
	config Config

	maxKeys    int
	failedKeys int

	lastKey  crypto.PublicKey // the key that verified the signature before
	chains   map[chainQuery]chainVerdict
	verified map[verifiedValue]crypto.PublicKey // so that a replayed signature costs no second check
}

// NewJudge returns a Judge for a Config that has passed its Check. It gives up,
// with a limit error, after trying maxKeys keys in vain.
func NewJudge(ctx context.Context, c Config, maxKeys int) *Judge {
	return &Judge{ctx: ctx, config: c, maxKeys: maxKeys}
}

// chargeKeys counts keys that were tried in vain. Its error is fatal.
func (j *Judge) chargeKeys(count int) error {
	j.failedKeys += count
	if err := j.ctx.Err(); err != nil {
		return err
	}
	return limit.Check(j.failedKeys, j.maxKeys, "Keys", "keys tried in vain")
}

// outOfDate returns an error if cert is not valid at the given time.
func outOfDate(cert *x509.Certificate, at time.Time, remedy fault.Remedy) *fault.Error {
	if certs.Current(cert, at) {
		return nil
	}
	e := fault.New(fault.Expired, "the certificate %s is valid from %s to %s, and the time is %s",
		certs.Describe(cert), formatTime(cert.NotBefore), formatTime(cert.NotAfter), formatTime(at))
	e.Certificate = cert
	e.PublicKey = cert.PublicKey
	return fault.WithRemedy(e, remedy)
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// fresh copies an error that may be cached, since each signature gives it a Path of its own.
func fresh(e *fault.Error) *fault.Error {
	clone := *e
	return &clone
}
