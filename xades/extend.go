package xades

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/trust"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/qualified"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
	"github.com/xmlcsr/xmlcsr/xades/internal/properties"
)

// Extend returns doc with its signatures raised to level T, LT or LTA. It needs no key, and keeps every byte.
//
// First, the verifier check must accept doc at level B. It says who is trusted to sign, and its Signatures field can
// choose which signatures to raise. Its Roots and Revocation count beside those of evidence. Any [Requirement] that it
// has is replaced: the trusted timestamp authorities are those of evidence, and levels LT and LTA need some.
//
// A signature gets a timestamp unless it already has one from a trusted authority. For LT it then gets the status that
// it lacks, or a newer one. For LTA it also gets the present status of its last timestamp's authority, and then an
// archive timestamp. That renews a signature which has one already; see [Evidence.RenewWithin].
//
// The error is [dsig.ErrTimestamp] if it is too late for LTA, since an authority has expired or been revoked. It is
// [dsig.ErrPolicy] if the additions would break any signature in doc, such as a later one that binds this one,
// or if the signature stands inside one that has or gets an archive timestamp.
// The other errors are those of verifying, and of [Options.Signer].
func Extend(doc []byte, check dsig.Verifier, level Level, evidence Evidence) ([]byte, error) {
	var out bytes.Buffer
	err := ExtendStream(context.Background(), &out, bytes.NewReader(doc), int64(len(doc)), check, level, evidence)
	if err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// ExtendStream is [Extend] from the first size bytes of r to w, in constant memory. It writes nothing until
// it has verified the result. If r changes between any two reads, the error is [dsig.ErrChanged].
func ExtendStream(
	ctx context.Context, w io.Writer, r io.ReaderAt, size int64, check dsig.Verifier, level Level, evidence Evidence,
) error {
	if level < T {
		return fault.Usage("a signature can be extended to level T, LT or LTA")
	}
	if err := evidence.check(level); err != nil {
		return err
	}
	if level >= LT && !evidence.hasAuthorities() {
		return Requirement{Level: level}.check()
	}
	r = parse.Guard(ctx, r, size) // The verifier guards only its own reads.
	start := evidence.requirement(B)
	replace := func(_ *reference.Settings, opts *verify.Options) error {
		opts.Extension = extension{start}
		opts.Trust.OtherRoots = start.Authorities
		// The status must be known now, to tell which tokens still count.
		opts.Trust.Sources = opts.Trust.Sources.With(hidden.Get(&evidence.Revocation))
		opts.Trust.RequireStatus = opts.Trust.RequireStatus && level == T // At LT, the status is about to be added.
		return nil
	}
	result, err := layer.Require(check, verify.Requirement{Configure: replace}).VerifyStream(ctx, r, size)
	if err != nil {
		return err
	}
	v := validationOf(layer.Verdict(result))
	extended, err := v.extend(parse.Stream(r, size, v.doc.ParseOptions()), level, evidence)
	if err != nil {
		return publicLimit(err)
	}
	// The wrappers make io.CopyBuffer use this buffer, not the small ones of its shortcuts.
	_, err = io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{extended.Open()}, make([]byte, parse.GuardBlock))
	return err
}

// publicLimit gives the error for a limit the form that it has in package dsig.
func publicLimit(err error) error {
	past, ok := errors.AsType[*limit.Error](err)
	if !ok {
		return err
	}
	return fault.WithRemedy(fault.Wrap(dsig.ErrLimit, fault.Malformed, "%v", past), fault.RaiseLimit, past.Name)
}

// extend returns the document with what each of the valid signatures lacks for the level, once it has verified that.
func (v *validation) extend(original *parse.Document, level Level, evidence Evidence) (*parse.Document, error) {
	if level == LTA {
		return v.archive(original, evidence)
	}
	var all, needed edit
	goal := evidence.requirement(level)
	for _, q := range v.signatures {
		c := q.newCollector(evidence)
		earliest, err := q.collect(c, level)
		if err != nil {
			return nil, err
		}
		if !evidence.hasAuthorities() {
			// The result is then checked as by someone who trusts the authority that was asked.
			goal.Authorities = append(goal.Authorities, earliest.signer)
		}
		err = q.addTo(&all, c)
		if err == nil && q.level() < level {
			err = q.addTo(&needed, c)
		}
		if err != nil {
			return nil, err
		}
	}
	extended, _, err := v.apply(original, &all, goal, evidence)
	if errors.Is(err, fault.Policy) && len(needed.changed) < len(all.changed) {
		// A signature that has the level can do without newer status, if another covers it.
		extended, _, err = v.apply(original, &needed, goal, evidence)
		if err == nil && evidence.Warn != nil {
			evidence.Warn(fault.New(fault.Policy, "signatures of level %v get nothing more, which would break another", level))
		}
	}
	return extended, err
}

// An edit adds unsigned properties to some signatures of a document.
type edit struct {
	inserts []parse.Insert
	changed []*locate.Place // their QualifyingProperties
}

// addTo puts what c has collected for the signature into e.
func (q *qualifiedSignature) addTo(e *edit, c *collector) error {
	if c.now.After(q.opts.Now) { // A new token shows that this clock is behind.
		q.opts.Now = c.now
	}
	if c.added.IsEmpty() {
		return nil
	}
	inserts, err := q.found.inserts(q.qualifying.Namespace, &c.added)
	if err != nil {
		return fault.Wrap(err, fault.Unsupported, "%v", err)
	}
	e.inserts = append(e.inserts, inserts...)
	e.changed = append(e.changed, qualified.SignedProperties(q.signature).Target().Parent)
	return nil
}

// apply returns the document with the edit, and its validation, if it breaks nothing and meets the goal.
func (v *validation) apply(
	original *parse.Document, e *edit, goal Requirement, evidence Evidence,
) (*parse.Document, *validation, error) {
	extended, err := original.Splice(e.inserts...)
	if err == nil && len(e.inserts) > 0 {
		err = sign.CheckInsertion(v.doc.Settings, original, extended, e.changed...)
	}
	if broken, ok := errors.AsType[*fault.Error](err); ok && broken.Cause == fault.Policy {
		return nil, nil, fault.WithRemedy(broken, fault.ExtendOthers)
	}
	if err != nil {
		return nil, nil, err
	}
	verified, err := v.verifyExtended(extended, goal, evidence)
	return extended, verified, err
}

func (q *qualifiedSignature) newCollector(evidence Evidence) *collector {
	return &collector{
		Evidence: evidence, ctx: q.doc.Context, maxKeys: q.doc.Limits.Keys,
		signers: q.opts.Trust, now: q.opts.Now, carried: q.carried, atHand: q.fetched,
		added: properties.Additions{ValueID: q.value.id, HasValues: q.qualifying.Unsigned.HasValues},
	}
}

// collect has c get what the signature lacks for level T or LT. It returns the stamp that is to prove its time.
func (q *qualifiedSignature) collect(c *collector, level Level) (stamp, error) {
	var earliest stamp
	var err error
	switch {
	case q.proof != nil:
		earliest = q.proof.stamp
		c.addAuthorityPath(q.proof.authority)
	case q.unsound != nil: // No other token can make up for it.
		err = q.unsound
	case c.Authority == nil:
		err = errNoAuthority()
	case q.qualifying.Namespace == syntax.XAdES122 && q.value.id == "":
		err = fault.New(fault.Unsupported,
			"a timestamp of XAdES 1.2.2 names the SignatureValue by its Id, and that has none")
	default:
		earliest, err = c.addTimestamp(q.value.canonical, crypto.SHA256)
	}
	if err != nil || level < LT {
		return earliest, err
	}
	if err := q.addEarlierRevocations(c); err != nil {
		return earliest, err
	}
	return earliest, c.addStatus(q.signingCertificate, earliest)
}

// addEarlierRevocations adds what revokes the authorities of the timestamps before the proof.
// The next verifier would otherwise take the proven time from one of them.
func (q *qualifiedSignature) addEarlierRevocations(c *collector) error {
	for _, s := range q.revoked {
		if err := c.addRevocation(s, s.token.Time); err != nil {
			return err
		}
	}
	return nil
}

// inserts puts the properties after those that are there, in as much of their containers as is missing.
func (found *foundProperties) inserts(namespace string, added *properties.Additions) ([]parse.Insert, error) {
	unsigned, list := properties.NewUnsigned(namespace)
	added.Write(list)
	switch {
	case found.unsigned == nil:
		return overlay.InsertsAt(found.qualifying, overlay.Into, markup(unsigned))
	case found.ofSignature != nil:
		return overlay.InsertsAt(found.ofSignature, overlay.Into, markup(list.ChildElements()...))
	case found.ofData != nil:
		return overlay.InsertsAt(found.ofData, overlay.Before, markup(list))
	default:
		return overlay.InsertsAt(found.unsigned, overlay.Into, markup(list))
	}
}

// markup writes new elements so that they mean the same wherever they are put.
func markup(elements ...*etree.Element) string {
	var text strings.Builder
	for _, el := range elements {
		properties.DeclareNamespace(el)
		el.WriteTo(&text, &etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true})
	}
	return text.String()
}

// verifyExtended holds the result to the goal, with no status but its own.
func (v *validation) verifyExtended(
	extended *parse.Document, goal Requirement, evidence Evidence,
) (*validation, error) {
	opts := v.opts
	opts.Extension = extension{goal}
	opts.Trust.Roots = slices.Concat(opts.Trust.Roots, evidence.Roots)
	opts.Trust.Listed = cmp.Or(opts.Trust.Listed, hidden.Get(&evidence.Lists).Signers)
	if goal.Level >= LT {
		responderCAs := slices.Concat(opts.Trust.Sources.ResponderCAs, hidden.Get(&evidence.Revocation).ResponderCAs)
		opts.Trust.Sources = trust.Sources{ResponderCAs: responderCAs}
	}
	verdict, err := verify.Document(v.doc.Settings, extended, opts)
	if err == nil {
		err = verdict.Err()
	}
	if err != nil {
		return nil, err
	}
	return validationOf(verdict), nil
}

// validationOf returns that behind a valid verdict under a Requirement.
func validationOf(verdict *verify.Verdict) *validation {
	return verdict.Signatures[0].Extension.(*qualifiedSignature).validation
}
