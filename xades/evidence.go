package xades

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"net/http"
	"slices"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/pki/fetch"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// Evidence says where the timestamps of levels T and LTA, and the status of level LT, come from.
type Evidence struct {
	// Authority issues the timestamp.
	Authority Authority
	// Authorities are CAs, or authorities' own certificates. If there are any, the token must be by one of them.
	Authorities []*x509.Certificate
	// Lists add the authorities of trusted lists to Authorities, and their CAs to Roots.
	Lists dsig.TrustedLists
	// TimestampPolicy, if set, is the policy to ask Authority for. Some give no token without one.
	TimestampPolicy x509.OID

	// The rest is for levels LT and LTA.

	// Roots are the CAs at which the signer's chain ends. Where Roots or Authorities is empty, a new signature's
	// chain may end at any self-issued certificate that comes with the key or the token, unless FetchStatus is set.
	Roots []*x509.Certificate
	// Revocation has CRLs and OCSP responses. The newest for each certificate goes into the signature.
	// Its intermediates count at level T too, to complete the authority's chain.
	Revocation dsig.Revocation
	// FetchStatus asks for any status that is missing or older than the timestamp, at the http and https addresses
	// in the certificate: its OCSP responders first, and then its CRLs. It asks only of a certificate that leads
	// to a trusted CA, and follows redirects.
	FetchStatus bool
	// Client is for FetchStatus. The default is http.DefaultClient.
	Client *http.Client
	// CRLCache, if set, lets many signatures share what FetchStatus downloads.
	CRLCache *CRLCache
	// Warn, if set, is told of a status that is older than the timestamp, or that other validators may miss,
	// and of a new timestamp that is dated in the future. When signing, the default is the Signer's.
	Warn func(*dsig.Error)

	// RenewWithin, if set, has [Extend] renew a signature of level LTA only if its [Report.RenewBy] is at most
	// that far away. A renewal that would not put that date off is then refused with [dsig.ErrTimestamp].
	RenewWithin time.Duration
}

// A CRLCache keeps each CRL for five minutes. The zero value is ready, and is safe for concurrent use.
type CRLCache struct{ cache fetch.CRLCache }

// check refuses what would have no effect at the level, so that nobody believes it to have been applied.
func (e *Evidence) check(level Level) error {
	sources := hidden.Get(&e.Revocation)
	switch {
	case level.check() != nil:
		return level.check()
	case slices.Contains(e.Roots, nil) || slices.Contains(e.Authorities, nil) || sources.HasNil():
		return fault.Usage("a trusted certificate is nil")
	case level < T && (e.Authority != nil || e.hasAuthorities()):
		return fault.Usage("a timestamp authority is for level T and above")
	case e.Authority == nil && !e.TimestampPolicy.Equal(x509.OID{}):
		return fault.Usage("a timestamp policy has no effect without an authority to ask")
	case level < LT && (len(e.Roots) > 0 || !sources.Empty() || len(sources.ResponderCAs) > 0 || e.FetchStatus):
		return fault.Usage("the signer's CAs and the status of certificates are for level LT and above")
	case e.RenewWithin < 0 || level < LTA && e.RenewWithin > 0:
		return fault.Usage("a time within which to renew is for level LTA, and is not negative")
	}
	return nil
}

// requirement returns that of a verifier who trusts the same authorities.
func (e *Evidence) requirement(level Level) Requirement {
	return Requirement{Level: level, Authorities: e.Authorities, Lists: e.Lists}
}

func (e *Evidence) hasAuthorities() bool { return e.requirement(T).hasAuthorities() }

func errNoAuthority() error {
	return fault.WithRemedy(fault.Usage("a timestamp is needed, and there is no authority to ask"), fault.NameAuthority)
}

// A collector gets the unsigned properties for one signature.
type collector struct {
	Evidence
	ctx     context.Context
	maxKeys int
	signers trust.Config // the verifier's, when extending; Evidence adds to it
	now     time.Time    // by the caller's clock, or by a new token if that is later

	carried properties.Values // all that the signature holds so far
	atHand  properties.Values // more that it may need
	added   properties.Additions
}

func (c *collector) evidence() trust.Evidence { return evidenceOf(c.carried.Join(c.atHand), c.now) }

func (c *collector) warn(warning *fault.Error) {
	if c.Warn != nil {
		c.Warn(warning)
	}
}

// size returns the bytes of DER that have been added.
func (c *collector) size() int {
	return len(c.added.Token) + c.added.Signer.Size() + c.added.Authority.Size()
}

// imprintHash returns the preferred hash if authorities take it. They take few.
func imprintHash(preferred crypto.Hash) crypto.Hash {
	if preferred == crypto.SHA384 || preferred == crypto.SHA512 {
		return preferred
	}
	return crypto.SHA256
}

// addTimestamp is addToken for a signature timestamp over message.
func (c *collector) addTimestamp(message []byte, preferred crypto.Hash) (stamp, error) {
	hash := imprintHash(preferred)
	return c.addToken(hash, certs.Sum(hash, message))
}

// addToken asks the authority for a token over digest, and checks it.
func (c *collector) addToken(hash crypto.Hash, digest []byte) (stamp, error) {
	if err := c.requirement(T).listed().Check(c.now); err != nil {
		return stamp{}, err
	}
	request, err := timestamp.NewRequest(hash, digest, c.TimestampPolicy)
	if err != nil {
		return stamp{}, err
	}
	response, err := c.Authority.Timestamp(c.ctx, request.DER)
	if ended := c.ctx.Err(); ended != nil {
		return stamp{}, ended
	}
	if err != nil {
		return stamp{}, fault.Wrap(err, "", "the timestamp authority cannot be used: %v", err)
	}
	encoded, err := request.ReadResponse(response)
	if err != nil {
		return stamp{}, recast(err, "", "the timestamp authority gave no usable token")
	}
	var s stamp
	if s.token, err = timestamp.Parse(encoded); err == nil {
		s.signer, err = s.token.Check(digest, c.requirement(T).knownAuthorities(), c.signers.AllowWeak)
	}
	if err != nil {
		return stamp{}, recast(err, "", "the timestamp authority's token is not sound")
	}
	c.added.Token = encoded
	c.carried = c.carried.Join(valuesOf(s.token))
	c.catchUp(s.token.Time)
	if c.hasAuthorities() {
		judge := trust.NewJudge(c.ctx, c.authorityTrust(), c.maxKeys)
		authority, err := s.judge(judge, c.evidence())
		if err != nil {
			return stamp{}, untrustedAuthority(s, err)
		}
		c.addAuthorityPath(authority)
	}
	// An authority may leave its certificate out of the token, and a verifier may know only its CA.
	c.add(&c.added.Authority, properties.Values{Certificates: [][]byte{s.signer.Raw}})
	return s, nil
}

// catchUp takes a new token's time for the present, if that is later. Nothing shows whose clock is wrong, so
// it only warns. The caller's may be set back on purpose, and then the system's tells whether the time has come.
func (c *collector) catchUp(stated time.Time) {
	if !stated.After(c.now) {
		return
	}
	if min(stated.Sub(c.now), time.Until(stated)) > trust.ClockSkew {
		warning := fault.New(fault.Timestamp, "the new timestamp is of %s, which is still to come",
			stated.Format(time.RFC3339))
		c.warn(fault.WithHint(warning, "it counts for nothing until then; check this clock, and the authority's"))
	}
	c.now = stated
}

// addAuthorityPath adds the certificates below the authority's root that its token leaves out.
func (c *collector) addAuthorityPath(authority *trust.Signer) {
	path := withIssuers(authority.Chains[0], c.Authorities)
	c.add(&c.added.Authority, properties.Values{Certificates: rawOf(path[:len(path)-1])})
}

func (c *collector) authorityTrust() trust.Config {
	return c.requirement(T).authorityTrust(c.signerTrust())
}

// signerTrust returns the rules for the signer's chain.
func (c *collector) signerTrust() trust.Config {
	return trust.Config{
		Roots:      slices.Concat(c.signers.Roots, c.Roots),
		Listed:     cmp.Or(c.signers.Listed, hidden.Get(&c.Lists).Signers),
		OtherRoots: c.Authorities,
		AllowWeak:  c.signers.AllowWeak,
		Sources:    c.signers.Sources.With(hidden.Get(&c.Revocation)),
	}
}

// add puts into a property those of the values that the signature does not hold yet.
func (c *collector) add(property *properties.Values, values properties.Values) {
	missing := values.Without(c.carried)
	*property = property.Join(missing)
	c.carried = c.carried.Join(missing)
}
