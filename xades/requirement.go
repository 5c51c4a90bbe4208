package xades

import (
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A Requirement is what a verifier demands of every signature that it judges.
type Requirement struct {
	Level Level
	// Authorities are trusted to state the time. Each is a CA, or a timestamp authority's own certificate.
	// Levels from T up need one. At level B, a timestamp by one of them counts, but none is demanded.
	Authorities []*x509.Certificate
}

// Verifier returns a copy of base that also demands r. A signature that falls short fails with one of these causes:
//
//   - [dsig.ErrPolicy]: it does not sign SignedProperties of its own that name a certificate.
//   - [dsig.ErrSignature]: they name another certificate than the one that verified.
//   - [dsig.ErrTimestamp]: a signature timestamp is unsound, or none is by a trusted authority.
//     At level LTA, also: an archive timestamp is missing or unsound, or a timestamp was not renewed in time.
//   - [dsig.ErrRevoked]: at any level, a CRL or OCSP response, base's or the signature's, revokes a certificate.
//   - [dsig.ErrUnchecked]: a certificate below a trust anchor has no usable status.
//   - [dsig.ErrCreated]: a CSR reference binds a creation time that is after the proven time.
//
// The earliest trusted timestamp gives the proven time, which takes the place of base's Clock for that signature.
//
// If base has a Requirement already, the higher Level holds. Both may name Authorities only if they name the same.
func (r Requirement) Verifier(base dsig.Verifier) (*dsig.Verifier, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	return layer.Require(base, verify.Requirement{Configure: r.configure}), nil
}

// configure joins r to what the verifier demands already.
func (r Requirement) configure(_ *reference.Settings, opts *verify.Options) error {
	other, _ := opts.Extension.(extension)
	r.Level = max(r.Level, other.Level)
	if len(r.Authorities) == 0 {
		r.Authorities = other.Authorities
	}
	if len(other.Authorities) > 0 && !slices.EqualFunc(r.Authorities, other.Authorities, (*x509.Certificate).Equal) {
		return fault.Usage("the Verifier has two XAdES requirements that trust different authorities")
	}
	opts.Extension = extension{r}
	return nil
}

func (r Requirement) check() error {
	if slices.Contains(r.Authorities, nil) {
		return fault.Usage("a timestamp authority's certificate is nil")
	}
	if r.Level >= T && r.Level <= LTA && len(r.Authorities) == 0 {
		err := fault.Usage("level %v needs a trusted timestamp authority, since anyone can make a token", r.Level)
		return fault.WithRemedy(err, fault.TrustAuthority)
	}
	return r.Level.check()
}

// A validation applies a Requirement to one document.
type validation struct {
	Requirement
	doc        *reference.Document
	opts       verify.Options
	signatures []*qualifiedSignature

	authorities     *trust.Judge
	spareTokens     int  // see chargeTokens
	archivesAreRead bool // see readAllArchives
}

// An extension is a Requirement as a [verify.Extension].
type extension struct{ Requirement }

func (extension) Prepare(doc *reference.Document) { gather(doc) }

func (r extension) Extend(
	doc *reference.Document, signatures []*verify.Signature, opts verify.Options,
) ([]verify.SignatureExtension, error) {
	v := &validation{Requirement: r.Requirement, doc: doc, opts: opts}
	v.authorities = trust.NewJudge(doc.Context, authorityTrust(opts.Trust, r.Authorities), doc.Limits.Keys)
	extensions := make([]verify.SignatureExtension, len(signatures))
	for i, s := range signatures {
		q := &qualifiedSignature{validation: v, signature: s, found: gathered(doc, s)}
		v.signatures = append(v.signatures, q)
		extensions[i] = q
	}
	return extensions, nil
}

// authorityTrust returns the rules for timestamp authorities. Those who are trusted to sign are not trusted for that.
func authorityTrust(signers trust.Config, authorities []*x509.Certificate) trust.Config {
	return trust.Config{Roots: authorities, AllowWeak: signers.AllowWeak, Sources: signers.Sources}
}
