package xades

import (
	"bytes"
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

// Extend returns doc with its signatures raised to level T or LT. It needs no key, and keeps every byte that was there.
//
// First, the verifier check must accept doc at level B. It says who is trusted to sign, and its Signatures field can
// choose which signatures to raise. Its Roots and Revocation count beside those of evidence. Any [Requirement] that it
// has is replaced: the trusted timestamp authorities are evidence.Authorities, and level LT needs some.
//
// A signature gets a timestamp unless it already has one from a trusted authority. For LT it then gets the status that
// it lacks, or a newer one. The error is [dsig.ErrPolicy] if that would break any signature in doc, such as a later one that binds
// this one, or if the signature stands inside one that has an archive timestamp.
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
	if level != T && level != LT {
		return fault.Usage("a signature can be extended to level T or LT")
	}
	if err := evidence.check(level); err != nil {
		return err
	}
	if level == LT && len(evidence.Authorities) == 0 {
		return Requirement{Level: LT}.check()
	}
	r = parse.Guard(ctx, r, size) // The verifier guards only its own reads.
	start := Requirement{Level: B, Authorities: evidence.Authorities}
	replace := func(_ *reference.Settings, opts *verify.Options) error {
		opts.Extension = extension{start}
		intermediates := hidden.Get(&evidence.Revocation).Intermediates
		opts.Trust.Sources = opts.Trust.Sources.With(trust.Sources{Intermediates: intermediates})
		opts.Trust.RequireStatus = opts.Trust.RequireStatus && level == T // At LT, the status is about to be added.
		return nil
	}
	result, err := layer.Require(check, verify.Requirement{Configure: replace}).VerifyStream(ctx, r, size)
	if err != nil {
		return err
	}
	v := layer.Verdict(result).Signatures[0].Extension.(*qualifiedSignature).validation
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
	var inserts []parse.Insert
	var changed []*locate.Place
	goal := Requirement{Level: level, Authorities: evidence.Authorities}
	for _, q := range v.signatures {
		added, earliest, err := q.collect(level, evidence)
		if err != nil {
			return nil, err
		}
		if earliest.token.Time.After(v.opts.Now) { // A new token shows that this clock is behind.
			v.opts.Now = earliest.token.Time
		}
		if len(evidence.Authorities) == 0 {
			// The result is then checked as by someone who trusts the authority that was asked.
			goal.Authorities = append(goal.Authorities, earliest.signer)
		}
		if added.IsEmpty() {
			continue
		}
		more, err := q.inserts(added)
		if err != nil {
			return nil, fault.Wrap(err, fault.Unsupported, "%v", err)
		}
		inserts = append(inserts, more...)
		changed = append(changed, qualified.SignedProperties(q.signature).Target().Parent)
	}
	extended, err := original.Splice(inserts...)
	if err != nil {
		return nil, err
	}
	err = sign.CheckInsertion(v.doc.Settings, original, extended, changed...)
	if broken, ok := errors.AsType[*fault.Error](err); ok && broken.Cause == fault.Policy {
		return nil, fault.WithRemedy(broken, fault.ExtendOthers)
	}
	if err != nil {
		return nil, err
	}
	return extended, v.verifyExtended(extended, goal, evidence)
}

// collect gets what one signature lacks. It also returns the stamp that is to prove its time.
func (q *qualifiedSignature) collect(level Level, evidence Evidence) (*properties.Additions, stamp, error) {
	c := &collector{
		Evidence: evidence, ctx: q.doc.Context, maxKeys: q.doc.Limits.Keys,
		signers: q.opts.Trust, now: q.opts.Now, carried: q.carried,
	}
	c.added.ValueID = q.value.id
	c.added.HasValues = q.qualifying.Unsigned.HasValues
	var earliest stamp
	var err error
	switch {
	case q.proof != nil:
		earliest = q.proof.stamp
		c.addAuthorityPath(q.proof.authority)
	case q.unsound != nil: // No other token can make up for it.
		err = q.unsound
	case evidence.Authority == nil:
		err = errNoAuthority()
	case q.qualifying.Namespace == syntax.XAdES122 && q.value.id == "":
		err = fault.New(fault.Unsupported,
			"a timestamp of XAdES 1.2.2 names the SignatureValue by its Id, and that has none")
	default:
		earliest, err = c.addTimestamp(q.value.canonical, crypto.SHA256)
	}
	if err == nil && level == LT {
		err = c.addStatus(q.signingCertificate, earliest)
	}
	return &c.added, earliest, err
}

// inserts puts the properties after those that are there, in as much of their containers as is missing.
func (q *qualifiedSignature) inserts(added *properties.Additions) ([]parse.Insert, error) {
	unsigned, list := properties.NewUnsigned(q.qualifying.Namespace)
	added.Write(list)
	switch found := q.found; {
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
func (v *validation) verifyExtended(extended *parse.Document, goal Requirement, evidence Evidence) error {
	opts := v.opts
	opts.Extension = extension{goal}
	opts.Trust.Roots = slices.Concat(opts.Trust.Roots, evidence.Roots)
	if goal.Level == LT {
		responderCAs := slices.Concat(opts.Trust.Sources.ResponderCAs, hidden.Get(&evidence.Revocation).ResponderCAs)
		opts.Trust.Sources = trust.Sources{ResponderCAs: responderCAs}
	}
	verdict, err := verify.Document(v.doc.Settings, extended, opts)
	if err != nil {
		return err
	}
	return verdict.Err()
}
