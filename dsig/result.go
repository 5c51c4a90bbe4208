package dsig

import (
	"crypto"
	"crypto/x509"
	"errors"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// These let packages workflow, inspect and xades read the grants behind a report.
type (
	hiddenVerdict   = hidden.Field[*verify.Verdict]
	hiddenSignature = hidden.Field[*verify.Signature]
)

// A Result reports on a document's signatures and, if all of them and all
// requirements hold, hands out the content that they cover. It is safe for concurrent use.
// Changing a report changes nothing that the Result hands out.
type Result struct {
	Signatures []*Signature // in document order
	// PassedOver has the paths of the signatures that [Verifier.Signatures] did not select. They were not checked.
	PassedOver []string
	// WebEncoding is set if the document verified only under the web's tables for its encoding, which differ
	// from other XML parsers' in a few characters. Release b74827b signed with them; see docs/upgrading.md.
	WebEncoding bool

	hiddenVerdict
	reports []*Signature // by their number in the document, whatever the caller does to Signatures
}

// A Signature is the report on one ds:Signature.
// For its XAdES level and its proven time, pass it to [github.com/xmlcsr/xmlcsr/xades.ReportOf].
type Signature struct {
	// ID, Path and Algorithm (the SignatureMethod) are as the document has them.
	ID, Path, Algorithm string
	// PublicKey is the trusted key that made the signature, and Certificate its
	// certificate if it has one. If no trusted key did, both are nil, and no reference is read.
	PublicKey   crypto.PublicKey
	Certificate *x509.Certificate
	// Chain leads from Certificate to one of the Roots. A pinned certificate needs none.
	Chain []*x509.Certificate
	// Service is set if Chain ends in one of the Lists instead.
	Service *ListedService
	// Statuses has an entry for each certificate of Chain but the root, or for a pinned
	// certificate. It is empty if there was no CRL or OCSP response to look in.
	Statuses []CertificateStatus
	// References are those of SignedInfo, then those of its Manifests and bindings.
	References []*Reference
	// Err is nil if the signature and all its references hold. A Verifier.Policy may add to it.
	Err error

	hiddenSignature
}

// Valid reports whether s was verified, and holds. Unlike a nil Err, it is false for the zero Signature.
func (s *Signature) Valid() bool {
	checked := hidden.Get(s)
	return checked != nil && checked.Err() == nil && s.Err == nil
}

// A Reference is the report on one ds:Reference of an authenticated signature.
type Reference struct {
	URI string
	// ID and Type are its attributes of those names.
	ID, Type string
	// Path is where the target stands now; it is empty if that is gone or outside the document.
	Path string
	// CSR is set if it binds location, context and creation time as well as content.
	CSR bool
	// Context has the paths of its related nodes, and Created the creation time that was signed.
	Context []string
	Created string
	// Partial is set if a transform may have left out more of the target than signatures.
	Partial bool
	// Redacted is set if the target holds a hidden element, and is then Partial; or is hidden itself, and is not Granted.
	Redacted bool
	// Empty is set if the transforms keep nothing of the target, so that it signs nothing.
	Empty bool
	// Manifest is set if it stands in a ds:Manifest. It must hold, but covers its target only
	// if the reference to the Manifest has the Manifest Type: nothing else shows that the signer meant it.
	Manifest bool
	// Binding is set on an ordinary reference of a portable signature. It is the CSR reference to the same target.
	Binding *Reference
	// Granted is set if the signer answers for what the reference digested. That is so if it holds, is not Empty, is
	// not reached through a Manifest that lacks the Manifest Type, and no Policy has refused the signature.
	Granted bool
	// Err is nil if the reference holds.
	Err error

	checked *verify.Reference
}

func newResult(verdict *verify.Verdict) *Result {
	r := &Result{WebEncoding: verdict.Document.WebTables}
	r.reports = make([]*Signature, len(verdict.Document.Index.Signatures)+1)
	hidden.Set(r, verdict)
	for _, s := range verdict.Signatures {
		r.reports[s.Found.Number] = newSignature(s)
		r.Signatures = append(r.Signatures, r.reports[s.Found.Number])
	}
	for _, p := range verdict.PassedOver() {
		r.PassedOver = append(r.PassedOver, p.String())
	}
	return r
}

func newSignature(s *verify.Signature) *Signature {
	report := &Signature{ID: s.ID, Path: s.Place().String(), Algorithm: s.Algorithm, Err: s.Err()}
	hidden.Set(report, s)
	if s.Signer != nil {
		report.PublicKey = s.Signer.PublicKey
		report.Certificate = s.Signer.Certificate
		report.Chain = slices.Concat(s.Signer.Chains...)
		report.Service = (*ListedService)(s.Signer.Service.Copy())
		for _, status := range s.Signer.Statuses {
			report.Statuses = append(report.Statuses, CertificateStatus(status.Report()))
		}
	}
	grants := s.Grants()
	bindings := map[string]*Reference{} // by URI
	for _, r := range s.References {
		next := newReference(r)
		if len(grants) > 0 && grants[0].Reference() == r {
			next.Granted = true
			grants = grants[1:]
		}
		if r.Container == verify.InBindings {
			bindings[next.URI] = next
		}
		report.References = append(report.References, next)
	}
	for i, r := range s.References {
		if r.IsBindable() {
			report.References[i].Binding = bindings[r.Syntax.URI]
		}
	}
	return report
}

func newReference(r *verify.Reference) *Reference {
	report := &Reference{
		URI: r.Syntax.URI, ID: r.Syntax.ID, Type: r.Syntax.Type, CSR: r.Syntax.IsCSR(),
		Empty: r.IsEmpty(), Manifest: r.Container == verify.InManifest, Err: r.Err, checked: r,
	}
	if extent := r.Input.Extent(); extent.Target != nil {
		report.Path = extent.Target.String()
		report.Partial = extent.IsPartial()
	}
	report.Redacted = r.Input.HasHiddenTarget() || len(r.Input.Extent().Hidden) > 0
	if binding := r.Input.Binding(); binding != nil {
		report.Created = binding.Created.Time
		for i, p := range binding.Related {
			name := binding.Context[i].RelatedNode
			if p != nil {
				name = p.String()
			}
			report.Context = append(report.Context, name)
		}
	}
	return report
}

// withdrawRefused shows that a signature which had no right to sign signs nothing.
func (r *Result) withdrawRefused() {
	for _, s := range r.Signatures {
		if s != nil && errors.Is(s.Err, ErrPolicy) {
			for _, ref := range s.References {
				ref.Granted = false
			}
		}
	}
}

// A Part is a node that valid references cover.
type Part struct {
	Path string
	// Element is built from what all the Signatures digested: it has no comment, namespace
	// or signature that one of them left out. If that would give a prefix in a value
	// another namespace, the part is refused. For an attribute it is nil, and Value is set.
	Element *etree.Element
	Value   string
	// Signatures are those that cover the node, in document order. For content inside a
	// signature, one is left out if the selector rests on structure that it did not sign.
	Signatures []*Signature
}

// Element returns the one element that selector finds, as [Result.Parts] does.
func (r *Result) Element(selector string) (*etree.Element, error) {
	parts, err := r.Parts(selector)
	switch {
	case err != nil:
		return nil, err
	case len(parts) > 1:
		err := fault.Usage("%s finds %d nodes, among them %s and %s", selector, len(parts), parts[0].Path, parts[1].Path)
		return nil, fault.WithHint(err, "use Parts")
	case parts[0].Element == nil:
		return nil, fault.WithHint(fault.Usage("%s is an attribute", parts[0].Path), "use Parts")
	}
	return parts[0].Element, nil
}

// Parts returns the nodes that selector finds, in document order, but with those inside
// signatures last. It fails with [ErrUnsigned] if it finds none, or any that is not
// covered. A call can read the document twice, so ask for many nodes with one selector.
func (r *Result) Parts(selector string) ([]Part, error) {
	verdict, err := r.validVerdict()
	if err != nil {
		return nil, err
	}
	chosen, err := locate.NewSelector(selector)
	if err != nil {
		return nil, err
	}
	found, err := verdict.Parts(chosen)
	if err != nil {
		return nil, toPublicError(err)
	}
	parts := make([]Part, len(found))
	for i, part := range found {
		parts[i] = Part{
			Path: part.Place.String(), Element: part.Element, Value: part.Value, Signatures: r.reportsOn(part.Signatures),
		}
	}
	return parts, nil
}

func (r *Result) reportsOn(signatures []*verify.Signature) (reports []*Signature) {
	for _, s := range signatures {
		reports = append(reports, r.reports[s.Found.Number])
	}
	return reports
}

// Hidden returns the paths of the elements that were signed and have been hidden, in document order. A placeholder
// stands for each. Nothing is known of what was in them, so a search such as //Note finds only what is shown.
func (r *Result) Hidden() (paths []string) {
	if verdict, _ := r.validVerdict(); verdict != nil {
		for _, p := range verdict.Hidden() {
			paths = append(paths, p.String())
		}
	}
	return paths
}

// Unsigned returns paths of nodes in a valid document that are not signed in whole, and none only if all of it is signed.
// Comments and a signature's own markup do not count. The path "/" stands for the instructions outside the root.
// The paths of [Result.Hidden] are among them.
func (r *Result) Unsigned() (paths []string, err error) {
	verdict, err := r.validVerdict()
	if err != nil {
		return nil, err
	}
	nodes, prolog, err := verdict.Unsigned()
	if err != nil {
		return nil, toPublicError(err)
	}
	for _, p := range nodes {
		paths = append(paths, p.String())
	}
	if prolog {
		paths = append(paths, "/")
	}
	return paths, nil
}

// Octets returns what was digested for ref, one of r's references, after its
// transforms: the way to read base64 content, external data and a plug-in's output.
// It fails with [ErrUnsigned] for a reference that is not Granted.
func (r *Result) Octets(ref *Reference) ([]byte, error) {
	verdict, err := r.validVerdict()
	if err != nil {
		return nil, err
	}
	var checked *verify.Reference
	if ref != nil {
		checked = ref.checked
	}
	octets, err := verdict.Octets(checked)
	return octets, toPublicError(err)
}

// Err returns the verdict, as [Verifier.Verify] does. In a [Verifier.Policy], it is the verdict so far.
func (r *Result) Err() error {
	verdict, err := r.validVerdict()
	if verdict == nil {
		return err
	}
	return verdict.Err()
}

func (r *Result) validVerdict() (*verify.Verdict, error) {
	if r == nil || hidden.Get(r) == nil {
		return nil, fault.Usage("the document has not been verified")
	}
	verdict := hidden.Get(r)
	return verdict, verdict.CheckValid()
}
