package xades

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
)

// checkArchives refuses to change a signature that stands inside one with an archive timestamp. Such a stamp covers
// countersignatures and ds:Object elements, and no reference shows that. It does not cover the properties
// that are added after it to its own signature.
func (v *validation) checkArchives(changed []*locate.Place) error {
	inside := map[int]*locate.Place{} // By the ordinal of a signature, a changed one that it holds.
	for _, properties := range changed {
		signature := signatureAround(properties)
		for outer := signatureAround(signature); outer != nil; outer = signatureAround(outer) {
			inside[outer.Ordinal] = signature
		}
	}
	if len(inside) == 0 {
		return nil
	}
	unsigned, err := locate.ParseSelector("//UnsignedSignatureProperties/*")
	if err != nil {
		return err
	}
	var refusal error
	scanner := v.doc.LaterScanner()
	scanner.Each(unsigned.WithMarkup(), func(property *locate.Place) {
		// Some writers have called it ArchiveTimeStampV2.
		if refusal != nil || !strings.HasPrefix(property.Local, "ArchiveTimeStamp") {
			return
		}
		outer := signatureAround(property)
		if outer == nil || inside[outer.Ordinal] == nil {
			return
		}
		broken := fault.At(outer.String(), fault.Policy,
			"an addition to %s would break the archive timestamp of the signature around it", inside[outer.Ordinal])
		refusal = fault.WithRemedy(broken, fault.ExtendOthers)
	})
	if err := scanner.Run(); err != nil {
		return err
	}
	return refusal
}

// signatureAround returns the nearest signature above p, or nil.
func signatureAround(p *locate.Place) *locate.Place {
	for above := p.Parent; above != nil; above = above.Parent {
		if above.IsSignature() {
			return above
		}
	}
	return nil
}
