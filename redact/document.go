package redact

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sort"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/limit"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// A document is a file whose digests have been compared.
type document struct {
	file       *parse.Document
	settings   reference.Settings
	comments   *comments
	signatures []*verify.Signature
	// redactable has the redactable signatures that hold, and is never empty. A list is not signed, so nothing but the
	// digest shows that an element really has its salt.
	redactable []signature
	hide, show []*selection
	listed     *selection // of listedReferences
}

// A signature is a redactable one that holds.
type signature struct {
	*verify.Signature
	*scan.RedactableTree
}

// A selection is what one selector finds.
type selection struct {
	locate.Selector
	only   func(*locate.Place) bool // if set, the other nodes do not count
	places []*locate.Place
	err    error
}

func (r *Redactor) read(ctx context.Context, src io.ReaderAt, size int64) (d *document, err error) {
	// Another signature is followed whatever its algorithms, since its own verifiers may.
	settings := reference.Settings{Context: ctx, Limits: limit.Set(r.Limits).OrDefault(), AllowWeak: true, AllowWeakCSR: true}
	if settings.Limits.HasNegative() {
		return nil, fault.Usage("a limit is negative")
	}
	d = &document{file: parse.Stream(src, size, settings.ParseOptions()), settings: settings, listed: listedReferences()}
	if d.hide, err = newSelections(r.Hide); err != nil {
		return nil, err
	}
	if d.show, err = newSelections(r.Show); err != nil {
		return nil, err
	}
	selections := slices.Concat(d.hide, d.show)
	_, d.signatures, err = verify.CompareDigests(settings, d.file, func(doc *reference.Document) {
		d.comments = &comments{file: doc.Scanner.Source, maxBytes: settings.Limits.DisclosureBytes}
		doc.Scanner.Source = d.comments
		d.listed.request(doc)
		for _, s := range selections {
			s.request(doc)
		}
	})
	for _, s := range selections {
		err = cmp.Or(err, s.check())
	}
	return d, cmp.Or(err, d.listed.err, d.findRedactable())
}

func newSelections(texts []string) (selections []*selection, err error) {
	selectors, err := locate.NewSelectors(texts)
	for _, selector := range selectors {
		selections = append(selections, &selection{Selector: selector})
	}
	return selections, err
}

func (s *selection) request(doc *reference.Document) {
	s.places, s.err = nil, nil // the first pass can be made twice
	allowance := disclosure.Allowance{Max: doc.Limits.DisclosureBytes}
	doc.Scanner.Each(s.Query, func(p *locate.Place) {
		if s.only != nil && !s.only(p) {
			return
		}
		if s.err = allowance.Spend(nil); s.err == nil {
			s.places = append(s.places, p)
		}
	})
}

// check refuses a selector that finds nothing: a slip of the pen must not leave a secret in place.
func (s *selection) check() error {
	if s.err == nil && len(s.places) == 0 {
		return fault.Usage("%s finds nothing in the document", s.Text)
	}
	return s.err
}

func (d *document) findRedactable() error {
	var broken error
	for _, s := range d.signatures {
		if len(s.References) == 0 {
			continue
		}
		first := s.References[0]
		switch {
		case !first.Syntax.IsRedactable():
		case s.Faults() == nil:
			d.redactable = append(d.redactable, signature{s, first.Input.Tree()})
		case broken == nil:
			broken = fmt.Errorf("redact: the signature %s does not hold: %w", s.Place(), s.Faults())
		}
	}
	if len(d.redactable) > 0 {
		return nil
	}
	none := fault.New(fault.Policy, "the document has no redactable signature, so nothing can be hidden")
	return cmp.Or[error](broken, fault.WithRemedy(none, fault.SignRedactable))
}

// lists reports whether the signer lets the element be hidden.
func (s signature) lists(n disclosure.Node) bool {
	_, found := s.List.Find(n)
	return found
}

// firstFrom returns the index of the first listed element that has the given ordinal, or a later one.
func (s signature) firstFrom(ordinal int) int {
	return sort.Search(len(s.Elements), func(i int) bool { return s.Elements[i].Place.Ordinal >= ordinal })
}

func allList(signatures []signature, n disclosure.Node) bool {
	return !slices.ContainsFunc(signatures, func(s signature) bool { return !s.lists(n) })
}

// A dependency says that its target may be shown only with all of its context.
type dependency struct {
	target  *locate.Place
	context []*locate.Place
}

// dependencies returns those whose target is not hidden yet.
func (s signature) dependencies() (list []dependency) {
	for _, r := range s.References[1:] {
		if binding := r.Input.Binding(); binding != nil && !r.Input.HasHiddenTarget() {
			list = append(list, dependency{r.Input.Extent().Target, binding.Related})
		}
	}
	return list
}

// named returns the elements that the dependencies name, and that are still there. That includes those
// of a dependency whose target is hidden, since its locators stay in the signature.
func (s signature) named() (places []*locate.Place) {
	for _, r := range s.References[1:] {
		binding := r.Input.Binding()
		if binding == nil {
			continue
		}
		locators := []string{r.Syntax.URI}
		for _, cri := range binding.Context {
			locators = append(locators, cri.RelatedNode)
		}
		for _, locator := range locators {
			query, _ := locate.ParseLocator(locator) // the reference holds, so the tree has found this part
			places = append(places, s.Part(query).Match.Places...)
		}
	}
	return places
}
