package dsig

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/diagnose"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A Verifier checks every signature in a document. It trusts only the keys that
// it is given: KeyInfo merely picks among them. It is safe for concurrent use
// while its fields are not changed.
type Verifier struct {
	// Certificates are pinned: each is trusted for its key, within its dates, whoever issued it.
	Certificates []*x509.Certificate
	// PublicKeys are pinned bare keys: *rsa.PublicKey, *ecdsa.PublicKey or ed25519.PublicKey.
	PublicKeys []crypto.PublicKey
	// Roots are CAs. The signer's certificate and any intermediates must be in
	// KeyInfo. Every certificate under a root is trusted, whatever its extended key usage.
	Roots []*x509.Certificate
	// Lists add the CAs of trusted lists to Roots, each for the time in which its status is good.
	Lists TrustedLists
	// Revocation has CRLs and OCSP responses. Without any, no certificate is known to be revoked.
	Revocation Revocation
	// Clock gives the time at which certificates must be valid.
	Clock *Clock

	// Signatures, if it is not empty, selects the signatures to check; each selector must find one.
	// The others are passed over: they cover nothing, and all that is in them counts as content.
	Signatures []string
	// Require lists selectors. Each must find a node, and valid references must cover all that it finds.
	Require []string
	// RequireData supplies data outside the document, which a reference must sign byte for byte, with
	// no transform. Each Target has a URI, and Data or Open, as for [Signer.SignDetached].
	// If there is only one, and no Resolver or Opener, it is also what a reference with no URI means.
	RequireData []Target
	// RequireCSR refuses a signature with no CSR reference, and lets only CSR
	// references count for Require and for the Result's content.
	RequireCSR bool
	// ExpectCreated is the creation time that every CSR reference must be bound
	// to; there must be one. Two times that both have a zone are compared as instants.
	ExpectCreated string
	// Policy, if set, is a requirement of the caller's own. It adds to those of packages profile, xades and workflow.
	// It sees every Result, valid or not; its error joins the rest, by default as [ErrPolicy].
	Policy func(*Result) error

	// IDAttributes names ID attributes beyond ID, Id, id, xml:id and wsu:Id.
	IDAttributes []string

	AllowExpired bool // accept a pinned certificate outside its dates, as SAML metadata asks
	AllowWeak    bool // accept SHA-1, RSA keys of 1024 to 2047 bits, and P-224
	AllowDER     bool // accept ECDSA values in DER, as goxmldsig writes them
	AllowDTD     bool // apply an internal DTD subset, within Limits
	// AllowRedacted accepts a document in which elements have been hidden, as their signer allowed: see [Result.Hidden].
	// Whatever is required or selected must still be shown in whole. No profile or workflow policy accepts such a document.
	AllowRedacted bool
	// StripWhitespace reads the document as .NET does by default, without the text nodes that are only
	// white space. Anyone can then add or remove those. It does not apply to a document with a CSR signature.
	StripWhitespace bool

	// Resolver supplies data outside the document. Without one, such a reference is unsupported.
	Resolver Resolver
	// Opener takes the place of Resolver, for data of any size.
	Opener Opener
	// Implied gives URI="", and a reference with no URI, the meaning that a profile has for them.
	Implied ImpliedTargets
	// DigestMethods and Transforms are plugged in beside the standard ones.
	DigestMethods []DigestMethod
	Transforms    []Transform

	Limits Limits

	// Dump, if set, receives what was digested, for debugging: the canonical
	// SignedInfo as reference 0, then each reference's octets. Both numbers count
	// as in the Result, from 1. The octets may be ones that failed: never use them as content.
	Dump func(signature, reference int, octets []byte)

	hiddenRequirements
}

// hiddenRequirements are those that other packages have added. The list only grows.
type hiddenRequirements = hidden.Field[[]*verify.Requirement]

// Verify checks doc, which may be in any encoding. The outcomes are:
//
//   - a Result and no error: there is a signature, all signatures hold, and so do the requirements.
//   - a Result and an error: something does not hold. [Causes] and [Errors] say what; the Result
//     reports on each signature, and hands out no content.
//   - no Result: there is no verdict, because of [ErrSyntax], [ErrLimit] or a fault in v.
//
// The Result may read doc again, and fails with [ErrChanged] if it has been written to.
func (v *Verifier) Verify(doc []byte) (*Result, error) {
	return v.verify(context.Background(), func(opts parse.Options) *parse.Document { return parse.Bytes(doc, opts) })
}

// VerifyStream is [Verifier.Verify] for the first size bytes of r, in constant
// memory. It may read r more than once, and gives [ErrChanged] if a read differs
// from the first. The Result uses r and ctx whenever it hands out content.
func (v *Verifier) VerifyStream(ctx context.Context, r io.ReaderAt, size int64) (*Result, error) {
	return v.verify(ctx, func(opts parse.Options) *parse.Document { return parse.Stream(r, size, opts) })
}

func (v *Verifier) verify(ctx context.Context, open func(parse.Options) *parse.Document) (*Result, error) {
	settings, err := v.settings(ctx)
	if err != nil {
		return nil, err
	}
	opts, err := v.options()
	if err != nil {
		return nil, err
	}
	requirements := v.requirements()
	for _, r := range requirements {
		if r.Configure == nil {
			continue
		}
		if err := r.Configure(&settings, &opts); err != nil {
			return nil, err
		}
	}
	verdict, file, err := verify.File(settings, open, opts)
	if err == nil {
		err = diagnose.Explain(verdict, file, opts)
	}
	if err != nil {
		return nil, toPublicError(err)
	}
	if err := verdict.Meet(requirements...); fault.IsFatal(err) {
		return nil, toPublicError(err)
	}
	return v.report(verdict)
}

func (v *Verifier) requirements() []*verify.Requirement {
	added := hidden.Get(v)
	if len(v.RequireData) == 0 {
		return added
	}
	isAll := len(v.RequireData) == 1 && v.Resolver == nil && v.Opener == nil
	return append(slices.Clip(added), requiredData{v.RequireData, isAll}.requirement())
}

// report makes the Result, and gives the caller's own functions their turn.
func (v *Verifier) report(verdict *verify.Verdict) (*Result, error) {
	result := newResult(verdict)
	if v.Policy != nil {
		err := v.Policy(result)
		if fault.IsFatal(err) || errors.Is(err, ErrChanged) || errors.Is(err, ErrLimit) {
			return nil, toPublicError(err)
		}
		if err != nil {
			verdict.Refuse(fault.Classify(err, ErrPolicy))
		}
	}
	result.withdrawRefused()
	if v.Dump != nil {
		if err := dump(verdict, v.Dump); err != nil {
			return nil, toPublicError(err)
		}
	}
	return result, verdict.Err()
}

func (v *Verifier) settings(ctx context.Context) (reference.Settings, error) {
	s, err := newSettings(ctx, v.Limits, v.DigestMethods, v.Transforms)
	if err != nil {
		return s, err
	}
	if v.Resolver != nil && v.Opener != nil {
		return s, fault.Usage("a Verifier has either a Resolver or an Opener")
	}
	s.IDs = v.IDAttributes
	s.Resolver = v.Resolver
	s.Opener = v.Opener
	s.AllowDTD = v.AllowDTD
	s.AllowWeak = v.AllowWeak
	s.AllowWeakCSR = v.AllowWeak
	s.StripWhitespace = v.StripWhitespace
	return s, v.Implied.apply(&s)
}

func (v *Verifier) options() (opts verify.Options, err error) {
	opts = verify.Options{Now: v.Clock.Now(), AllowDER: v.AllowDER, RequireCSR: v.RequireCSR, AllowRedacted: v.AllowRedacted}
	opts.Trust = trust.Config{
		Certificates: v.Certificates, PublicKeys: v.PublicKeys, Roots: v.Roots, Listed: hidden.Get(&v.Lists).Signers,
		AllowExpired: v.AllowExpired, AllowWeak: v.AllowWeak,
		Sources: hidden.Get(&v.Revocation), RequireStatus: v.Revocation.Require,
	}
	if err := cmp.Or(opts.Trust.Check(), opts.Trust.Listed.Check(opts.Now)); err != nil {
		return opts, err
	}
	if opts.Created, err = verify.ParseExpectedTime(v.ExpectCreated); err != nil {
		return opts, err
	}
	if opts.Only, err = locate.NewSelectors(v.Signatures); err != nil {
		return opts, err
	}
	opts.Require, err = locate.NewSelectors(v.Require)
	return opts, err
}
