package sigpart

import (
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
)

// IsArchiveTimestamp reports whether el is an archive timestamp of any version of XAdES, even one that we cannot
// check. Some writers have called it ArchiveTimeStampV2.
func IsArchiveTimestamp(el *event.Element) bool {
	return strings.HasPrefix(el.Local, "ArchiveTimeStamp") &&
		el.Parent != nil && el.Parent.Local == "UnsignedSignatureProperties"
}

// NamesExclusive reports whether el is a CanonicalizationMethod for Exclusive XML Canonicalization.
func NamesExclusive(el *event.Element) bool {
	return el.Is(event.DSigNamespace, "CanonicalizationMethod") && strings.HasPrefix(attr(el, "Algorithm"), c14n.Exclusive)
}
