package dsig

import (
	"cmp"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"io"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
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
	// KeyInfo. Every certificate under a root is trusted, and revocation is not checked.
	Roots []*x509.Certificate
	// Clock gives the time at which certificates must be valid.
	Clock *Clock

	// Require lists selectors. Each must find a node, and valid references must cover all that it finds.
	Require []string
	// RequireCSR refuses a signature with no CSR reference, and lets only CSR
	// references count for Require and for the Result's content.
	RequireCSR bool
	// ExpectCreated is the creation time that every CSR reference must be bound
	// to; there must be one. Two times that both have a zone are compared as instants.
	ExpectCreated string
	// Policy, if set, is a requirement of the caller's own, such as package workflow's.
	// It sees every Result, valid or not; its error joins the rest, by default as [ErrPolicy].
	Policy func(*Result) error

	// IDAttributes names ID attributes beyond ID, Id, id, xml:id and wsu:Id.
	IDAttributes []string

	AllowExpired bool // accept a pinned certificate outside its dates, as SAML metadata asks
	AllowWeak    bool // accept SHA-1, RSA keys of 1024 to 2047 bits, and P-224
	AllowDER     bool // accept ECDSA values in DER, as goxmldsig writes them
	AllowDTD     bool // apply an internal DTD subset, within Limits

	// Resolver supplies data outside the document. Without one, such a reference is unsupported.
	Resolver Resolver
	// DigestMethods and Transforms are plugged in beside the standard ones.
	DigestMethods []DigestMethod
	Transforms    []Transform

	Limits Limits

	// Dump, if set, receives what was digested, for debugging: the canonical
	// SignedInfo as reference 0, then each reference's octets. Both numbers count
	// as in the Result, from 1. The octets may be ones that failed: never use them as content.
	Dump func(signature, reference int, octets []byte)
}

// Verify checks doc, which may be in any encoding. The outcomes are:
//
//   - a Result and no error: there is a signature, all signatures hold, and so do the requirements.
//   - a Result and an error: something does not hold. [Causes] and [Errors] say what; the Result
//     reports on each signature, and hands out no content.
//   - no Result: there is no verdict, because of [ErrSyntax], [ErrLimit] or a fault in v.
//
// The Result may read doc again, and fails with [ErrChanged] if it has been written to.
func (v *Verifier) Verify(doc []byte) (*Result, error) {
	s, err := v.settings(context.Background())
	if err != nil {
		return nil, err
	}
	return v.verifyDocument(s, parse.Bytes(doc, s.parseOptions()))
}

// VerifyStream is [Verifier.Verify] for the first size bytes of r, in constant
// memory. It may read r more than once, and gives [ErrChanged] if a read differs
// from the first. The Result uses r and ctx whenever it hands out content.
func (v *Verifier) VerifyStream(ctx context.Context, r io.ReaderAt, size int64) (*Result, error) {
	s, err := v.settings(ctx)
	if err != nil {
		return nil, err
	}
	return v.verifyDocument(s, parse.Stream(r, size, s.parseOptions()))
}

func (v *Verifier) settings(ctx context.Context) (settings, error) {
	limits, err := v.Limits.orDefault()
	if slices.Contains(v.Certificates, nil) || slices.Contains(v.Roots, nil) {
		err = misuse("a trusted certificate is nil")
	}
	for _, key := range v.PublicKeys {
		if keyAlgorithm(key) == x509.UnknownPublicKeyAlgorithm {
			err = misuse("a trusted key is a %T, not an RSA, ECDSA or Ed25519 public key", key)
		}
	}
	return settings{
		ctx: ctx, limits: limits, ids: v.IDAttributes, resolver: v.Resolver, digests: v.DigestMethods, transforms: v.Transforms,
		allowDTD: v.AllowDTD, allowWeak: v.AllowWeak, allowWeakCSR: v.AllowWeak,
	}, err
}

func (v *Verifier) verifyDocument(s settings, doc *parse.Document) (*Result, error) {
	r, err := v.verify(s, doc)
	if err != nil {
		return nil, public(err)
	}
	if r.err != nil {
		v.explainIndentation(r, doc)
	}
	if v.Policy != nil {
		err := v.Policy(r)
		if isFatal(err) || errors.Is(err, ErrChanged) || errors.Is(err, ErrLimit) {
			return nil, public(err)
		}
		r.err = errors.Join(r.err, classify(err, ErrPolicy))
	}
	if v.Dump != nil {
		if err := r.dump(v.Dump); err != nil {
			return nil, public(err)
		}
	}
	return r, r.err
}

// keepBelow is the size up to which holding the digested octets is cheaper than
// reading the document again when the caller asks for content.
const keepBelow = 32 << 10

// verify returns an error only where there is no verdict.
func (v *Verifier) verify(s settings, src event.Source) (*Result, error) {
	expected, err := parseExpected(v.ExpectCreated)
	if err != nil {
		return nil, err
	}
	selectors, required := make([]selector, len(v.Require)), make([]*scan.Match, len(v.Require))
	for i, text := range v.Require {
		if selectors[i], err = newSelector(text); err != nil {
			return nil, err
		}
	}
	e, err := surveyed(s, src, func(e *engine) {
		doc, ok := src.(*parse.Document)
		e.keep = ok && doc.Size() <= keepBelow
		for i, s := range selectors {
			required[i] = e.scanner.Find(s.query)
		}
	})
	if err != nil {
		return nil, err
	}
	t := &trust{certs: v.Certificates, keys: v.PublicKeys, roots: v.Roots, now: v.Clock.Now(), allowExpired: v.AllowExpired, allowDER: v.AllowDER}
	r := &Result{document: scan.NewHandle(e.laterScanner), e: e, onlyCSR: v.RequireCSR}
	r.Signatures, err = e.checkAll(func(s *Signature) error {
		err := e.authenticate(s, t)
		s.found.Release() // only its octets are read from here on
		s.parts = signatureParts{}
		return err
	})
	if err != nil {
		return nil, err
	}
	var faults []error
	if len(r.Signatures) == 0 {
		faults = append(faults, failure(ErrUnsigned, "the document has no signature"))
	}
	unbound := requireBindings(r.Signatures, v.RequireCSR, expected)
	for _, s := range r.Signatures {
		s.conclude()
		faults = append(faults, s.Err)
	}
	for i, m := range required {
		if r.required == nil {
			r.required = map[locate.Key]*scan.Match{}
		}
		r.required[m.Query.Key] = m
		err := r.require(v.Require[i], m)
		if isFatal(err) {
			return nil, err
		}
		faults = append(faults, err)
	}
	r.err = errors.Join(append(faults, unbound)...)
	return r, nil
}

// checkAll follows and judges each surveyed signature that admit accepts.
func (e *engine) checkAll(admit func(*Signature) error) ([]*Signature, error) {
	signatures := make([]*Signature, len(e.survey.Signatures))
	for i, found := range e.survey.Signatures {
		s := e.open(found)
		if signatures[i] = s; s.fault == nil {
			s.fault = admit(s)
		}
		if s.fault == nil {
			s.fault = e.follow(s)
		}
		if isFatal(s.fault) {
			return nil, s.fault
		}
		if err := e.ctx.Err(); err != nil {
			return nil, err
		}
	}
	return signatures, e.settle(signatures)
}

type expectedTime struct {
	text  string
	value xstime.Time
}

func parseExpected(text string) (*expectedTime, error) {
	if text == "" {
		return nil, nil
	}
	value, err := xstime.Parse(xmlchar.Trim(text))
	if err != nil {
		return nil, misuse("the expected creation time: %v", err)
	}
	return &expectedTime{xmlchar.Trim(text), value}, nil
}

// requireBindings marks the signatures and references that lack what is asked
// for. Its error is for a time that no reference could be held against.
func requireBindings(signatures []*Signature, requireCSR bool, expected *expectedTime) error {
	timed, unread := false, false
	for _, s := range signatures {
		bound := false
		for _, r := range s.References {
			bound = bound || !r.unmeant && (r.CSR || r.parts.kind == bindingsType)
			if expected == nil || r.Created == "" {
				continue
			}
			if t, err := xstime.Parse(r.Created); err != nil || t != expected.value {
				r.Err = errors.Join(r.Err, failure(ErrCreated, "%s was signed in a document created at %s, not at the expected %s",
					cmp.Or(r.Path, r.URI), r.Created, expected.text).at(r.Path))
			}
		}
		timed, unread = timed || bound, unread || s.fault != nil
		if requireCSR && !bound && s.fault == nil {
			s.fault = failure(ErrPolicy, "the signature binds content alone, and CSR is required").try("sign in csr or portable mode")
		}
	}
	if expected != nil && !timed && !unread {
		return failure(ErrCreated, "a creation time is expected, but no signature binds one").try("sign in csr or portable mode")
	}
	return nil
}
