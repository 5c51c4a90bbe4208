package oracle

import (
	"crypto"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// RedactableSHA256 is the default DigestMethod of version 3.
const RedactableSHA256 = CSR + "#CSR-REDACTABLE-SHA256"

var redactableMethods = map[string]crypto.Hash{
	RedactableSHA256:               crypto.SHA256,
	CSR + "#CSR-REDACTABLE-SHA384": crypto.SHA384,
	CSR + "#CSR-REDACTABLE-SHA512": crypto.SHA512,
}

func methodOf(reference *dom.Node) string {
	return reference.First(DS, "DigestMethod").Get("Algorithm")
}

func isRedactable(signature *dom.Node) bool {
	return redactableMethods[methodOf(signature.First(DS, "SignedInfo").First(DS, "Reference"))] != 0
}

func timeRecord(reference *dom.Node) *dom.Node {
	return reference.First(DS, "DigestMethod").First(CSR, "Created")
}

// positioned matches an XPointer in which every step to an element has a position.
var positioned = regexp.MustCompile(`^#(xmlns\([^)]*\))*xpointer\((/[\w:]+\[\d+\])+(/@[\w:]+)?\)$`)

// computeRedactable is Compute for a CSR reference of version 3. If a signer has broken a rule, it
// returns the digest with the error, so that the generator can sign such a document.
func computeRedactable(el, signature *dom.Node) (*Reference, error) {
	doc := el.Document()
	r := &Reference{Element: el, Target: locate(doc, el.Get("URI")), CSR: true, method: C14N11}
	tree, err := NewTree(signature)
	if err != nil {
		return r, err
	}
	r.filters = []nodeSet{tree.form.set, not(within(tree.hides))}
	r.Created = locate(doc, timeRecord(el).Get("Node"))
	if r.Created == nil || len(r.Created.Elements()) > 0 {
		return r, errors.New("the creation time is gone, or is not a leaf")
	}
	if placeholder := r.placeholderOnTheWay(tree); placeholder != nil {
		r.Target, r.Hidden = placeholder, true
		return r, r.checkForm(signature, tree)
	}
	h := tree.hash
	for _, locator := range contextOf(el) {
		w := locate(doc, locator)
		if tree.CI[w] == nil || len(w.Where(tree.hides)) > 0 {
			return r, errors.New("the target is shown, and its context is not")
		}
		r.Related = append(r.Related, w)
		r.CRIs = append(r.CRIs, hash(h, tree.CI[w], hash(h, []byte(Path(w)))))
	}
	if tree.CI[r.Target] == nil {
		return r, errors.New("the target is gone, or is not in the tree")
	}
	parts := append([][]byte{tree.CI[r.Target], hash(h, []byte(Path(r.Target)))}, r.CRIs...)
	r.Digest = hash(h, []byte(strings.Trim(r.Created.Text(), " \t\r\n")), hash(h, parts...))
	return r, r.checkForm(signature, tree)
}

// contextOf returns the locators of a reference's related nodes.
func contextOf(reference *dom.Node) (locators []string) {
	for _, cri := range reference.First(DS, "Transforms").First(DS, "Transform").First(CSR, "Context").Elements() {
		locators = append(locators, cri.First("", "RelatedNode").Text())
	}
	return locators
}

// checkForm applies the rules on a reference that its digest does not depend on.
func (r *Reference) checkForm(signature *dom.Node, tree *Tree) error {
	el, first := r.Element, signature.First(DS, "SignedInfo").First(DS, "Reference")
	time := timeRecord(el).Get("Node")
	transforms := el.First(DS, "Transforms").Elements()
	locators := append(contextOf(el), el.Get("URI"))
	isLoose := func(locator string) bool { return !positioned.MatchString(locator) || strings.Contains(locator, "@") }
	isUnfit := func(n *dom.Node) bool { return SignatureAround(n) != nil || within(tree.lists)(n) && !tree.lists(n) }
	switch {
	case el.Parent != first.Parent || methodOf(el) != methodOf(first) || time != timeRecord(first).Get("Node"):
		return errors.New("the reference is not in SignedInfo, or has another hash or time than the first")
	case !positioned.MatchString(time) || within(tree.lists)(r.Created) || SignatureAround(r.Created) != nil:
		return errors.New("the creation time could be hidden or exchanged")
	case el == first:
		return nil
	case len(transforms) != 2 || transforms[0].Get("Algorithm") != CRI || transforms[1].Get("Algorithm") != C14N11:
		return errors.New("the transforms are not those of a dependency")
	case len(locators) == 1 || slices.ContainsFunc(locators, isLoose):
		return errors.New("a dependency needs context, and child steps with positions to each element")
	case isUnfit(r.Target) || slices.ContainsFunc(r.Related, isUnfit):
		return errors.New("an element of a dependency is in a signature, or in a redactable element and has no salt")
	}
	return nil
}

// placeholderOnTheWay returns the hidden element that both the URI and the signed Path lead to or through, or nil.
func (r *Reference) placeholderOnTheWay(tree *Tree) *dom.Node {
	path := r.Element.First(DS, "DigestMethod").First(CSR, "Location").Get("Path")
	leading := ""
	for step := range strings.SplitAfterSeq(r.Element.Get("URI"), "]") {
		leading += step
		if el := locate(r.Element.Document(), leading+")"); tree.hides(el) && strings.HasPrefix(path, Path(el)) {
			return el
		}
	}
	return nil
}

// finishRedactable applies the rules on a version 3 signature as a whole, given what its references came to.
func (s *Signature) finishRedactable(faults error) error {
	ordinary := slices.IndexFunc(s.References, func(r *Reference) bool { return !r.CSR })
	inOrder := ordinary < 0 || !slices.ContainsFunc(s.References[ordinary:], func(r *Reference) bool { return r.CSR })
	if !inOrder || slices.ContainsFunc(s.References, s.isForeign) || len(s.Element.Where(stampsContent)) > 0 {
		faults = errors.Join(faults, errors.New("a reference or a timestamp is not allowed in version 3"))
	}
	if faults != nil {
		for _, r := range s.References {
			r.Granted = false
		}
		return faults
	}
	tree, err := NewTree(s.Element)
	if err == nil {
		s.Hidden = s.Element.Root().Where(tree.hides)
	}
	return err
}

// isForeign reports whether r is neither of version 3, nor a plain one to the signature's KeyInfo or properties.
func (s *Signature) isForeign(r *Reference) bool {
	if r.CSR {
		return redactableMethods[methodOf(r.Element)] == 0
	}
	own := r.Target.Is(DS, "KeyInfo") && r.Target.Parent == s.Element ||
		r.Target.Is(XAdES, "SignedProperties") && slices.Contains(qualifyingProperties(s.Element), r.Target.Parent)
	return !own || len(r.filters) > 0
}

func stampsContent(n *dom.Node) bool {
	return n.Is(XAdES, "ArchiveTimeStamp") || n.Is(XAdES, "AllDataObjectsTimeStamp") ||
		n.Is(XAdES, "IndividualDataObjectsTimeStamp")
}

// Hides reports whether n is a placeholder for any signature that holds.
func (v *Verdict) Hides(n *dom.Node) bool {
	return slices.ContainsFunc(v.Signatures, func(s *Signature) bool { return slices.Contains(s.Hidden, n) })
}

// Withholds reports whether a selector asks for what is hidden, or may be.
func (v *Verdict) Withholds(doc *dom.Node, selector string) bool {
	found := Select(doc, selector)
	if len(found) == 0 && (selector[0] == '#' || strings.Contains(selector, "//")) {
		return len(doc.Where(v.Hides)) > 0
	}
	met := slices.ContainsFunc(found, func(n *dom.Node) bool { return v.Hides(n.Parent) || len(n.Where(v.Hides)) > 0 })
	if selector[0] != '#' {
		follow(doc, selector, func(_ step, n *dom.Node) bool {
			met = met || v.Hides(n)
			return true
		})
	}
	return met
}
