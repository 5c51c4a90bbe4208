package dsig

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
)

// A signature usually follows what it signs, which would take two passes: one to
// find it, one to digest. So for a large document we peek at both ends for
// SignedInfo, and have the first pass make the digests that it seems to want.
//
// A guess decides nothing. It only fills the scanner's memory of results, which
// the authenticated references then find or do not. It runs no plug-in, no
// resolver and no XPath, and is dropped once it costs more than a few passes.
const (
	guessFrom     = 512 << 10 // for a smaller document, see guess_usual.go
	guessSpan     = 4 << 20   // at most this much of each end, and an eighth of the whole
	guessPeek     = 256 << 10 // what is tried first, where that is much less
	guessRatio    = 20        // CSR on the smallest elements costs 18
	guessNodeCost = 512       // so that a guess takes a fraction of SignatureBytes
	guessLists    = 2         // references whose octets are kept
)

// surveyed returns an engine that has found the document's signatures. Whatever
// ask requests of its scanner is answered on the same pass.
func surveyed(s settings, src event.Source, ask func(*engine)) (*engine, error) {
	if doc, ok := src.(*parse.Document); ok {
		e := newEngine(s, src)
		ask(e)
		budget := e.scanner.Budget
		budget.Ratio = min(guessRatio, s.limits.Amplification)
		if doc.Size() >= guessFrom {
			e.guess(ends(doc))
		} else {
			e.guessInText(doc.Small())
		}
		err := e.scanner.Survey(&e.survey)
		if past, ok := errors.AsType[*limit.Error](err); !ok || past.Name != "Amplification" {
			budget.Restart(s.limits.Amplification) // a hostile guess must not use up what the references need
			return e, err
		}
	}
	e := newEngine(s, src)
	ask(e)
	return e, e.scanner.Survey(&e.survey)
}

// ends returns as little of doc's ends as seems to hold its signatures.
func ends(doc *parse.Document) []string {
	span := int(min(guessSpan, doc.Size()/8))
	if span >= 4*guessPeek {
		// A digest in the inner half of an end suggests that there are more beyond it.
		small := doc.Ends(guessPeek)
		if len(small) == 2 && slices.ContainsFunc(small, func(text string) bool { return strings.Contains(text, SignedInfoTag) }) &&
			strings.LastIndex(small[0], DigestValueTag) < guessPeek/2 && !strings.Contains(small[1][:len(small[1])/2], DigestValueTag) {
			return small
		}
	}
	return doc.Ends(span)
}

// guessAt plans r only for the requests that this leaves with the scanner. It
// reports whether more can be planned.
func (e *engine) guessAt(from *origin, r *referenceParts) bool {
	own := e.settings
	e.resolver, e.digests, e.transforms, e.guessing = nil, nil, nil, true
	_, _, err := e.plan(from, r, nil)
	e.settings, e.guessing = own, false
	return !isFatal(err)
}

func (e *engine) guess(ends []string) {
	defer func() { e.references = 0 }()
	number, lists := 0, 0
	for _, text := range ends {
		for number < e.limits.Signatures {
			var signature *etree.Element
			if signature, text = e.nextSignature(text); signature == nil {
				break
			}
			number++
			from := &origin{signature: &scan.Signature{Number: number}, root: signature}
			for _, r := range guessedReferences(signature) {
				if r.kind == bindingsType || r.kind == manifestType {
					if lists++; lists > guessLists {
						continue
					}
				}
				if !e.guessAt(from, &r) {
					return
				}
			}
		}
	}
}

// nextSignature parses what looks like the next signature in text, apart from
// its context. It gives up on text at the first that cannot be parsed so.
func (e *engine) nextSignature(text string) (signature *etree.Element, rest string) {
	before, _, found := strings.Cut(text, SignedInfoTag)
	start := strings.LastIndexByte(before, '<')
	if !found || start < 0 {
		return nil, ""
	}
	prefix, xmlns := before[start+1:], "xmlns"
	if name, ok := strings.CutSuffix(prefix, ":"); ok && xmlchar.IsName(name) {
		xmlns += ":" + name
	} else if prefix != "" {
		return nil, ""
	}
	opening, closing := "<"+prefix+SignatureTag+" "+xmlns+`="`+Namespace+`">`, "</"+prefix+SignatureTag+">"
	upTo := func(end, more string) *etree.Element {
		var inside string
		inside, rest, found = strings.Cut(text[start:], end)
		if nodes := strings.Count(inside, "<") + strings.Count(inside, "="); !found || nodes*guessNodeCost > e.limits.SignatureBytes {
			return nil
		}
		el, _ := e.reread([]byte(opening + inside + end + more))
		return el
	}
	// The whole signature has the bindings too, but an Object may be too large to be here.
	if signature = upTo(closing, ""); signature != nil {
		return signature, rest
	}
	return upTo("</"+prefix+SignedInfoTag+">", closing), ""
}

func guessedReferences(signature *etree.Element) []referenceParts {
	c := childrenOf(signature)
	el := c.required(Namespace, SignedInfoTag)
	if el == nil {
		return nil
	}
	info, _ := readSignedInfo(el)
	for _, object := range signature.SelectElements("Object") {
		bindings, _ := readBindings(object)
		info.references = append(info.references, bindings...)
	}
	return info.references
}
