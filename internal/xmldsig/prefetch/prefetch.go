// Package prefetch starts likely digests on the pass that finds the signatures.
//
// A signature usually follows what it signs, which would take two passes: one to find it,
// and one to digest. So this package peeks at the raw text for a SignedInfo, and has the
// first pass make the digests that it seems to ask for.
//
// A guess decides nothing. It only leaves results with the scanner, under the exact request
// that made them, where an authenticated reference then finds them or does not. It runs no
// plug-in, resolver or XPath, and is dropped once it costs more than a few passes.
package prefetch

import (
	"errors"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
)

// LargeDocument is the size from which only the ends of a document are searched for signatures.
const LargeDocument = 64 << 10

// mediumDocument is the size from which a pass costs more than planning a guess. For a smaller one, see enveloped.go.
const mediumDocument = 12 << 10

const (
	endShare  = 8 // each end is an eighth of the file, within these bounds
	minEnd    = LargeDocument / 2
	maxEnd    = 4 << 20
	firstPeek = 256 << 10 // what is tried first, where that is much less
	workRatio = 20        // the Amplification of the first pass; CSR on the smallest elements costs 18
	nodeBytes = 512       // what a node counts as, so that a guess takes a fraction of SignatureBytes
	maxLists  = 2         // how many Manifests and bindings have their octets kept
)

// FindSignatures returns the document in src with its signatures found. It calls
// prepare beforehand, so that the caller's own requests are answered on the same pass.
func FindSignatures(
	s reference.Settings, src event.Source, prepare func(*reference.Document),
) (*reference.Document, error) {
	if file, ok := src.(*parse.Document); ok {
		doc := reference.NewDocument(s, src)
		prepare(doc)
		budget := doc.Scanner.Budget
		budget.Ratio = min(workRatio, s.Limits.Amplification)
		guess(doc, file)
		err := doc.FindSignatures()
		if past, ok := errors.AsType[*limit.Error](err); !ok || past.Name != "Amplification" {
			budget.Restart(s.Limits.Amplification) // a hostile guess must not use up what the references need
			return doc, err
		}
	}
	doc := reference.NewDocument(s, src)
	prepare(doc)
	return doc, doc.FindSignatures()
}

func guess(doc *reference.Document, file *parse.Document) {
	if file.Size() >= LargeDocument {
		fromEnds(doc, ends(file))
		return
	}
	text := file.Small()
	if len(text) >= mediumDocument && hasSeveralDigests(text) {
		fromEnds(doc, []string{text})
		return
	}
	fromText(doc, text)
}

// hasSeveralDigests counts start and end tags. One CSR reference has several digests too.
func hasSeveralDigests(text string) bool { return strings.Count(text, "DigestValue>") > 2 }

// ends returns as little of a file's two ends as seems to hold its signatures.
func ends(file *parse.Document) []string {
	span := int(min(max(file.Size()/endShare, minEnd), maxEnd))
	if span >= 4*firstPeek {
		if peeked := file.Ends(firstPeek); holdAllSignatures(peeked) {
			return peeked
		}
	}
	return file.Ends(span)
}

// holdAllSignatures takes a digest in the inner half of an end as a sign that there are more beyond it.
func holdAllSignatures(ends []string) bool {
	hasSignedInfo := func(text string) bool { return strings.Contains(text, "SignedInfo") }
	if len(ends) != 2 || !slices.ContainsFunc(ends, hasSignedInfo) {
		return false
	}
	head, tail := ends[0], ends[1]
	return strings.LastIndex(head, "DigestValue") < firstPeek/2 && !strings.Contains(tail[:len(tail)/2], "DigestValue")
}

func fromEnds(doc *reference.Document, ends []string) {
	defer doc.EndPrefetch()
	number := 0
	lists := 0
	isSurplusList := func(r syntax.Reference) bool {
		if r.Type != syntax.BindingsType && r.Type != syntax.ManifestType {
			return false
		}
		lists++
		return lists > maxLists
	}
	for _, text := range ends {
		for number < doc.Limits.Signatures {
			signature, rest := nextSignature(doc, text)
			if signature == nil {
				break
			}
			number++
			references := slices.DeleteFunc(referencesOf(signature), isSurplusList)
			list := &reference.List{Signature: &scan.Signature{Number: number}, Root: signature}
			if len(references) > 0 && references[0].IsRedactable() {
				list.Signature.Disclosures = firstList(doc, text[:len(text)-len(rest)])
			}
			text = rest
			if !doc.Prefetch(list, references) {
				return
			}
		}
	}
}

// nextSignature parses what looks like the next signature in text, apart from
// its context. It gives up on text at the first that cannot be parsed so.
func nextSignature(doc *reference.Document, text string) (signature *etree.Element, rest string) {
	before, _, found := strings.Cut(text, "SignedInfo")
	start := strings.LastIndexByte(before, '<')
	if !found || start < 0 {
		return nil, ""
	}
	prefix := before[start+1:] // with its colon
	xmlns := "xmlns"
	if name, ok := strings.CutSuffix(prefix, ":"); ok && xmlchar.IsName(name) {
		xmlns += ":" + name
	} else if prefix != "" {
		return nil, ""
	}
	startTag := "<" + prefix + "Signature " + xmlns + `="` + syntax.Namespace + `">`
	endTag := "</" + prefix + "Signature>"
	// The whole signature has the bindings too, but an Object may be too large to be here.
	if inside, rest, ok := strings.Cut(text[start:], endTag); ok {
		if signature := parseIfSmall(doc, startTag, inside, endTag); signature != nil {
			return signature, rest
		}
	}
	signedInfoEnd := "</" + prefix + "SignedInfo>"
	if inside, _, ok := strings.Cut(text[start:], signedInfoEnd); ok {
		return parseIfSmall(doc, startTag, inside, signedInfoEnd+endTag), ""
	}
	return nil, ""
}

func parseIfSmall(doc *reference.Document, opening, inside, closing string) *etree.Element {
	nodes := strings.Count(inside, "<") + strings.Count(inside, "=")
	if nodes*nodeBytes > doc.Limits.SignatureBytes {
		return nil
	}
	el, _ := doc.ParseOctets([]byte(opening + inside + closing)) // what cannot be parsed is not guessed at
	return el
}

func referencesOf(signature *etree.Element) []syntax.Reference {
	c := syntax.ChildrenOf(signature)
	signedInfo := c.Required(syntax.Namespace, "SignedInfo")
	if signedInfo == nil {
		return nil
	}
	info, _ := syntax.ReadSignedInfo(signedInfo)
	references := info.References
	for _, object := range signature.SelectElements("Object") {
		bindings, _ := syntax.ReadBindings(object)
		references = append(references, bindings...)
	}
	return references
}
