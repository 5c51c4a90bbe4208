package oracle_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
)

func (t *trial) checkVerdict() error {
	var err error
	if t.chance(80) {
		t.result, err = t.verifier().Verify(t.data)
	} else {
		t.result, err = t.verifier().VerifyStream(context.Background(), bytes.NewReader(t.data), int64(len(t.data)))
	}
	if t.edits == nil {
		t.countEither("documents: as signed, ", t.valid, "valid", "not valid")
	} else {
		t.countEither("documents: edited, ", t.valid, "valid", "not valid")
	}
	if t.result == nil || (err == nil) != t.valid {
		return fmt.Errorf("the engine says %s, and the reference verifier %s", say(err), say(t.verdict.Err))
	}
	return nil
}

// original returns the node of the signed document that n is a copy of.
func original(n *dom.Node) *dom.Node { return cmp.Or(n.Original, n) }

// chose reports whether the signer chose a reference. Two signers can have written
// the very same list, and then it makes no difference if an edit exchanges the two.
func (t *trial) chose(signer *x509.Certificate, reference *dom.Node) bool {
	if t.signed.Choices[hostile.Choice{Signer: signer, Reference: original(reference)}] {
		return true
	}
	for choice := range t.signed.Choices {
		sameList := bytes.Equal(choice.Reference.Parent.AppendXML(nil), reference.Parent.AppendXML(nil))
		if choice.Signer == signer && sameList && choice.Reference.Index() == reference.Index() {
			return true
		}
	}
	return false
}

func (t *trial) checkReport() error {
	if len(t.result.Signatures) != len(t.verdict.Signatures) {
		return fmt.Errorf("%d signatures, want %d", len(t.result.Signatures), len(t.verdict.Signatures))
	}
	for i, want := range t.verdict.Signatures {
		got := t.result.Signatures[i]
		holds := t.holds(want)
		if (got.Err == nil) != holds || got.Valid() != holds {
			return fmt.Errorf("of signature %d the engine says %s, and should say %s", i+1, say(got.Err), say(want.Err))
		}
		if !holds {
			continue
		}
		if err := t.checkReferences(got, want); err != nil {
			return fmt.Errorf("signature %d: %w", i+1, err)
		}
	}
	return nil
}

func (t *trial) checkReferences(got *dsig.Signature, want *oracle.Signature) error {
	if !got.Certificate.Equal(want.Signer) {
		return fmt.Errorf("the signer is not %s", want.Signer.Subject)
	}
	if len(got.References) != len(want.References) {
		return fmt.Errorf("%d references, want %d", len(got.References), len(want.References))
	}
	type facts struct {
		URI                           string
		CSR, Manifest, Granted, Empty bool
		Related                       int
	}
	for i, w := range want.References {
		g := got.References[i]
		if g.Granted && !t.chose(want.Signer, w.Element) {
			return fmt.Errorf("reference %d grants, and the signer did not choose it", i+1)
		}
		gotFacts := facts{g.URI, g.CSR, g.Manifest, g.Granted, g.Empty, len(g.Context)}
		wantFacts := facts{w.Element.Get("URI"), w.CSR, w.InManifest, w.Granted, w.Empty, len(w.Related)}
		if gotFacts != wantFacts {
			return fmt.Errorf("reference %d is %+v, want %+v", i+1, gotFacts, wantFacts)
		}
		if w.Granted && !g.Partial && !w.Covers(element(w.Target)) {
			return fmt.Errorf("reference %d leaves out part of its target, and is not Partial", i+1)
		}
		switch {
		case w.Empty:
			t.count("references: empty")
		case !w.Granted:
			t.count("references: not granted")
		default:
			t.countEither("references: granted, ", w.InManifest, "in a Manifest", "in SignedInfo or bindings")
		}
	}
	return nil
}

// checkOneSignature has the engine pass over all signatures but one, which must then stand or fall alone.
func (t *trial) checkOneSignature() error {
	if len(t.verdict.Signatures) < 2 {
		return nil
	}
	s := pick(t, t.verdict.Signatures...)
	path := positional(s.Element, false)
	if !slices.Equal(oracle.Select(t.doc, path), []*dom.Node{s.Element}) {
		return nil
	}
	v := t.verifier()
	v.Signatures = []string{path}
	result, err := v.Verify(t.data)
	t.countEither("Signatures: ", err == nil, "valid alone", "not valid alone")
	if (err == nil) != t.holds(s) {
		return fmt.Errorf("of %s the engine says %s, and the reference verifier %s", path, say(err), say(s.Err))
	}
	others := slices.DeleteFunc(t.doc.Where(oracle.IsSignature), func(el *dom.Node) bool { return el == s.Element })
	for i := 0; err == nil && i < selectorsPerDocument; i++ {
		selector, _ := t.selector()
		parts, _ := result.Parts(selector)
		unsigned := slices.ContainsFunc(oracle.Select(t.doc, selector, others...), func(n *dom.Node) bool {
			return !slices.Contains(t.verdict.Answering(n, t.onlyCSR), s)
		})
		for _, part := range parts {
			if unsigned || hasForgery(content(part)) {
				return fmt.Errorf("%s does not answer for all that %s gives", path, selector)
			}
		}
	}
	return nil
}

// holds reports whether s is valid, and binds with CSR if that is required.
func (t *trial) holds(s *oracle.Signature) bool { return s.Err == nil && len(s.Grants(t.onlyCSR)) > 0 }

// element returns n, or the root if n is the document.
func element(n *dom.Node) *dom.Node {
	if n.Kind == dom.Document {
		return n.Root()
	}
	return n
}

func (t *trial) checkOctets() error {
	if len(t.verdict.Signatures) == 0 {
		return nil
	}
	signature := pick(t, t.verdict.Signatures...)
	references := t.result.Signatures[slices.Index(t.verdict.Signatures, signature)].References
	if len(references) == 0 {
		return nil
	}
	i := t.rand.IntN(len(references))
	octets, err := t.result.Octets(references[i])
	t.countEither("Octets: ", err == nil, "handed out", "refused")
	allowed := t.valid && slices.Contains(signature.Grants(t.onlyCSR), signature.References[i])
	switch {
	case (err == nil) != allowed:
		return fmt.Errorf("reference %d is granted: %v, and the engine says %s", i+1, allowed, say(err))
	case allowed && !bytes.Equal(octets, signature.References[i].Octets):
		return fmt.Errorf("reference %d gives %s, want %s", i+1, octets, signature.References[i].Octets)
	}
	return nil
}
