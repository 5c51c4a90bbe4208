package dsig

import (
	"bytes"
	"errors"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/schema"
)

const (
	manifestType = Namespace + "Manifest"

	// maxListNesting bounds the passes over a document: each level of Manifests takes one.
	maxListNesting = 4
)

// open reads a signature's grammar. Nothing is authenticated yet.
func (e *engine) open(found *scan.Signature) *Signature {
	s := &Signature{Path: found.Place.String(), handle: cover.NewHandle(&cover.Extent{Target: found.Place}), found: found}
	s.ID, _ = attr(found.Element, "Id")
	if s.parts, s.fault = readSignature(found.Element); s.fault == nil {
		s.Algorithm = algorithmOf(s.parts.info.method)
		s.fault = e.limits.countReferences(len(s.parts.info.references))
	}
	return s
}

// canonicalise sets s.octets to the canonical form of its SignedInfo.
func (e *engine) canonicalise(s *Signature) error {
	method, err := readCanonicalization(s.parts.info.canonicalization)
	if err == nil {
		s.octets, err = e.canonical(s.parts.signedInfo, method)
	}
	return err
}

// follow plans the references of s. It reads them from the octets that were
// authenticated, never from the document.
func (e *engine) follow(s *Signature) error {
	root, err := e.reread(s.octets)
	if err != nil {
		return classify(err, ErrMalformed)
	}
	info, err := readSignedInfo(root)
	if err != nil {
		return err
	}
	return e.add(s, &origin{signature: s.found, root: root, ordinal: s.found.Place.Ordinal + 1}, info.references, false)
}

func (e *engine) add(s *Signature, from *origin, list []referenceParts, manifest bool) error {
	for i := range list {
		r := &Reference{URI: list[i].uri, CSR: isCSR(&list[i]), Manifest: manifest, signature: s, parts: &list[i]}
		if r.in, r.sum, r.Err = e.plan(from, r.parts, nil); isFatal(r.Err) {
			return r.Err
		}
		r.handle = cover.NewHandle(&r.in.extent)
		s.References = append(s.References, r)
	}
	return nil
}

// settle judges every planned reference, and then those of the Manifests and
// bindings that they authenticate. Its error is a fatal one.
func (e *engine) settle(signatures []*Signature) error {
	for nesting := 0; ; nesting++ {
		if err := e.scanner.Run(); err != nil {
			return err
		}
		var lists []func() error
		for _, s := range signatures {
			for _, r := range s.References[s.judged:] {
				if err := e.judge(r); err != nil {
					return err
				}
				if r.Err == nil && e.isList(r) {
					octets := r.in.request(e.scanner)
					lists = append(lists, func() error {
						r.Err = e.expand(s, r, octets, nesting)
						return r.Err
					})
				}
			}
			s.judged = len(s.References)
		}
		if len(lists) == 0 {
			for _, s := range signatures {
				for _, r := range s.References {
					r.in.extent.Opaque = r.in.extent.Opaque || r.unmeant
				}
			}
			return e.traceMoves(signatures)
		}
		if err := e.scanner.Run(); err != nil {
			return err
		}
		for _, expand := range lists {
			if err := expand(); isFatal(err) {
				return err
			}
		}
	}
}

// judge fills in the report on r. Its error is a fatal one.
func (e *engine) judge(r *Reference) error {
	if r.Err != nil {
		return nil
	}
	sum, err := r.sum()
	if isFatal(err) {
		return err
	}
	r.report(sum, err)
	// A replayed signature is short, and the paths in its report can be long.
	size := len(r.Path)
	for _, path := range r.Context {
		size += len(path)
	}
	for _, fault := range Errors(r.Err) {
		size += len(fault.Message) + len(fault.Path)
	}
	return e.scanner.Budget.Hold(3 * size) // making a message takes more than the message
}

func (r *Reference) report(sum []byte, err error) {
	r.Err = classify(err, ErrMalformed)
	extent := &r.in.extent
	if extent.Target != nil {
		r.Path = extent.Target.String()
		r.Partial = extent.Opaque || slices.ContainsFunc(extent.Holes, func(h cover.Hole) bool { return !h.Signature })
	}
	if b := r.in.binding; b != nil {
		r.Created = b.created.Time
		for i, p := range extent.Related {
			if r.Context = append(r.Context, b.context[i].RelatedNode); p != nil {
				r.Context[i] = p.String()
			}
		}
	}
	if sum == nil && err != nil {
		return
	}
	if signed, err := base64Of(r.parts.value); err != nil {
		r.Err = errors.Join(err, r.Err)
	} else if len(sum) == 0 || !bytes.Equal(sum, signed) {
		changed := failure(ErrContent, "%s has been changed since it was signed", r.Path).at(r.Path)
		if extent.Target == nil {
			changed = failure(ErrContent, "the data for %.200q is not what was signed", r.URI)
		}
		r.Err = errors.Join(changed, r.Err)
	}
}

// isList reports whether r's target holds more references.
func (e *engine) isList(r *Reference) bool {
	return r.parts.kind == bindingsType || r.parts.kind == manifestType || e.isManifest(r.in.extent.Target)
}

// isManifest reports whether p is a ds:Manifest, or a ds:Object with one.
func (e *engine) isManifest(p *locate.Place) bool {
	return p != nil && !p.Attr && (p.Is(Namespace, "Manifest") || e.survey.Manifests[p.Ordinal])
}

// expand plans the references in the verified target of r.
func (e *engine) expand(s *Signature, r *Reference, octets func() ([]byte, error), nesting int) error {
	p := r.in.extent.Target
	switch {
	case p == nil || p.Attr || r.in.extent.Opaque || len(r.in.extent.Holes) > 0:
		return failure(ErrUnsupported, "a Manifest or bindings must be signed whole, inside the document")
	case nesting == maxListNesting:
		return failure(ErrUnsupported, "Manifests are nested more than %d deep", maxListNesting).at(r.Path)
	}
	data, err := octets()
	if err == nil {
		err = e.scanner.Budget.Hold(2 * len(data)) // the tree of it stays, once for each replay
	}
	if err != nil {
		return err
	}
	root, err := e.reread(data)
	if err != nil {
		return classify(err, ErrMalformed)
	}
	// A transform's own signature is the one around it (XML Signature §6.6.4), whichever refers to it.
	from := &origin{signature: s.found, root: root, ordinal: p.Ordinal, list: true, apart: true}
	for a := p; a != nil && from.apart; a = a.Parent {
		if around := e.signatureAt(a.Ordinal); around != nil {
			from.signature, from.apart = around, false
		}
	}
	if r.parts.kind == bindingsType {
		if !p.Is(Namespace, "Object") || p.Parent == nil || p.Parent.Ordinal != s.found.Place.Ordinal {
			return failure(ErrMalformed, "the bindings, %s, are not in a ds:Object of their own signature", p).at(r.Path)
		}
		return e.addBindings(s, from)
	}
	manifests := []*etree.Element{root}
	if !p.Is(Namespace, "Manifest") {
		manifests = slices.DeleteFunc(root.SelectElements("Manifest"), func(el *etree.Element) bool { return el.NamespaceURI() != Namespace })
	}
	if len(manifests) == 0 {
		return failure(ErrMalformed, "%s is referred to as a Manifest, but is not one", p).at(r.Path)
	}
	first := len(s.References)
	for _, manifest := range manifests {
		c := childrenOf(manifest)
		list, err := readReferences(&c)
		if err == nil {
			err = e.add(s, from, list, true)
		}
		if err != nil {
			return err
		}
	}
	// Only the Type shows that the signer meant a Manifest, and did not just sign what it was handed.
	for _, listed := range s.References[first:] {
		listed.unmeant = r.unmeant || r.parts.kind != manifestType
	}
	return nil
}

func readBindings(object *etree.Element) ([]referenceParts, error) {
	c := childrenOf(object)
	bindings := c.required(schema.Namespace, "Bindings")
	if err := c.end(ErrMalformed); err != nil {
		return nil, err
	}
	if err := schema.Validate(bindings); err != nil {
		return nil, classify(err, ErrMalformed)
	}
	return readReferences(&children{parent: bindings, space: schema.Namespace})
}

func (e *engine) addBindings(s *Signature, from *origin) error {
	list, err := readBindings(from.root)
	if err != nil {
		return err
	}
	targets := map[string]bool{}
	for _, r := range s.References {
		targets[r.URI] = targets[r.URI] || !r.CSR && !r.Manifest && r.parts.hasURI
	}
	for i := range list {
		if !isCSR(&list[i]) || !targets[list[i].uri] {
			return failure(ErrMalformed, "the binding for %.200q is not a CSR reference to a target of SignedInfo", list[i].uri)
		}
	}
	return e.add(s, from, list, false)
}

// request returns a function that gives the digested octets once s has run.
func (in *Input) request(s *scan.Scanner) func() ([]byte, error) {
	if !in.streams() {
		return func() ([]byte, error) { return in.octets, nil }
	}
	job := in.job
	if job == nil || job.Keep == 0 || job.Overflow {
		job = s.Job(in.query, in.spec(in.e.limits.ContentBytes))
	}
	return func() ([]byte, error) { return in.e.kept(job) }
}

// digested returns the octets that the digest was made from. The source gives
// the same bytes on every read, or an error.
func (in *Input) digested() ([]byte, error) {
	s := in.e.laterScanner()
	octets := in.request(s)
	if err := s.Run(); err != nil {
		return nil, err
	}
	return octets()
}

// conclude joins all that is wrong with s.
func (s *Signature) conclude() {
	faults := []error{s.fault}
	for _, e := range Errors(s.fault) {
		if e.Path == "" {
			e.Path = s.Path
		}
	}
	for _, r := range s.References {
		faults = append(faults, r.Err)
	}
	s.Err = errors.Join(faults...)
}
