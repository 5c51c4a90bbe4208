package xades

import (
	"crypto/x509"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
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
	// Lists add the authorities of trusted lists, each for the time in which its status is good.
	Lists dsig.TrustedLists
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
// If base has a Requirement already, the higher Level holds. Both may name authorities only if they name the same.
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
	if !r.hasAuthorities() {
		r.Authorities, r.Lists = other.Authorities, other.Lists
	}
	isSame := r.Lists == other.Lists && slices.EqualFunc(r.Authorities, other.Authorities, (*x509.Certificate).Equal)
	if other.hasAuthorities() && !isSame {
		return fault.Usage("the Verifier has two XAdES requirements that trust different authorities")
	}
	opts.Extension = extension{r}
	opts.Trust.OtherRoots = r.Authorities
	return nil
}

func (r Requirement) check() error {
	if slices.Contains(r.Authorities, nil) {
		return fault.Usage("a timestamp authority's certificate is nil")
	}
	if r.Level >= T && r.Level <= LTA && !r.hasAuthorities() {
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
	outlook         *trust.Judge // the same, for lastValid, whose refusals must not count against the document
	spareTokens     int          // see chargeTokens
	archivesAreRead bool         // see readAllArchives
}

// An extension is a Requirement as a [verify.Extension].
type extension struct{ Requirement }

func (extension) Prepare(doc *reference.Document) { gather(doc) }

func (r extension) Extend(
	doc *reference.Document, signatures []*verify.Signature, opts verify.Options,
) ([]verify.SignatureExtension, error) {
	if err := r.listed().Check(opts.Now); err != nil {
		return nil, err
	}
	v := &validation{Requirement: r.Requirement, doc: doc, opts: opts}
	v.authorities = trust.NewJudge(doc.Context, r.authorityTrust(opts.Trust), doc.Limits.Keys)
	v.outlook = trust.NewJudge(doc.Context, r.authorityTrust(opts.Trust), doc.Limits.Keys)
	extensions := make([]verify.SignatureExtension, len(signatures))
	for i, s := range signatures {
		q := &qualifiedSignature{validation: v, signature: s, found: gathered(doc, s)}
		v.signatures = append(v.signatures, q)
		extensions[i] = q
	}
	return extensions, nil
}

// authorityTrust returns the rules for timestamp authorities. Those who are trusted to sign are not trusted for that.
func (r Requirement) authorityTrust(signers trust.Config) trust.Config {
	return trust.Config{
		Roots: r.Authorities, Listed: r.listed(), OtherRoots: signers.Roots,
		AllowWeak: signers.AllowWeak, Sources: signers.Sources,
	}
}

func (r Requirement) listed() *trust.Listed { return hidden.Get(&r.Lists).Authorities }

func (r Requirement) hasAuthorities() bool { return len(r.Authorities) > 0 || !r.Lists.IsZero() }

// knownAuthorities returns where to look for a certificate that a token leaves out.
func (r Requirement) knownAuthorities() [][]byte {
	return append(rawOf(r.Authorities), r.listed().Certificates()...)
}
