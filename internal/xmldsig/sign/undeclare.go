package sign

import (
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// dropRedundantUndeclarations removes xmlns="" from the STI and CRI records where no default namespace is in
// force. That changes no canonical form, but some verifiers wrongly keep it in theirs. The signature must be
// in its context. One that is not placed keeps them, since its caller may put it anywhere.
func (t *Template) dropRedundantUndeclarations() {
	if t.request.Unplaced || hasDefaultNamespace(t.Signature) {
		return
	}
	for _, r := range t.references {
		if r.binding == nil {
			continue
		}
		for _, record := range slices.Concat(r.element.FindElements(".//STI"), r.element.FindElements(".//CRI")) {
			record.RemoveAttr("xmlns")
		}
	}
}

func hasDefaultNamespace(el *etree.Element) bool {
	for ; el != nil; el = el.Parent() {
		if space, declared := syntax.Declared(el, ""); declared {
			return space != ""
		}
	}
	return false
}
