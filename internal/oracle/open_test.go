package oracle_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// partsOf returns the XML of each part of the content, or its value if it is an attribute.
func partsOf(content *dsig.Content) (parts []string, err error) {
	var part bytes.Buffer
	err = content.Copy(&part, dsig.CopyOptions{After: func(dsig.Part) error {
		parts = append(parts, part.String())
		part.Reset()
		return nil
	}})
	return parts, err
}

// outermost returns the nodes that are in none of the others.
func outermost(nodes []*dom.Node) []*dom.Node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *dom.Node) bool {
		return slices.ContainsFunc(nodes, func(other *dom.Node) bool { return other != n && other.Contains(n) })
	})
}

// checkOpen opens the whole document, or what a selector finds. What comes out must be those nodes, and be signed.
func (t *trial) checkOpen() error {
	var selectors []string
	nodes := []*dom.Node{t.doc}
	if t.chance(70) || oracle.IsSignature(t.doc.Root()) {
		selector, _ := t.selector()
		selectors = []string{selector}
		nodes = outermost(oracle.Select(t.doc, selector))
	}
	content, err := t.verifier().Open(t.data, selectors...)
	t.countEither("Open: ", err == nil, "handed out", "refused")
	if err != nil {
		return nil // Open may refuse any form that would need a caveat.
	}
	parts, err := partsOf(content)
	if err != nil || !t.valid || len(parts) != len(nodes) {
		return fmt.Errorf("%q gives %d parts for %d nodes, and %s", selectors, len(parts), len(nodes), say(err))
	}
	for _, n := range nodes {
		i := slices.IndexFunc(parts, func(part string) bool { return isCopyOf(part, n) })
		if i < 0 {
			return fmt.Errorf("%q gives %q, and not %s", selectors, parts, outline(n))
		}
		if err := t.checkSigned(n, parts[i]); err != nil {
			return fmt.Errorf("%q gives %s: %w", selectors, parts[i], err)
		}
		parts = slices.Delete(parts, i, i+1)
	}
	return nil
}

func isCopyOf(part string, n *dom.Node) bool {
	if n.Kind == dom.Attribute {
		return part == n.Value
	}
	doc, err := dom.Parse([]byte(part))
	return err == nil && len(doc.Elements()) == 1 && outline(doc.Root()) == outline(rootOf(n))
}

func rootOf(n *dom.Node) *dom.Node {
	if n.Kind == dom.Document {
		return n.Root()
	}
	return n
}

func (t *trial) checkSigned(n *dom.Node, part string) error {
	if hasForgery(dom.NewText(part)) {
		return errors.New("it has a forgery")
	}
	if len(t.verdict.Answering(rootOf(n), t.onlyCSR)) == 0 {
		return errors.New("nobody answers for it")
	}
	return nil
}
