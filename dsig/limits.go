package dsig

import (
	"context"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// Limits bound the work that a document can cause. A zero field takes the
// default given here; past a limit the error is [ErrLimit]. Nothing limits the
// size of a document, of a text, or the number of elements.
type Limits struct {
	// Depth is the nesting of elements: 1,024, which is also etree's.
	Depth int
	// Attributes is their number on one element: 10,000.
	Attributes int
	// Namespaces is the number of declarations on an element and its ancestors: 2,048.
	Namespaces int
	// NameBytes is the length of a name or a namespace name: 2,048.
	NameBytes int
	// TokenBytes is the length of one tag, comment, instruction or DOCTYPE, which
	// is held whole: 12 MiB, enough for an image in an attribute.
	TokenBytes int
	// EntityBytes is what an allowed DTD may add to a document: 4 MiB.
	EntityBytes int

	// Signatures is their number in a document: 1,000.
	Signatures int
	// SignatureBytes is the memory that they take, without the content of their
	// ds:Object elements: 40 MiB, which is some 8,000 CSR references with context.
	SignatureBytes int
	// References is their number in a document, Manifests and bindings included: 10,000.
	References int
	// RelatedNodes is their number in one reference: 1,000.
	RelatedNodes int
	// Transforms is their number in one reference: 16.
	Transforms int
	// Keys is how many public-key checks in a document may fail or prove useless: 128. It also bounds the entries of
	// one KeyInfo, and the evidence that one XAdES signature carries.
	Keys int

	// Amplification bounds the bytes that are canonicalised, beyond the first 16 MiB, as a multiple of the document's
	// size: 64. Overlapping references and repeated namespace declarations both count,
	// and so does memory that they tie up.
	Amplification int
	// XPathWork is the steps of all general XPath evaluation in a document: 20
	// million, under a second. Expressions that only leave out a signature take none.
	XPathWork int
	// TreeBytes is the memory for the tree that general XPath needs:
	// 48 MiB, which is about half a million elements.
	TreeBytes int
	// ContentBytes is the length of octets that are held whole: the input of a
	// transform that cannot stream, and one piece of verified content: 256 MiB.
	ContentBytes int

	// DisclosureBytes is the memory for the elements that a document's redactable
	// signatures list: 96 MiB, which is some 240,000 of them.
	DisclosureBytes int
}

// newSettings checks the options that every front has.
func newSettings(
	ctx context.Context, limits Limits, digests []DigestMethod, transforms []Transform,
) (reference.Settings, error) {
	s := reference.Settings{Context: ctx, Limits: limit.Set(limits).OrDefault()}
	if s.Limits.HasNegative() {
		return s, fault.Usage("a limit is negative")
	}
	if slices.Contains(digests, nil) || slices.Contains(transforms, nil) {
		return s, fault.Usage("a plug-in DigestMethod or Transform is nil")
	}
	for _, method := range digests {
		s.DigestMethods = append(s.DigestMethods, adaptDigestMethod(method))
	}
	for _, transform := range transforms {
		s.Transforms = append(s.Transforms, transformPlugIn{transform})
	}
	return s, nil
}
