package profile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/layer"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
	"github.com/xmlcsr/xmlcsr/xades"
)

// A plan is a profile fitted to one document: a plain Signer, and its targets.
type plan struct {
	*rules
	signer   *dsig.Signer
	targets  []dsig.Target
	settings reference.Settings
	now      time.Time

	doc     *parse.Document // with the additions so far
	indexed *reference.Document
	survey
	older      []*scan.Signature
	kind       *kind
	transforms []transform // nil leaves them to package dsig
}

// fit is the profile's layer on a Signer.
func (r *rules) fit(
	signer *dsig.Signer, settings reference.Settings, doc *parse.Document, targets []dsig.Target,
) (*parse.Document, []dsig.Target, error) {
	if signer.Enveloping {
		return nil, nil, fault.Usage("no profile has an enveloping signature")
	}
	if len(targets) == 0 {
		targets = []dsig.Target{{}}
	}
	p := &plan{rules: r, signer: signer, targets: targets, settings: settings, now: signer.Clock.Now()}
	if err := p.read(doc); err != nil {
		return nil, nil, err
	}
	for _, step := range []func() error{
		p.chooseKind, p.chooseForm, p.chooseTargets, p.choosePlace, p.chooseTransforms, p.chooseCreated, p.chooseIDs,
	} {
		if err := step(); err != nil || p.err != nil {
			return nil, nil, cmp.Or(p.err, err)
		}
	}
	if p.kind.Warning != "" {
		p.warn(fault.Usage("%s", p.kind.Warning))
	}
	return p.doc, p.targets, p.warnOfMisreading()
}

// maxWarnedBytes spares a large document the pass that only a warning needs.
const maxWarnedBytes = 512 << 10

// warnOfMisreading tells the signer of a comment or a namesake for which verifying will refuse the document.
func (p *plan) warnOfMisreading() error {
	if p.signer.Warn == nil || p.doc.Size() > maxWarnedBytes || p.kindOf(p.rules) == nil {
		return nil
	}
	d := &demand{rules: p.rules}
	required, err := d.required(p.scanner)
	if err == nil {
		err = d.checkReading(p.indexed, required, nil, nil)
	}
	if !errors.Is(err, dsig.ErrUnsigned) {
		return err
	}
	p.warn(fault.Usage("verifying under the profile %s will refuse this document: %s", p.name, dsig.Errors(err)[0].Message))
	return nil
}

func (p *plan) warn(warning *dsig.Error) {
	if p.signer.Warn != nil {
		p.signer.Warn(warning)
	}
}

// read makes one pass that answers all the later questions, but for those about the target's surroundings.
func (p *plan) read(doc *parse.Document) error {
	indexed := reference.NewDocument(p.settings, doc)
	p.doc = doc
	p.indexed = indexed
	p.scanner = indexed.Scanner
	p.askKinds(p.rules)
	p.ask(p.EmptyURI, p.NoURI, p.Verify.Except)
	p.ask(p.Sign.CreatedFrom...)
	p.ask(p.Verify.RequireIfPresent...)
	for _, k := range p.Kinds {
		p.ask(k.Targets...)
	}
	for _, t := range p.targets {
		p.request(t.Select)
	}
	for _, place := range p.places() {
		p.request(place.anchor().by(nil))
	}
	for _, a := range slices.Concat(p.Sign.Additions, p.Sign.Container) {
		p.ask(a.Unless)
		p.request(a.anchor().by(nil))
	}
	if p.err != nil {
		return p.err
	}
	err := indexed.FindSignatures()
	p.older = indexed.Index.Signatures
	return err
}

func isNode(t dsig.Target) bool { return t.Data == nil && t.Open == nil }

func meansOwnTargets(t dsig.Target) bool { return isNode(t) && t.Select == "" }

// chooseKind lets a caller who names every target sign a document of any kind, by the rules of the last.
func (p *plan) chooseKind() error {
	p.kind = p.kindOf(p.rules)
	switch {
	case p.kind == nil && slices.ContainsFunc(p.targets, meansOwnTargets):
		return p.errNoKind("")
	case p.kind == nil:
		p.kind = &p.Kinds[len(p.Kinds)-1]
	}
	if p.kind.Refusal != "" {
		return fault.WithHint(fault.Usage("the profile %s does not sign this kind of document", p.name), p.kind.Refusal)
	}
	return p.add(p.Sign.Additions)
}

func (p *plan) isCSR() bool {
	isXAdES := layer.Of(p.signer).Extension != nil // that turns the zero Mode into portable
	return p.signer.Mode == dsig.ModeExplicitCSR || p.signer.Mode == dsig.ModeCSR && !isXAdES
}

// chooseForm joins the profile's XAdES options to the caller's.
func (p *plan) chooseForm() error {
	layers := layer.Of(p.signer)
	layers.Form = p.form()
	p.transforms = p.Sign.Transforms
	if p.Records != nil && p.signer.ID == "" && !p.signer.NoID {
		p.signer.ID = "sig-" + rand.Text() // the records of a batch must not share one
	}
	var options xades.Options
	if chosen, ok := layers.Extension.(interface{ Options() xades.Options }); ok {
		options = chosen.Options()
	}
	if options = p.XAdES.fill(options); options.Level == 0 || p.isCSR() {
		return nil
	}
	if p.XAdES.Transforms != nil {
		p.transforms = p.XAdES.Transforms
	}
	if p.signer.PrefixList == "" && p.signer.Mode == dsig.ModeStandard {
		p.signer.Canonicalization = cmp.Or(p.signer.Canonicalization, p.XAdES.Canonicalization.value)
	}
	qualified, err := options.Signer(*p.signer)
	if err == nil {
		*p.signer = *qualified
	}
	return err
}

func (p *plan) chooseTargets() error {
	var targets []dsig.Target
	for _, t := range p.targets {
		if !meansOwnTargets(t) || len(p.kind.Targets) == 0 {
			targets = append(targets, t)
			continue
		}
		for _, own := range p.kind.Targets {
			t.Select = p.outermost(own.Text)
			targets = append(targets, t)
		}
	}
	p.targets = targets
	p.signer.Implied.EmptyURI = p.outermost(p.signer.Implied.EmptyURI)
	p.signer.Implied.NoURI = p.outermost(p.signer.Implied.NoURI)
	return nil
}

// outermost narrows a selector that finds an element, and its namesakes inside it, to that element.
func (p *plan) outermost(text string) string {
	if m := p.match(text); m.Count > 1 && m.Outermost() != nil {
		return m.Outermost().Selector()
	}
	return text
}

// node returns what a target selects, or nil if that is not one node. Package dsig then says what is wrong.
func (p *plan) node(t dsig.Target) *locate.Place {
	if found := p.find(t.Select); isNode(t) && len(found) == 1 {
		return found[0]
	}
	return nil
}

func (p *plan) chooseTransforms() error {
	if p.transforms == nil || p.signer.Mode != dsig.ModeStandard || p.signer.Cosign {
		return nil
	}
	steps := []dsig.Step{} // not nil, which would mean the usual ones
	for _, t := range p.transforms {
		step := t.step
		if step.Algorithm == "" {
			step.Algorithm = cmp.Or(p.signer.Canonicalization, dsig.CanonicalXML10ExclusiveAlgorithmId)
			step.PrefixList = p.signer.PrefixList
		}
		if step.XPath != "" {
			step.Namespaces = p.Sign.Namespaces
		}
		steps = append(steps, step)
	}
	for i, t := range p.targets {
		if isNode(t) && t.Steps == nil {
			p.targets[i].Steps = steps
		}
	}
	return nil
}

// chooseCreated never falls back on adding csr:created, which no receiver's schema allows.
func (p *plan) chooseCreated() error {
	if p.signer.Mode == dsig.ModeStandard || p.signer.CreatedFrom != "" {
		return nil
	}
	var tried []string
	for _, from := range p.Sign.CreatedFrom {
		if p.has(from.Text) {
			p.signer.CreatedFrom = from.Text
			return nil
		}
		tried = append(tried, from.Text)
	}
	err := fault.Usage("the profile %s knows of no creation time in this document", p.name)
	if len(tried) > 0 {
		err.Message += ": it looked for " + strings.Join(tried, " and ")
	}
	return fault.WithRemedy(err, fault.NameCreated)
}

// chooseIDs adds IDs where other verifiers need one to find a target, and the schema allows it.
func (p *plan) chooseIDs() error {
	if p.signer.AddIDs || p.isCSR() {
		return nil
	}
	for i, t := range p.targets {
		el := p.node(t)
		switch {
		case el == nil || el.Attr || len(el.IDs) > 0 || p.isImplied(el) || t.Select == "":
		case p.mayGetID(el):
			p.signer.AddIDs = true
		case el.Parent == nil:
			p.targets[i].Select = "" // the empty URI needs no ID
		default:
			return p.needsID(el)
		}
	}
	if warn := p.signer.Warn; warn != nil {
		p.signer.Warn = func(warning *dsig.Error) {
			if fault.RemedyOf(warning) != fault.KeepSchemaValid {
				warn(warning)
			}
		}
	}
	return nil
}

// mayGetID reports whether the kind lists el, which must then be in the root's namespace, or allows an ID anywhere.
func (p *plan) mayGetID(el *locate.Place) bool {
	root := el
	for root.Parent != nil {
		root = root.Parent
	}
	return slices.Contains(p.kind.IDs, "*") || el.Space == root.Space && slices.Contains(p.kind.IDs, el.Local)
}

func (p *plan) isImplied(el *locate.Place) bool {
	means := func(selector string) bool { return selector != "" && slices.ContainsFunc(p.find(selector), el.Same) }
	return means(p.signer.Implied.EmptyURI) || means(p.signer.Implied.NoURI)
}

func (p *plan) needsID(el *locate.Place) error {
	err := fault.At(el.String(), "", "%s has no ID, which other verifiers need, and the profile %s adds none there",
		el, p.name)
	if !p.Verify.Partial {
		return fault.WithHint(err, "give it the ID that its receiver expects")
	}
	hint := "sign the whole document, or sign in csr mode, which needs no ID and which other verifiers refuse"
	children := p.find(el.Selector() + "/*")
	if i := slices.IndexFunc(children, p.mayGetID); i >= 0 {
		hint = "the schema allows one on " + children[i].String() + "; or " + hint
	}
	return fault.WithHint(err, hint)
}
