package oracle_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
	"github.com/xmlcsr/xmlcsr/redact"
)

// checkRedact has the engine hide an element of the copy, which others may have tampered with. Every digest that
// stays must follow from the result alone, and nothing of the element may stay: no value, and no salt.
func (c *heldCopy) checkRedact() error {
	isContent := func(n *dom.Node) bool { return n.Kind == dom.Element && oracle.SignatureAround(n) == nil }
	el := pick(c.trial, append(c.doc.Where(isContent), c.doc.Root())...)
	for _, entry := range c.doc.Where(isSalt) {
		if listed := oracle.Numbered(c.doc.Root(), entry.Get("Node")); listed != nil && c.chance(50) {
			el = listed
		}
	}
	selector := positional(el, true)
	out, err := (&redact.Redactor{Hide: []string{selector}, DropSignatures: true}).Redact(c.data)
	c.countEither("Redact: ", err == nil, "done", "refused")
	if err != nil {
		return nil
	}
	doc, err := dom.Parse(out)
	if err != nil {
		return err
	}
	verdict := c.reference.Verify(doc)
	for _, s := range verdict.Signatures {
		if s.Signer != nil && s.Err != nil {
			return fmt.Errorf("with %s hidden, a signature stays that does not hold: %w\n%s", selector, s.Err, out)
		}
	}
	if c.valid && (verdict.Err != nil || !slices.ContainsFunc(oracle.Select(doc, selector), verdict.Hides)) {
		return fmt.Errorf("%s is not hidden, or the reference verifier says %s\n%s", selector, say(verdict.Err), out)
	}
	for _, secret := range c.secretsOf(el) {
		// An edit may have put a copy elsewhere.
		word := regexp.MustCompile(`[>"]` + regexp.QuoteMeta(secret) + `[<"]`)
		if bytes.Contains(out, []byte(secret)) && word.Match(out) && len(word.FindAll(c.data, 2)) == 1 {
			return fmt.Errorf("%s is hidden, and %q stays\n%s", selector, secret, out)
		}
	}
	return nil
}

// isSalt reports whether n is a Salt in a signature's list.
func isSalt(n *dom.Node) bool {
	return n.Is(oracle.CSR, "Salt") && n.Parent == oracle.ListOf(oracle.SignatureAround(n))
}

// secretsOf returns the texts and attribute values in el, and the salts of el and of what is in it.
func (c *heldCopy) secretsOf(el *dom.Node) (secrets []string) {
	for n := range c.doc.Subtree() {
		switch {
		case el.Contains(n) && strings.HasPrefix(n.Value, "v"):
			secrets = append(secrets, n.Value)
		case isSalt(n):
			if el.Contains(oracle.Numbered(c.doc.Root(), n.Get("Node"))) {
				secrets = append(secrets, n.Text())
			}
		}
	}
	return secrets
}
