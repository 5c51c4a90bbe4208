package sign

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

func stepOf(m c14n.Method) Step { return Step{Algorithm: m.URI(), PrefixList: m.Prefixes} }

// envelopeSteps returns the transform that leaves the signature out of a target that it stands in.
func (r *Request) envelopeSteps(uris *targetURIs) []Step {
	switch {
	case !uris.enveloped:
		return nil
	case r.Cosign:
		return []Step{r.cosignStep()}
	}
	return []Step{{Algorithm: syntax.EnvelopedTransform}}
}

func (r *Request) cosignStep() Step {
	prefix := cmp.Or(r.Prefix, "ds")
	step := Step{Algorithm: syntax.Filter2Transform, Filter: "subtract", XPath: reference.CosignaturesXPath(prefix)}
	if r.Prefix == "" {
		step.Namespaces = map[string]string{prefix: syntax.Namespace}
	}
	return step
}

// xpathPrefixes returns the PrefixList under which SignedInfo signs what the prefixes in its expressions mean.
func (r *Request) xpathPrefixes() string {
	var steps []Step
	for _, t := range r.targets {
		steps = append(steps, t.Steps...)
	}
	if r.Cosign {
		steps = append(steps, r.cosignStep())
	}
	var prefixes []string
	for _, step := range steps {
		prefixes = slices.AppendSeq(prefixes, maps.Keys(step.Namespaces))
		// Filter 2.0's element does not use the signature's prefix, so anyone could declare that again on it.
		if step.Algorithm == syntax.Filter2Transform && r.Prefix != "" && strings.Contains(step.XPath, r.Prefix+":") {
			prefixes = append(prefixes, r.Prefix)
		}
	}
	slices.Sort(prefixes)
	return strings.Join(slices.Compact(prefixes), " ")
}

// writeStep fills in a ds:Transform or a CanonicalizationMethod.
func writeStep(el *etree.Element, step Step) {
	el.CreateAttr("Algorithm", step.Algorithm)
	if step.PrefixList != "" {
		list := syntax.AddForeignChild(el, "ec", c14n.Exclusive, "InclusiveNamespaces")
		list.CreateAttr("PrefixList", step.PrefixList)
	}
	if step.XPath == "" {
		return
	}
	expression := syntax.AddChild(el, "XPath")
	if step.Algorithm == syntax.Filter2Transform {
		expression.Space = ""
		syntax.Declare(expression, "", syntax.Filter2Transform)
		expression.CreateAttr("Filter", step.Filter)
	}
	for _, prefix := range slices.Sorted(maps.Keys(step.Namespaces)) {
		syntax.Declare(expression, prefix, step.Namespaces[prefix])
	}
	expression.SetText(step.XPath)
}
