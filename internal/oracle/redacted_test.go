package oracle_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
)

const (
	quickRedacted = 600
	ciRedacted    = 2_500
)

// TestRedactedDocuments holds the engine to the reference verifier, and to what was signed, on version 3.
func TestRedactedDocuments(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	count := *documents
	switch {
	case count > 0:
	case os.Getenv("CI") == "true":
		count = ciRedacted
	default:
		count = quickRedacted
	}
	r := newRun(t)
	r.reference.AllowRedacted = true
	var full *hostile.Redactable
	var f *family
	failures := 0
	for seed := *firstSeed; seed < *firstSeed+count && failures < *maxFailures; seed++ {
		if f == nil || seed%familySize == 0 {
			full = hostile.SignRedactable(seed/familySize, r.cast)
			f = &family{run: r, signed: full.Signed, signedVerdict: r.reference.Verify(full.Document)}
		}
		held := f.hold(full, seed)
		if err := held.check(); err != nil {
			failures++
			t.Errorf("seed %d, edits %q: %v\n%s", seed, held.edits, err, bytes.TrimSuffix(held.data, padding))
		}
	}
	t.Log(r.summary())
	for _, name := range []string{
		"documents: redacted and edited, valid", "documents: redacted and edited, not valid", "dependencies: target hidden",
		"dependencies: target shown", "selectors: withheld", "Parts: handed out", "Open: handed out with placeholders",
		"Text: handed out", "Text: refused", "Validate: accepted", "Redact: done", "Redact: refused",
		"selectors: same node as when signed",
	} {
		if count >= quickRedacted && !t.Failed() && r.counts[name] == 0 {
			t.Errorf("the run never had a case of %q", name)
		}
	}
}

// A heldCopy is a trial of a redactable document that has been through a holder's hands.
type heldCopy struct {
	*trial
	full   *hostile.Redactable
	hidden []*dom.Node // the placeholders, by the reference verifier
}

func (f *family) hold(full *hostile.Redactable, seed uint64) *heldCopy {
	c := &heldCopy{trial: &trial{family: f, rand: rand.New(rand.NewPCG(seed, 2))}, full: full}
	c.doc, c.edits = full.Hold(seed)
	c.data = c.doc.AppendXML(nil)
	if c.rand.IntN(oneLargeIn) == 0 {
		c.data = append(c.data, padding...)
	}
	c.verdict = f.reference.Verify(c.doc)
	c.valid = c.verdict.Err == nil
	c.hidden = c.doc.Where(c.verdict.Hides)
	return c
}

func (c *heldCopy) consenting() *dsig.Verifier {
	return &dsig.Verifier{Certificates: c.trusted, AllowRedacted: true}
}

func (c *heldCopy) check() error {
	if err := c.checkVerdict(); err != nil {
		return fmt.Errorf("Verify: %w", err)
	}
	if c.chance(30) {
		if err := c.checkWithoutConsent(); err != nil {
			return fmt.Errorf("without AllowRedacted: %w", err)
		}
	}
	if c.valid && c.chance(40) || c.chance(15) {
		if err := c.checkRedact(); err != nil {
			return fmt.Errorf("Redact: %w", err)
		}
	}
	if !c.valid {
		return c.checkNothingIsHandedOut()
	}
	for range selectorsPerDocument {
		selector, fixed := c.selector()
		if err := c.checkSelector(selector, fixed); err != nil {
			return fmt.Errorf("%s: %w", selector, err)
		}
	}
	if !slices.ContainsFunc(c.verdict.Signatures, c.isVersion3) {
		return nil
	}
	for _, s := range c.result.Signatures {
		if octets, _ := c.result.Octets(pick(c.trial, s.References...)); bytes.Contains(octets, []byte(hostile.Forged)) {
			return fmt.Errorf("Octets gives %q", octets)
		}
	}
	want, err := c.asSigned()
	if err != nil {
		return err
	}
	return c.checkOpen(want)
}

func (c *heldCopy) isVersion3(s *oracle.Signature) bool {
	_, ok := c.full.Terms[original(s.Element.First(oracle.DS, "SignedInfo")).Parent]
	return ok
}

func (c *heldCopy) checkVerdict() error {
	var err error
	if c.chance(70) {
		c.result, err = c.consenting().Verify(c.data)
	} else {
		c.result, err = c.consenting().VerifyStream(context.Background(), bytes.NewReader(c.data), int64(len(c.data)))
	}
	if len(c.edits) == 1 {
		c.countEither("documents: redacted, ", c.valid, "valid", "not valid")
	} else {
		c.countEither("documents: redacted and edited, ", c.valid, "valid", "not valid")
	}
	if c.result == nil || (err == nil) != c.valid || len(c.result.Signatures) != len(c.verdict.Signatures) {
		return fmt.Errorf("the engine says %s, and the reference verifier %s", say(err), say(c.verdict.Err))
	}
	for i, want := range c.verdict.Signatures {
		got := c.result.Signatures[i]
		if got.Valid() != (want.Err == nil) {
			return fmt.Errorf("of signature %d the engine says %s, and should say %s", i+1, say(got.Err), say(want.Err))
		}
		for j, r := range got.References {
			if granted := j < len(want.References) && want.References[j].Granted; r.Granted != granted && (r.Granted || got.Valid()) {
				return fmt.Errorf("reference %d of signature %d grants: %v", j+1, i+1, r.Granted)
			}
		}
	}
	isPathOf := func(path string, el *dom.Node) bool {
		return strings.ReplaceAll(path, "[1]", "") == strings.ReplaceAll(positional(el, false), "[1]", "")
	}
	if c.valid && !slices.EqualFunc(c.result.Hidden(), c.hidden, isPathOf) {
		return fmt.Errorf("it reports %q as hidden, and there are %d placeholders", c.result.Hidden(), len(c.hidden))
	}
	return nil
}

func (c *heldCopy) checkWithoutConsent() error {
	whole := c.valid && len(c.hidden) == 0
	result, err := c.verifier().Verify(c.data)
	if (err == nil) != whole || c.valid && !whole && !errors.Is(err, dsig.ErrRedacted) {
		return fmt.Errorf("with %d elements hidden, Verify says %s", len(c.hidden), say(err))
	}
	selector, _ := c.selector()
	_, partsErr := result.Parts(selector)
	_, openErr := c.verifier().Open(c.data, pick(c.trial, nil, []string{selector})...)
	if !whole && (partsErr == nil || openErr == nil) {
		return fmt.Errorf("of %s, Parts says %s and Open %s", selector, say(partsErr), say(openErr))
	}
	doc := etree.NewDocument()
	if err := doc.ReadFromBytes(c.data); err != nil {
		return err
	}
	ctx := dsig.NewDefaultValidationContext(&dsig.MemoryX509CertificateStore{Roots: c.trusted})
	el := pick(c.trial, append(c.doc.Where(oracle.IsSignature), c.doc.Root().Children[0])...).Parent
	got, err := ctx.Validate(inEtree(doc, el))
	c.countEither("Validate: ", err == nil, "accepted", "refused")
	if err == nil && (hasForgery(handedOut(got)) || outline(handedOut(got)) != outline(original(el))) {
		return fmt.Errorf("Validate returns %s", handedOut(got).AppendXML(nil))
	}
	return nil
}

func (c *heldCopy) checkNothingIsHandedOut() error {
	selector, _ := c.selector()
	if _, err := c.result.Parts(selector); err == nil {
		return fmt.Errorf("Parts hands out %s of a document that is not valid", selector)
	}
	if c.chance(30) {
		if _, err := c.consenting().Open(c.data, pick(c.trial, nil, []string{selector})...); err == nil {
			return errors.New("Open hands out content of a document that is not valid")
		}
	}
	return nil
}

func (c *heldCopy) checkSelector(selector string, fixed bool) error {
	v := c.consenting()
	if c.verdict.Withholds(c.doc, selector) {
		c.count("selectors: withheld")
		_, partsErr := c.result.Parts(selector)
		_, openErr := v.Open(c.data, selector)
		v.Require = []string{selector}
		_, requireErr := v.Verify(c.data)
		if !errors.Is(partsErr, dsig.ErrRedacted) || openErr == nil || requireErr == nil {
			return fmt.Errorf("it is hidden: Parts says %s, Open %s, Require %s", say(partsErr), say(openErr), say(requireErr))
		}
		return nil
	}
	if err := c.trial.checkSelector(selector, fixed); err != nil {
		return err
	}
	content, err := v.Open(c.data, selector)
	if err != nil {
		return nil // Open may refuse any form that would need a caveat.
	}
	parts, err := partsOf(content)
	nodes := outermost(oracle.Select(c.doc, selector))
	isSigned := func(part string, n *dom.Node) bool { return isCopyOf(part, n) && c.checkSigned(n, part) == nil }
	if err != nil || !slices.EqualFunc(parts, nodes, isSigned) {
		return fmt.Errorf("Open gives %q, and %s", parts, say(err))
	}
	return nil
}

// asSigned returns the signer's own document, with placeholders where the accepted copy has them. It holds
// that to the signers' terms, and to the holder's copy. It does not rest on the reference verifier's hashes.
func (c *heldCopy) asSigned() (*dom.Node, error) {
	var hidden []*dom.Node
	for _, el := range c.hidden {
		hidden = append(hidden, oracle.Select(c.full.Document, positional(el, true))...)
	}
	for _, s := range c.verdict.Signatures {
		if err := c.checkTerms(s, hidden); err != nil {
			return nil, err
		}
	}
	want := c.full.Document.Clone()
	for _, el := range want.Where(func(n *dom.Node) bool { return slices.Contains(hidden, n.Original) }) {
		hostile.Placeholder(el)
	}
	if outline(c.doc.Root()) != outline(want.Root()) {
		return nil, fmt.Errorf("it is accepted, and what was signed is %s", outline(want.Root()))
	}
	return want, nil
}

func (c *heldCopy) checkTerms(s *oracle.Signature, hidden []*dom.Node) error {
	terms := c.full.Terms[original(s.Element.First(oracle.DS, "SignedInfo")).Parent]
	for _, el := range hidden {
		if c.isVersion3(s) && !slices.Contains(terms.Redactable, el) {
			return fmt.Errorf("%s is hidden, and its signer did not allow that", oracle.Path(el))
		}
	}
	for _, dependency := range terms.Dependencies {
		gone := slices.ContainsFunc(hidden, func(el *dom.Node) bool { return el.Contains(dependency[0]) })
		c.countEither("dependencies: target ", gone, "hidden", "shown")
		for _, related := range dependency[1:] {
			touches := func(el *dom.Node) bool { return el.Contains(related) || related.Contains(el) }
			if !gone && slices.ContainsFunc(hidden, touches) {
				return fmt.Errorf("%s is shown without %s", oracle.Path(dependency[0]), oracle.Path(related))
			}
		}
	}
	return nil
}

// stringValue is XPath's, without what is in signatures.
func stringValue(n *dom.Node) string {
	text := n.Value
	for _, inner := range n.Where(func(n *dom.Node) bool { return n.Kind == dom.Text && oracle.SignatureAround(n) == nil }) {
		text += inner.Value
	}
	return text
}

// checkOpen opens the whole document, and reads texts from it.
func (c *heldCopy) checkOpen(want *dom.Node) error {
	content, err := c.consenting().Open(c.data)
	if err != nil {
		if len(c.edits) == 1 {
			return fmt.Errorf("Open refuses a copy that was only redacted: %w", err)
		}
		return nil
	}
	c.countEither("Open: handed out ", len(c.hidden) > 0, "with placeholders", "whole")
	parts, err := partsOf(content)
	if err != nil || len(parts) != 1 || !isCopyOf(parts[0], want) || strings.Contains(parts[0], hostile.Forged) {
		return fmt.Errorf("Open gives %q, and %s", parts, say(err))
	}
	for range selectorsPerDocument {
		selector, _ := c.selector()
		text, err := content.Text(selector)
		c.countEither("Text: ", err == nil, "handed out", "refused")
		if err != nil {
			continue
		}
		found := slices.DeleteFunc(oracle.Select(want, selector), func(n *dom.Node) bool { return oracle.SignatureAround(n) != nil })
		if c.verdict.Withholds(c.doc, selector) || len(found) != 1 || text != stringValue(found[0]) {
			return fmt.Errorf("Text gives %q for %s", text, selector)
		}
	}
	return nil
}
