package reference

import (
	"crypto"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/schema"
)

const (
	// maxTimeBytes is room for a time and the indentation around it.
	maxTimeBytes = 4096

	// The work of making a path for ST. Under one long namespace name it can be far longer than the document.
	pathByteCost       = 4
	pathStepCost       = 32
	failedPathStepCost = 1024
)

// A Binding is what a CSR reference binds beside its content.
type Binding struct {
	// These are the records in the reference. For a new one they start with the locators alone.
	Location schema.Location
	Created  schema.Created
	Context  schema.Context

	// Related and Time are where the records' locators lead now. A node that is gone is nil.
	Related []*locate.Place
	Time    *locate.Place

	model      csr.Model
	criElement *etree.Element // the CRI transform
}

// signedValue returns S for the content digest ci and the records.
func (b *Binding) signedValue(ci []byte) []byte {
	cris := make([][]byte, len(b.Context))
	for i := range b.Context {
		cris[i] = b.Context[i].DigestValue
	}
	return b.model.S(b.Created.Time, b.model.CSR(ci, b.Location.STI.DigestValue, cris...))
}

// criTransform carries the related nodes. It leaves the data as it is.
type criTransform struct{}

func (criTransform) Algorithm() string { return syntax.CRITransform }

func (criTransform) Apply(in *Input, element *etree.Element) (err error) {
	if in.binding == nil {
		in.binding = new(Binding)
	}
	b := in.binding
	b.criElement = element
	if !in.Signing() {
		c := syntax.ChildrenOf(element)
		context := c.Required(syntax.CSRNamespace, "Context")
		if err := c.End(fault.Malformed); err != nil {
			return err
		}
		if b.Context, err = schema.ParseContext(context); err != nil {
			return err
		}
	}
	return limit.Check(len(b.Context), in.doc.Limits.RelatedNodes, "RelatedNodes", "related nodes in one reference")
}

// A csrDigest is the CSR DigestMethod. Its value is S.
type csrDigest crypto.Hash

func (d csrDigest) Algorithm() string { return syntax.CSRDigestPrefix + hashName(crypto.Hash(d)) }

// hashName ends the URI of a CSR DigestMethod, as in SHA256.
func hashName(hash crypto.Hash) string { return strings.ReplaceAll(hash.String(), "-", "") }

// CSRDigestURI returns the CSR DigestMethod for a hash, if CSR is defined for it.
func CSRDigestURI(hash crypto.Hash) (uri string, ok bool) {
	uri = csrDigest(hash).Algorithm()
	_, ok = find(csrDigests, uri)
	return uri, ok
}

// A csrComputation is the work of one CSR reference on the document.
type csrComputation struct {
	in *Input
	*Binding
	// mayEnvelop is set if a transform says that the signature stands inside the target.
	mayEnvelop  bool
	relatedJobs []*scan.Job
	timeJob     *scan.Job
	tree        *scan.RedactableTree // in a redactable signature, where every CI comes from
}

func (d csrDigest) Digest(in *Input, element *etree.Element) (func() ([]byte, error), error) {
	c, err := newCSRComputation(in, crypto.Hash(d), element)
	if err != nil {
		return nil, err
	}
	if in.Signing() {
		return func() ([]byte, error) { return c.writeRecords(element) }, c.request()
	}
	return c.compareRecords, c.request()
}

// newCSRComputation checks a reference's form. The element is its DigestMethod.
func newCSRComputation(in *Input, hash crypto.Hash, element *etree.Element) (*csrComputation, error) {
	if in.binding == nil {
		in.binding = new(Binding)
	}
	c := &csrComputation{in: in, Binding: in.binding}
	c.model = csr.Model{Hash: hash}
	if err := certs.CheckHash(c.model.Hash, in.doc.AllowWeakCSR); err != nil {
		return nil, err
	}
	if in.doc.StripWhitespace {
		return nil, fault.New(fault.Unsupported, "a CSR reference cannot be read with white space stripped")
	}
	if err := c.checkTransforms(); err != nil {
		return nil, err
	}
	if in.Signing() {
		return c, nil
	}
	return c, c.readRecords(element)
}

// checkTransforms allows only the lists that the format has.
func (c *csrComputation) checkTransforms() error {
	rest := c.in.transforms
	if len(rest) > 0 && (rest[0] == envelopedTransform{} || rest[0] == filter2Transform{} && c.cosigns()) {
		c.mayEnvelop = true
		rest = rest[1:]
	}
	if len(rest) > 0 && (rest[0] == criTransform{}) {
		rest = rest[1:]
	}
	if len(rest) == 1 && c.in.streamsNodes() {
		if _, ok := rest[0].(canonicalTransform); ok {
			return nil
		}
	}
	return fault.New(fault.Malformed, "a CSR reference must point into the document, and list only "+
		"enveloped-signature or the co-signing filter, CRI and a canonicalisation, in that order")
}

// cosigns reports whether the reference is to the whole document, less the root's signatures and nothing else.
func (c *csrComputation) cosigns() bool {
	return c.in.uri == "" && c.in.stages[0].omit == scan.Omission{Cosignatures: true}
}

// request asks the scanner for the target, the related nodes and the time.
func (c *csrComputation) request() error {
	in := c.in
	first := &in.stages[0]
	first.method.Comments = false
	if !c.cosigns() {
		first.omit = c.omitOwnSignature(in.query, c.mayEnvelop)
	}
	in.job = c.contentJob(in.query, first.omit, in.keep)
	return c.requestContextAndTime()
}

func (c *csrComputation) requestContextAndTime() error {
	for _, cri := range c.Context {
		q, err := locate.ParseLocator(cri.RelatedNode)
		if err != nil {
			return err
		}
		if q.IsDocument() {
			return fault.New(fault.Malformed, "a RelatedNode must be an element or an attribute, not the whole document")
		}
		c.relatedJobs = append(c.relatedJobs, c.contentJob(q, c.omitOwnSignature(q, false), 0))
	}
	q, err := locate.ParseLocator(c.Created.Node)
	if err != nil || !q.IsSteps() {
		return fault.New(fault.Malformed, "the Node of Created, %.200q, is not an XPointer of child steps", c.Created.Node)
	}
	c.timeJob = c.in.doc.Scanner.Job(q, scan.Spec{TextOnly: true, Keep: maxTimeBytes})
	return nil
}

// omitOwnSignature leaves the reference's signature out of q's node. It names the signature only
// if it is inside, so that signatures can share the digest of a node that is around neither.
// While prefetching, the signature's place is not known, and likelyInside stands for it.
func (c *csrComputation) omitOwnSignature(q locate.Query, likelyInside bool) scan.Omission {
	own := c.in.list.Signature
	inside := likelyInside
	if own.Place != nil {
		inside = q.Reaches(own.Place.Parent)
	}
	if !inside {
		return scan.Omission{}
	}
	return scan.Omission{Signature: own.Number}
}

// contentJob asks for CI of q's node.
func (c *csrComputation) contentJob(q locate.Query, omit scan.Omission, keep int) *scan.Job {
	if c.tree != nil {
		return c.tree.Part(q)
	}
	spec := scan.Spec{Method: c.in.stages[0].method, Omit: omit, Hash: c.model.Hash, Tree: true, Keep: keep}
	return c.in.doc.Scanner.Job(q, spec)
}

// node returns what job found, or nil if that is gone.
func (c *csrComputation) node(job *scan.Job, locator string) (*locate.Place, error) {
	p, err := uniqueMatch(job.Match, locator)
	if p != nil && c.in.list.Signature.Place.Contains(p) {
		return nil, fault.At(p.String(), fault.Malformed, "%.200q is inside the signature that refers to it", locator)
	}
	return p, err
}

// currentTarget returns the target and its path as they are now.
func (c *csrComputation) currentTarget() (*locate.Place, string, error) {
	if _, err := c.in.findTarget(); err != nil {
		return nil, "", err
	}
	p, err := c.node(c.in.job, c.in.uri)
	if err != nil {
		return nil, "", err
	}
	path, err := c.path(p)
	return p, path, err
}

func (c *csrComputation) path(p *locate.Place) (string, error) {
	budget := c.in.doc.Scanner.Budget
	path, err := p.Path()
	if err != nil {
		if past := budget.Charge(failedPathStepCost * p.Level); past != nil {
			return "", past
		}
		return "", fault.Classify(err, fault.Malformed)
	}
	return path, budget.Charge(pathByteCost*len(path) + pathStepCost*p.Level)
}

// currentCRI returns the CRI of the i'th related node as it is now.
func (c *csrComputation) currentCRI(i int) ([]byte, error) {
	job := c.relatedJobs[i]
	p, err := c.node(job, c.Context[i].RelatedNode)
	c.Related = append(c.Related, p)
	if err != nil {
		return nil, err
	}
	if p == nil {
		locator := job.Match.Query.String()
		return nil, fault.At(locator, fault.Context, "%s was signed in the context of %s, which is gone", c.name(), locator)
	}
	if err := c.checkShown(p); err != nil {
		return nil, err
	}
	path, err := c.path(p)
	if err != nil {
		return nil, err
	}
	return c.model.CRI(job.Sum, c.model.ST(path)), nil
}

// currentTime returns t as the document states it now.
func (c *csrComputation) currentTime() (string, error) {
	p, err := c.node(c.timeJob, c.Created.Node)
	if err != nil {
		return "", err
	}
	if p == nil {
		locator := c.timeJob.Match.Query.String()
		return "", fault.At(locator, fault.Created,
			"%s was signed in a document created at %s, and this one has no time at %s", c.name(), c.Created.Time, locator)
	}
	c.Time = p
	hasChildren := !p.Attr && p.End != p.Ordinal+1
	if c.timeJob.Overflow || hasChildren {
		return "", fault.At(p.String(), fault.Created,
			"%s is not a creation time: that must be an attribute, or an element with only a date or time in it", p)
	}
	return xmlchar.Trim(string(c.timeJob.Octets)), nil
}

// name names the target in a message.
func (c *csrComputation) name() string {
	if p := c.in.extent.Target; p != nil {
		return p.String()
	}
	return c.in.query.String()
}
