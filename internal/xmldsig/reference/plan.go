package reference

import (
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// A List is where references stand: a SignedInfo, a Manifest or csr:Bindings.
type List struct {
	// Signature is the one that the enveloped-signature transform removes. Its Place is nil while prefetching.
	Signature *scan.Signature
	// Root holds the references, and Ordinal is where it stands in the document.
	Root    *etree.Element
	Ordinal int
	// Indirect means that it is not a SignedInfo.
	Indirect bool
	// OutsideSignature means that it is in no signature. Signature is then the one that refers to it.
	OutsideSignature bool

	ordinals   map[*etree.Element]int
	planned    int                  // how many references
	redactable *redactableSignature // set if the first has that DigestMethod
}

// ordinalOf returns where el, which is in Root, stands in the document.
func (l *List) ordinalOf(el *etree.Element) int {
	if l.ordinals == nil {
		l.ordinals = tree.Ordinals(l.Root, l.Ordinal)
	}
	return l.ordinals[el]
}

// usualPropertiesBytes is ample for XAdES's SignedProperties, which are read
// from the digested octets. Larger ones take another pass.
const usualPropertiesBytes = 64 << 10

// Plan reads a reference, and asks d.Scanner for what its digest needs. For a new CSR reference,
// binding has the locators that it is to bind. The Input is never nil, even with an error.
func (d *Document) Plan(list *List, r *syntax.Reference, binding *Binding) (*Input, error) {
	in := &Input{doc: d, list: list, uri: r.URI, stages: make([]stage, 1), binding: binding}
	switch {
	case d.KeepOctets:
		in.keep = d.Limits.ContentBytes
	case r.Type == syntax.BindingsType || r.Type == syntax.ManifestType:
		in.keep = d.Limits.SignatureBytes / 4 // their references will be read from the octets
	case sigpart.IsSignedPropertiesType(r.Type):
		in.keep = usualPropertiesBytes
	}
	in.isFirst = list.planned == 0
	list.planned++
	err := fault.Classify(in.plan(r), fault.Malformed)
	if in.isFirst && list.redactable != nil {
		list.redactable.fault = err
	}
	return in, err
}

func (in *Input) plan(r *syntax.Reference) error {
	d := in.doc
	d.references++
	if err := d.Limits.CheckReferences(d.references); err != nil {
		return err
	}
	err := limit.Check(len(r.Transforms), d.Limits.Transforms, "Transforms", "transforms in one reference")
	if err != nil {
		return err
	}
	method, err := lookUp(r.DigestMethod, d.DigestMethods, standardDigests)
	if err != nil {
		return err
	}
	redactable, isRedactable := method.(redactableDigest)
	if isRedactable && in.isFirst {
		in.list.redactable = &redactableSignature{method: redactable}
	}
	if err := in.dereference(r); err != nil {
		return err
	}
	for _, element := range r.Transforms {
		transform, err := lookUp(element, d.Transforms, standardTransforms)
		if err != nil {
			return err
		}
		in.transforms = append(in.transforms, transform)
		if err := transform.Apply(in, element); err != nil {
			return err
		}
	}
	if _, isCSR := method.(csrDigest); in.binding != nil && !isCSR && !isRedactable {
		return fault.New(fault.Malformed, "the CRI transform needs the CSR DigestMethod")
	}
	sum, err := method.Digest(in, r.DigestMethod)
	if err != nil {
		return err
	}
	if sum == nil {
		return fault.New(fault.Unsupported, "the DigestMethod %.200q gave no way to compute its value", method.Algorithm())
	}
	if in.list.redactable != nil && !isRedactable {
		sum, err = in.planBesideRedactable(r, method, sum)
	}
	in.sum = sum
	return err
}

// Prefetch plans references that nobody has authenticated, only for the requests that this leaves
// with d.Scanner. It runs none of the caller's code. It reports whether more can be planned.
func (d *Document) Prefetch(list *List, references []syntax.Reference) bool {
	settings := d.Settings
	d.Settings = settings.WithoutCallbacks()
	d.prefetching = true
	defer func() {
		d.Settings = settings
		d.prefetching = false
	}()
	for i := range references {
		if _, err := d.Plan(list, &references[i], nil); fault.IsFatal(err) {
			return false
		}
	}
	return true
}

// EndPrefetch keeps the prefetched references from counting against the limit on references.
func (d *Document) EndPrefetch() { d.references = 0 }

// dereference finds out what r's URI means (XML Signature §4.4.3.3). As with an ID, an
// implied target is looked for everywhere, so that a namesake inside a signature makes it ambiguous.
func (in *Input) dereference(r *syntax.Reference) (err error) {
	d := in.doc
	switch {
	case !r.HasURI && d.NoURI != nil && !r.IsCSR():
		in.uri = d.NoURI.Text
		in.query = d.NoURI.Query.WithMarkup()
		in.implied = true
	case r.IsExternal():
		return in.useExternal(r)
	case r.IsCSR():
		in.query, err = locate.ParseLocator(r.URI)
	case r.URI == "" && d.EmptyURI != nil:
		in.uri = d.EmptyURI.Text
		in.query = d.EmptyURI.Query.WithMarkup()
		in.implied = true
	case r.URI == "" && d.Records != nil:
		in.query = d.emptyURI(in.list.Signature.Place)
	default:
		in.query, err = d.Locate(r.URI)
		if r.ID != "" && r.URI == "#"+r.ID { // as Microsoft's library has written it; a reference cannot mean itself
			in.query = in.query.Except(in.list.ordinalOf(r.DigestMethod.Parent()))
		}
	}
	if err != nil {
		return err
	}
	in.match = d.Scanner.Find(in.query)
	return nil
}

// Locate returns the query for an ordinary reference's same-document URI.
func (d *Document) Locate(uri string) (locate.Query, error) {
	if d.Known != nil && uri == d.Known.URI {
		return d.Known.Means, nil
	}
	return locate.ParseLocator(uri)
}

// uniqueMatch returns the only node that m found, or nil if it found none.
func uniqueMatch(m *scan.Match, locator string) (*locate.Place, error) {
	switch m.Count {
	case 0:
		return nil, nil
	case 1:
		return m.Places[0], nil
	}
	first, second := m.Places[0], m.Places[1]
	return nil, fault.At(second.String(), fault.Malformed,
		"%.200q is ambiguous: it finds both %s and %s", locator, first.Selector(), second.Selector())
}

// findTarget returns the reference's node once the document has been read, and records its extent.
func (in *Input) findTarget() (*locate.Place, error) {
	p, err := uniqueMatch(in.match, in.uri)
	if outer := in.match.Outermost(); in.implied && outer != nil {
		p, err = outer, nil
	}
	switch {
	case err != nil:
		return nil, err
	case p == nil:
		return nil, in.missing()
	case p.Attr && in.binding == nil:
		return nil, fault.At(p.String(), fault.Unsupported,
			"only a CSR reference can have an attribute, %s, as its target", p)
	}
	first := &in.stages[0]
	in.extent.Target = p
	in.extent.Rebased = first.method.Kind == c14n.V11
	in.extent.Prolog = in.query.IsDocument() && !first.needsTree && !in.extent.Opaque
	if in.job != nil {
		in.extent.Holes = in.job.Holes
		in.noteStreamed(p)
	}
	return p, nil
}

func (in *Input) missing() error {
	if strings.HasPrefix(in.uri, "#") && !in.query.IsSteps() {
		err := fault.New(fault.Missing,
			"no element has the ID of %.200q: it has been removed, or its ID attribute has another name", in.uri)
		return fault.WithRemedy(err, fault.VerifyOtherID)
	}
	return fault.At(in.query.String(), fault.Missing,
		"nothing stands at %s any more: what was signed there has been moved or removed", in.query)
}
