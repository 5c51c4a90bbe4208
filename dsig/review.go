package dsig

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/schema"
)

// review refuses a signed document in which an older signature no longer holds,
// or the new one does not. It compares digests, so it needs nobody's key.
func (d *draft) review(l *layout, signed event.Source) error {
	s := d.settings
	s.allowWeak, s.allowWeakCSR = true, true
	// Chosen transforms can take in the signature itself, and a DTD can add to it.
	doubtful := d.allowDTD || d.nearLimits(l) || slices.ContainsFunc(d.targets, func(t target) bool { return t.Steps != nil })
	if l.older == 0 && !doubtful {
		return nil
	}
	after, err := standing(s, signed)
	if err != nil {
		return err
	}
	own := l.own.Number - 1
	if doubtful && (after[own].Err != nil || !bytes.Equal(after[own].octets, l.signedInfo)) {
		return misuse("the new signature would not verify: it is part of what it signs, or the DTD changes it").
			try("list the enveloped-signature transform, or place the signature outside its target")
	}
	if l.older == 0 {
		return nil
	}
	before, err := standing(s, l.overlay.Base)
	if err != nil {
		return err
	}
	names, err := unnamedIDs(l.overlay.Base, before)
	if err == nil && len(names) > 0 {
		s.ids = slices.Concat(s.ids, names)
		if before, err = standing(s, l.overlay.Base); err == nil {
			after, err = standing(s, signed)
		}
	}
	if err != nil {
		return err
	}
	broken := firstBroken(before, slices.Delete(after, own, own+1), func(s *Signature, q locate.Query) bool {
		return l.parent == nil || len(l.overlay.Additions) > 0 || exposes(s, q, l.parent)
	})
	if broken == nil {
		return nil
	}
	return l.explainBreak(s, before, broken)
}

// nearLimits reports whether signing may take the document past a limit. It errs
// towards yes, which only costs a reading of the result.
func (d *draft) nearLimits(l *layout) bool {
	const (
		headroom    = 16       // more levels, attributes or namespaces than a signature has
		longestName = 128      // likewise, in bytes
		recordBytes = 32 << 10 // far more than a reference, a related node or a certificate takes
	)
	xml, records := d.limits.xml().OrDefault(), 2+len(d.chain)
	for _, t := range d.targets {
		records += 2 + len(t.related)
	}
	return l.parent == nil || l.parent.Level+headroom > xml.Depth || // an envelope deepens every element
		l.overlay.Crowd+headroom > min(xml.Attributes, xml.Namespaces) || xml.NameBytes < longestName ||
		records > min(d.limits.References, d.limits.SignatureBytes/recordBytes)
}

// standing follows every signature's references without authenticating it.
func standing(s settings, src event.Source) ([]*Signature, error) {
	e, err := surveyed(s, src, func(*engine) {})
	if err != nil {
		return nil, err
	}
	signatures, err := e.checkAll(e.canonicalise)
	for _, s := range signatures {
		s.conclude()
	}
	return signatures, err
}

// unnamedIDs returns the attributes that hold an ID which an older signature
// seeks in vain. Its own verifiers may know them, as with SAML 1.1's AssertionID.
func unnamedIDs(src event.Source, older []*Signature) (locate.IDNames, error) {
	h := &idSeeker{sought: map[locate.Key]string{}}
	for _, s := range older {
		for _, r := range s.References {
			locators := []string{r.URI}
			if r.in.binding != nil {
				for _, cri := range r.in.binding.context {
					locators = append(locators, cri.RelatedNode)
				}
			}
			for _, locator := range locators {
				q, err := locate.ParseLocator(locator)
				if r.Err != nil && err == nil && !q.IsDocument() && !q.IsSteps() && r.in.e.scanner.Find(q).Count == 0 {
					h.sought[q.Key] = ""
				}
			}
		}
	}
	if len(h.sought) == 0 {
		return nil, nil
	}
	err := src.Emit(h)
	var names locate.IDNames
	for _, name := range h.sought {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names, err
}

// An idSeeker notes the first attribute that has each sought value, but prefers one named like an ID.
type idSeeker struct{ sought map[locate.Key]string }

func (h *idSeeker) Start(el *event.Element) error {
	likely := func(name string) bool { return strings.HasSuffix(strings.ToLower(name), "id") }
	for i := range el.Attrs {
		a := &el.Attrs[i]
		key := locate.ID(a.Value).Key
		if name, ok := h.sought[key]; ok && (name == "" || !likely(name) && likely(a.Local)) {
			h.sought[key] = a.QName()
		}
	}
	return nil
}

func (*idSeeker) End(*event.Element) error      { return nil }
func (*idSeeker) Text(string, bool) error       { return nil }
func (*idSeeker) Comment(string) error          { return nil }
func (*idSeeker) ProcInst(string, string) error { return nil }

// mayHold reports whether some verifier can accept s. What we do not support, another may;
// outside data is not ours to judge; and many verifiers pass over Manifests.
func (s *Signature) mayHold() bool {
	passes := func(err error) bool { return err == nil || slices.Equal(Causes(err), []Cause{ErrUnsupported}) }
	return passes(s.fault) && !slices.ContainsFunc(s.References, func(r *Reference) bool {
		return !passes(r.Err) && !r.Manifest && !r.parts.isExternal()
	})
}

// unfollowed returns what the references that we cannot follow point at in the document.
// A locator that cannot be read may mean anything, as the whole document does.
func (s *Signature) unfollowed() (queries []locate.Query) {
	add := func(r *referenceParts) {
		if !r.isExternal() {
			q, _ := locate.ParseLocator(r.uri)
			queries = append(queries, q)
		}
	}
	for i := 0; s.fault != nil && i < len(s.parts.info.references); i++ {
		add(&s.parts.info.references[i])
	}
	for _, r := range s.References {
		if errors.Is(r.Err, ErrUnsupported) {
			add(r.parts)
		}
	}
	return queries
}

// exposes reports whether a new child of parent can be in the input of s's reference to q.
func exposes(s *Signature, q locate.Query, parent *locate.Place) bool {
	return q.Reaches(parent) && !s.found.Place.Contains(parent)
}

// firstBroken returns a signature of before that held and, in after, may not.
// For a reference that cannot be followed, touched says whether its input can have changed.
func firstBroken(before, after []*Signature, touched func(*Signature, locate.Query) bool) *Signature {
	for i, s := range before {
		if !s.mayHold() {
			continue
		}
		now := after[i]
		if !now.mayHold() || !bytes.Equal(s.octets, now.octets) || len(s.References) != len(now.References) ||
			slices.ContainsFunc(s.unfollowed(), func(q locate.Query) bool { return touched(s, q) }) {
			return s
		}
		for j, r := range s.References {
			if r.Err == nil && now.References[j].Err != nil {
				return s
			}
		}
	}
	return nil
}

// explainBreak finds which of the changes does the harm, and names a way around it.
func (l *layout) explainBreak(s settings, before []*Signature, broken *Signature) error {
	refuse := func(what string, s *Signature) *Error {
		return failure(ErrPolicy, "%s would break the older signature %s", what, s.Path).at(s.Path)
	}
	// The stamp is tried alone, and then with all the IDs.
	for i, added := range l.overlay.Additions {
		stamp := added.Is(schema.Namespace, "created")
		if !stamp && i < len(l.overlay.Additions)-1 {
			continue
		}
		with, err := standing(s, &overlay.Source{Base: l.overlay.Base, Additions: l.overlay.Additions[:i+1], Anchor: -1})
		if err != nil {
			return err
		}
		if s := firstBroken(before, with, func(*Signature, locate.Query) bool { return true }); s != nil && stamp {
			return refuse("adding csr:created to the root", s).
				try("name a time that the document already has (--created-from, CreatedFrom), or sign in standard mode")
		} else if s != nil {
			return refuse("adding an ID", s).try("sign without adding IDs, in csr or standard mode")
		}
	}
	if l.parent == nil {
		return refuse("wrapping the document", broken).try("sign it in place")
	}
	hint := "place it outside what that one covers (--into, --after)"
	for _, host := range slices.Backward(append(slices.Clip(before), broken)) {
		if host.fault == nil && !slices.ContainsFunc(before, func(s *Signature) bool { return s.mayHold() && s.dependsOn(host.found.Place) }) {
			hint += ", or as a countersignature: --into '" + host.found.Place.Selector() + "'"
			break
		}
	}
	return refuse("a signature inside "+l.parent.String(), broken).try(hint)
}

// dependsOn reports whether a new child of the signature at p can break s.
func (s *Signature) dependsOn(p *locate.Place) bool {
	return slices.ContainsFunc(s.unfollowed(), func(q locate.Query) bool { return exposes(s, q, p) }) ||
		slices.ContainsFunc(s.References, func(r *Reference) bool {
			extent := r.in.extent
			extent.Opaque = false // what a transform hides may still count
			return extent.Includes(p) || !s.found.Place.Contains(p) &&
				slices.ContainsFunc(extent.Related, func(w *locate.Place) bool { return w != nil && w.Contains(p) })
		})
}
