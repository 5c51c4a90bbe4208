// Package trust decides whether a key is trusted: because it is pinned, or
// because its certificate leads to a trusted CA, and in either case is not
// revoked. No other package decides that. It fetches nothing.
//
// To audit it, read signer.go (which key signed), judge.go (whether that key is
// trusted), search.go (paths), validate.go (RFC 5280 §6.1), status.go and status_trusted.go,
// then author.go and responder.go (who may give a status).
package trust

import (
	"cmp"
	"context"
	"crypto"
	"crypto/sha256"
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
	Listed       *Listed             // more of them, each for its periods
	OtherRoots   []*x509.Certificate // trusted for another purpose; they can only show that a responder is revoked

	AllowExpired bool // accept a pinned certificate outside its dates
	AllowWeak    bool // accept SHA-1 and short keys
	// StrongIssuers keeps AllowWeak to the signer's own key, and away from what CAs sign.
	StrongIssuers bool
	// OnlyNamed means that if KeyInfo carries certificates, a pinned one counts only if it is among them.
	OnlyNamed bool

	Sources       Sources // the caller's CRLs and OCSP responses
	RequireStatus bool    // every certificate below the anchor must be shown not to be revoked
}

// HasAnchors reports whether c trusts any CA.
func (c *Config) HasAnchors() bool { return len(c.Roots) > 0 || c.Listed != nil }

func (c *Config) allowsWeakIssuers() bool { return c.AllowWeak && !c.StrongIssuers }

// Check returns a usage error if c holds something that cannot be trusted.
func (c *Config) Check() error {
	for _, key := range c.PublicKeys {
		if certs.KeyAlgorithm(key) == x509.UnknownPublicKeyAlgorithm {
			return fault.Usage("a trusted key is a %T, not an RSA, ECDSA or Ed25519 public key", key)
		}
	}
	if slices.Contains(c.Certificates, nil) || slices.Contains(c.Roots, nil) || c.Sources.HasNil() {
		return fault.Usage("a trusted certificate is nil")
	}
	return nil
}

// Evidence is what one signature is judged with. It can complete a chain or give a status,
// but it adds no trust.
type Evidence struct {
	Time time.Time // when certificates must be valid
	// Now is the time of verifying, if that is not Time. A source that is dated after it shows nothing to be good.
	Now          time.Time
	Certificates []*x509.Certificate // intermediates, beyond those in KeyInfo
	// Names, if set, reports whether the signature calls a certificate its signer's. Such a one need
	// not be in KeyInfo, and is preferred to the others for its key.
	Names func(*x509.Certificate) bool
	// CRLs and Responses are from the document, in DER. One that cannot be read is passed over.
	CRLs, Responses [][]byte
	RequireStatus   bool // as in Config, for this signature
	// SignerChoseTime is set for a timestamp authority. Whoever steals its key can write any time, so
	// a revocation that may be for that counts whatever its date (RFC 3161 §4).
	SignerChoseTime bool

	seeksCompromise bool // see isCompromised
}

// ClockSkew is how far the clocks of two honest parties may differ.
const ClockSkew = 5 * time.Minute

func (e *Evidence) names(cert *x509.Certificate) bool {
	return e.Names != nil && cert != nil && e.Names(cert)
}

// A Value is a SignatureValue, with the means to check it.
type Value struct {
	Scheme certs.Scheme
	// Digest is that of SignedInfo. It fixes the method too, which SignedInfo names.
	Digest []byte
	Bytes  []byte
	Verify func(key crypto.PublicKey) error
}

// A Signer is a trusted key that made a signature.
type Signer struct {
	PublicKey   crypto.PublicKey
	Certificate *x509.Certificate // nil for a bare key
	// Chains has the one path from Certificate to a trust anchor. A pin has it only if its status was looked for.
	Chains [][]*x509.Certificate
	// Service is set if the anchor is from a trusted list.
	Service *Service
	// Statuses has one entry for each certificate below the anchor, or for a pinned
	// certificate that has no path. It is empty if there was no source of status.
	Statuses []Status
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
	// fatal is a limit's or the context's error. Once it is set no signature is checked, and nobody is accepted.
	fatal error

	lastKey  crypto.PublicKey                   // the key that verified the signature before
	verified map[verifiedValue]crypto.PublicKey // so that a replayed signature costs no second check

	anchors   map[certs.Name][]*node // by subject; see rootsNamed
	listed    map[*Listing]*node     // see anchorsNamed
	nodes     map[fingerprint]*node
	checks    map[check]error
	crls      map[fingerprint]*CRL      // the document's; nil for one that cannot be read
	responses map[fingerprint]*Response // likewise

	responders     map[*Response][]*node // see responseNodes
	statementCosts map[*certs.Signed]int // see verifyStatement
	responderJudge *Judge                // see pathToResponderCA
}

// A fingerprint is the SHA-256 of some DER.
type fingerprint [sha256.Size]byte

// NewJudge returns a Judge for a Config that has passed its Check. It gives up,
// with a limit error, after trying maxKeys keys in vain.
func NewJudge(ctx context.Context, c Config, maxKeys int) *Judge {
	return &Judge{ctx: ctx, config: c, maxKeys: maxKeys}
}

// charge counts keys that were tried in vain, and reports whether the work may go on.
func (j *Judge) charge(keys int) bool {
	j.failedKeys += keys
	j.fatal = cmp.Or(j.fatal, j.ctx.Err(), limit.Check(j.failedKeys, j.maxKeys, "Keys", "keys tried in vain"))
	return j.fatal == nil
}

// put sets a key of a map that is made on first use: most documents need none of a Judge's.
func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

// outOfDate returns an error if cert is not valid at the given time.
func outOfDate(cert *x509.Certificate, at time.Time, remedy fault.Remedy) *fault.Error {
	if certs.Current(cert, at) {
		return nil
	}
	e := fault.New(fault.Expired, "the certificate %s is valid from %s to %s, and the time is %s",
		certs.Describe(cert), formatTime(cert.NotBefore), formatTime(cert.NotAfter), formatTime(at))
	return fault.WithRemedy(about(cert, e), remedy)
}

// about records in e the certificate that it is about, and returns e.
func about(cert *x509.Certificate, e *fault.Error) *fault.Error {
	e.Certificate = cert
	e.PublicKey = certs.PublicKey(cert)
	return e
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
