package dsig

import (
	"bytes"
	"cmp"
	"crypto"
	"errors"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/csr"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xml/xstime"
	"github.com/xmlcsr/xmlcsr/schema"
)

const (
	criAlgorithm = schema.Namespace + "#CRI"
	bindingsType = schema.Namespace + "#Bindings"

	// maxTimeBytes is room for a time and the indentation around it.
	maxTimeBytes = 4096
)

// A binding is what a CSR reference records beside its content. When signing it
// starts with the locators alone, and the digest fills in the rest.
type binding struct {
	location schema.Location
	created  schema.Created
	context  schema.Context

	contextAt *etree.Element         // the CRI transform
	digest    func(ci []byte) []byte // S from the records, once they are judged
}

// criTransform carries the related nodes. It leaves the data as it is.
type criTransform struct{}

func (criTransform) Algorithm() string { return criAlgorithm }

func (criTransform) Apply(in *Input, element *etree.Element) (err error) {
	if in.binding == nil {
		in.binding = new(binding)
	}
	b := in.binding
	if b.contextAt = element; !in.Signing() {
		c := childrenOf(element)
		context := c.required(schema.Namespace, "Context")
		if err := c.end(ErrMalformed); err != nil {
			return err
		}
		if b.context, err = schema.ParseContext(context); err != nil {
			return err
		}
	}
	return within(len(b.context), in.e.limits.RelatedNodes, "RelatedNodes", "related nodes in one reference")
}

// A csrDigest is the CSR DigestMethod: its value is S.
type csrDigest crypto.Hash

func (d csrDigest) Algorithm() string {
	return schema.Namespace + "#CSR-" + strings.ReplaceAll(crypto.Hash(d).String(), "-", "")
}

func isCSR(r *referenceParts) bool {
	return strings.HasPrefix(algorithmOf(r.method), schema.Namespace+"#CSR-")
}

// A measure is the work of one CSR reference on the document.
type measure struct {
	in      *Input
	model   csr.Model
	related []*scan.Job
	time    *scan.Job
}

func (d csrDigest) Digest(in *Input, element *etree.Element) (func() ([]byte, error), error) {
	m := &measure{in: in, model: csr.Model{Hash: crypto.Hash(d)}}
	if in.binding == nil {
		in.binding = new(binding)
	}
	err := checkHash(m.model.Hash, in.e.allowWeakCSR)
	if err == nil {
		err = checkCSRTransforms(in)
	}
	if err == nil && !in.Signing() {
		err = m.readRecords(element)
	}
	if err == nil {
		err = m.request()
	}
	switch {
	case err != nil:
		return nil, err
	case in.Signing():
		return func() ([]byte, error) { return m.record(element) }, nil
	}
	return m.judge, nil
}

func checkCSRTransforms(in *Input) error {
	rest := in.listed
	for _, optional := range []Transform{envelopedTransform{}, criTransform{}} {
		if len(rest) > 0 && rest[0] == optional {
			rest = rest[1:]
		}
	}
	if len(rest) == 1 && in.streams() {
		if _, ok := rest[0].(c14nTransform); ok {
			return nil
		}
	}
	return failure(ErrMalformed, "a CSR reference must point into the document, and list only enveloped-signature, CRI and a canonicalisation, in that order")
}

func (m *measure) readRecords(element *etree.Element) (err error) {
	b, c := m.in.binding, childrenOf(element)
	location, created := c.required(schema.Namespace, "Location"), c.required(schema.Namespace, "Created")
	if err := c.end(ErrMalformed); err != nil {
		return err
	}
	if b.location, err = schema.ParseLocation(location); err != nil {
		return err
	}
	if b.created, err = schema.ParseCreated(created); err != nil {
		return err
	}
	hash := infoOf(m.model.Hash)
	consistent := b.location.STI.DigestMethod == hash.digest
	for _, cri := range b.context {
		consistent = consistent && cri.DigestMethod == hash.digest && len(cri.DigestValue) == hash.hash.Size()
	}
	switch {
	case !consistent:
		return failure(ErrMalformed, "an STI or CRI does not use the reference's own hash, %v", hash.hash)
	case !bytes.Equal(b.location.STI.DigestValue, m.model.ST(b.location.Path)):
		return failure(ErrMalformed, "the STI is not the digest of the Path beside it")
	}
	_, err = xstime.Parse(b.created.Time)
	return err
}

// request asks the scanner for the target, the related nodes and the time.
func (m *measure) request() error {
	in, b, own := m.in, m.in.binding, m.in.from.signature
	in.stages[0].method.Comments = false
	job := func(q locate.Query, guess bool, keep int) *scan.Job {
		spec := scan.Spec{Method: in.stages[0].method, Hash: m.model.Hash, Tree: true, Keep: keep}
		// Naming the signature only where it is inside lets signatures share a related node's digest.
		if own.Place == nil && guess || own.Place != nil && q.Reaches(own.Place.Parent) {
			spec.Omit.Signature = own.Number
		}
		return in.e.scanner.Job(q, spec)
	}
	in.job = job(in.query, in.stages[0].omit.Signature != 0, in.keep)
	in.stages[0].omit = in.job.Omit
	for _, cri := range b.context {
		q, err := locate.ParseLocator(cri.RelatedNode)
		if err != nil {
			return err
		}
		if q.IsDocument() {
			return failure(ErrMalformed, "a RelatedNode must be an element or an attribute, not the whole document")
		}
		m.related = append(m.related, job(q, false, 0))
	}
	q, err := locate.ParseLocator(b.created.Node)
	if err != nil || !q.IsSteps() {
		return failure(ErrMalformed, "the Node of Created, %.200q, is not an XPointer of child steps", b.created.Node)
	}
	m.time = in.e.scanner.Job(q, scan.Spec{TextOnly: true, Keep: maxTimeBytes})
	return nil
}

// node returns what job found, or nil if that is gone.
func (m *measure) node(job *scan.Job, locator string) (*locate.Place, error) {
	p, err := one(job.Match, locator)
	if p != nil && m.in.from.signature.Place.Contains(p) {
		return nil, failure(ErrMalformed, "%.200q is inside the signature that refers to it", locator).at(p.String())
	}
	return p, err
}

func (m *measure) target() (p *locate.Place, path string, err error) {
	if _, err = m.in.target(); err == nil {
		p, err = m.node(m.in.job, m.in.uri)
	}
	if err != nil {
		return nil, "", err
	}
	path, err = m.path(p)
	return p, path, err
}

// path counts as work: under one long namespace name, it can be far longer than the document.
func (m *measure) path(p *locate.Place) (string, error) {
	path, err := p.Path()
	if err != nil { // up to the fault, it was built all the same
		return "", cmp.Or(m.in.e.scanner.Budget.Charge(1024*p.Level), classify(err, ErrMalformed))
	}
	return path, m.in.e.scanner.Budget.Charge(4*len(path) + 32*p.Level)
}

// cri returns the CRI of the i'th related node as it is now.
func (m *measure) cri(i int) ([]byte, error) {
	job := m.related[i]
	p, err := m.node(job, m.in.binding.context[i].RelatedNode)
	if m.in.extent.Related = append(m.in.extent.Related, p); err != nil {
		return nil, err
	}
	if p == nil {
		return nil, failure(ErrContext, "%s was signed in the context of %s, which is gone", m.name(), job.Match.Query).at(job.Match.Query.String())
	}
	path, err := m.path(p)
	if err != nil {
		return nil, err
	}
	return m.model.CRI(job.Sum, m.model.ST(path)), nil
}

// created returns t as the document states it now.
func (m *measure) created() (string, error) {
	p, err := m.node(m.time, m.in.binding.created.Node)
	switch m.in.extent.Created = p; {
	case err != nil:
		return "", err
	case p == nil:
		return "", failure(ErrCreated, "%s was signed in a document created at %s, and this one has no time at %s",
			m.name(), m.in.binding.created.Time, m.time.Match.Query).at(m.time.Match.Query.String())
	case m.time.Overflow || !p.Attr && p.End != p.Ordinal+1:
		return "", failure(ErrCreated, "%s is not a creation time: that must be an attribute, or an element with only a date or time in it", p).at(p.String())
	}
	return xmlchar.Trim(string(m.time.Octets)), nil
}

func (m *measure) name() string {
	if p := m.in.extent.Target; p != nil {
		return p.String()
	}
	return m.in.query.String()
}

// judge compares location, context and time with their records. It returns S
// from the new content and the recorded rest, so that content is judged alone.
func (m *measure) judge() (s []byte, err error) {
	b := m.in.binding
	p, path, err := m.target()
	if isFatal(err) {
		return nil, err
	}
	faults := []error{err}
	if err == nil && path != b.location.Path {
		faults = append(faults, moved(b.location.Path, p, path))
	}
	// The digest leaves the signature out wherever it is. Moved in, it could split a text unnoticed.
	if own := m.in.from.signature.Place; err == nil && p.Contains(own) && m.in.listed[0] != (envelopedTransform{}) {
		faults = append(faults, failure(ErrContent, "the signature of %s was made outside it, and has been moved inside", p).at(p.String()))
	}
	recorded := make([][]byte, len(b.context))
	for i := range b.context {
		recorded[i] = b.context[i].DigestValue
		cri, err := m.cri(i)
		if isFatal(err) {
			return nil, err
		}
		if w := m.in.extent.Related[i]; err == nil && !bytes.Equal(cri, recorded[i]) {
			err = failure(ErrContext, "%s was signed in the context of %s, which has since been changed or moved", m.name(), w).at(w.String())
		}
		faults = append(faults, err)
	}
	t, timeErr := m.created()
	if timeErr == nil && t != b.created.Time {
		timeErr = failure(ErrCreated, "%s was signed in a document created at %s, but this one says %.60q", m.name(), b.created.Time, t).
			at(m.in.extent.Created.String()).try("it may have been copied from another document")
	}
	b.digest = func(ci []byte) []byte {
		return m.model.S(b.created.Time, m.model.CSR(ci, b.location.STI.DigestValue, recorded...))
	}
	if err == nil {
		s = b.digest(m.in.job.Sum)
	}
	return s, errors.Join(append(faults, timeErr)...)
}

// record writes the records into the reference, and returns S.
func (m *measure) record(method *etree.Element) ([]byte, error) {
	b, digest := m.in.binding, infoOf(m.model.Hash).digest
	_, path, err := m.target()
	if err != nil {
		return nil, err
	}
	cris := make([][]byte, len(b.context))
	for i := range cris {
		if cris[i], err = m.cri(i); err != nil {
			return nil, err
		}
		b.context[i].DigestMethod, b.context[i].DigestValue = digest, cris[i]
	}
	if b.created.Time, err = m.created(); err != nil {
		return nil, err
	}
	if _, err := xstime.Parse(b.created.Time); err != nil {
		at := m.in.extent.Created.String()
		return nil, failure(ErrCreated, "%s cannot be the creation time: %v", at, err).at(at)
	}
	st := m.model.ST(path)
	b.location = schema.Location{Path: path, STI: schema.STI{DigestMethod: digest, DigestValue: st}}
	add := func(parent *etree.Element, build func() (*etree.Element, error)) error {
		el, err := build()
		if err == nil {
			parent.AddChild(el)
		}
		return err
	}
	if err = errors.Join(add(method, b.location.Element), add(method, b.created.Element)); err == nil && b.contextAt != nil {
		err = add(b.contextAt, b.context.Element)
	}
	return orNothing(m.model.S(b.created.Time, m.model.CSR(m.in.job.Sum, st, cris...)), err)
}
