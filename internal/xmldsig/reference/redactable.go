package reference

import (
	"cmp"
	"crypto"
	"slices"

	"github.com/beevik/etree"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/c14n"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/syntax"
	"github.com/xmlcsr/xmlcsr/schema"
)

// This file has the rules of format version 3. The first reference of a redactable signature digests the whole
// document, in one tree. Each further CSR reference is a dependency, and takes its hashes from that tree.

// A redactableDigest is the CSR DigestMethod of a redactable signature.
type redactableDigest crypto.Hash

func (d redactableDigest) Algorithm() string {
	return syntax.RedactableDigestPrefix + hashName(crypto.Hash(d))
}

// RedactableDigestURI returns the DigestMethod of a redactable signature for a hash, if there is one.
func RedactableDigestURI(hash crypto.Hash) (uri string, ok bool) {
	uri = redactableDigest(hash).Algorithm()
	_, ok = find(csrDigests, uri)
	return uri, ok
}

// A redactableSignature is what the references of one share.
type redactableSignature struct {
	method  redactableDigest
	created schema.Created
	tree    *scan.RedactableTree // nil if the first reference could not be planned
	fault   error                // what was wrong with that plan
	// hasOrdinary is set by the first ordinary reference. No CSR reference may follow.
	hasOrdinary bool
}

// Tree returns the hash tree of a redactable signature's first reference. For any other reference it returns nil.
func (in *Input) Tree() *scan.RedactableTree { return in.tree }

// HasHiddenTarget reports whether the reference is a dependency whose target is hidden. It then has no Digest.
func (in *Input) HasHiddenTarget() bool { return in.hiddenTarget }

// ErrRedacted returns the error for wanting all of p, which is or holds the placeholder hidden.
func ErrRedacted(p, hidden *locate.Place) error {
	if p.Ordinal == hidden.Ordinal {
		return fault.At(p.String(), fault.Redacted, "%s is hidden", hidden)
	}
	return fault.At(p.String(), fault.Redacted, "a part of %s is hidden: %s", p, hidden)
}

func malformedRedactable(rule string) error {
	return fault.New(fault.Malformed, "in a redactable signature, %s", rule)
}

func (d redactableDigest) Digest(in *Input, element *etree.Element) (func() ([]byte, error), error) {
	c, err := newCSRComputation(in, crypto.Hash(d), element)
	if err != nil {
		return nil, err
	}
	if in.stages[0].method != (c14n.Method{Kind: c14n.V11}) {
		return nil, malformedRedactable("each CSR reference must use Canonical XML 1.1, without comments")
	}
	if in.isFirst {
		err = c.planDocument()
	} else {
		err = c.planDependency(d)
	}
	if err != nil {
		return nil, err
	}
	if err := c.requestContextAndTime(); err != nil {
		return nil, err
	}
	for _, job := range slices.Concat(c.relatedJobs, []*scan.Job{c.timeJob}) {
		if !job.Match.Query.HasEveryPosition() {
			return nil, malformedRedactable("a locator must be child steps, each with its position")
		}
	}
	return func() ([]byte, error) { return c.sumRedactable(element) }, nil
}

// planDocument asks for the tree.
func (c *csrComputation) planDocument() error {
	in := c.in
	own := in.list.Signature
	switch {
	case in.list.Indirect || in.uri != "" || !c.mayEnvelop || c.criElement != nil:
		return malformedRedactable("the first reference of SignedInfo must be to the whole document, with no context")
	case !in.doc.prefetching && !isChildOfRoot(own.Place):
		return fault.At(own.Place.String(), fault.Content,
			"a redactable signature must be a child of the root, and has been moved to %s", own.Place)
	case own.Archives > 0 || own.StampsData:
		return malformedRedactable("no timestamp may digest the document, since it would confirm a guess at what is hidden")
	case own.Disclosures == nil:
		return malformedRedactable("there must be a list of the redactable elements")
	case own.Disclosures.Err != nil:
		return own.Disclosures.Err
	}
	if !c.cosigns() {
		in.stages[0].omit = scan.Omission{Signature: own.Number}
	}
	in.tree = in.doc.Scanner.Redactable(own.Disclosures, in.stages[0].omit, c.model.Hash)
	in.job = in.tree.Document
	c.tree = in.tree
	in.list.redactable.created = c.Created
	in.list.redactable.tree = in.tree
	return nil
}

// isChildOfRoot reports whether p is a child of the root, and the root is no signature.
func isChildOfRoot(p *locate.Place) bool {
	return p.Parent != nil && p.Parent.Parent == nil && !p.Parent.IsSignature()
}

// planDependency asks the tree for the target.
func (c *csrComputation) planDependency(method redactableDigest) error {
	in := c.in
	signature := in.list.redactable
	switch {
	case signature == nil:
		return malformedRedactable("the first reference of SignedInfo must have the same DigestMethod as the others")
	case signature.tree == nil:
		return c.cannotBeChecked(signature.fault)
	case method != signature.method || c.Created != signature.created || signature.hasOrdinary:
		return malformedRedactable("the CSR references must come first, and have one DigestMethod and one time")
	case c.mayEnvelop || len(c.Context) == 0 || !in.query.HasEveryPosition():
		return malformedRedactable("a further CSR reference must name its target by child steps, and have context")
	}
	c.tree = signature.tree
	in.job = c.tree.Part(in.query)
	return nil
}

// cannotBeChecked returns a dependency's error if there is no tree. It has the cause of the first reference's.
func (c *csrComputation) cannotBeChecked(reason error) error {
	cause := cmp.Or(append(fault.Causes(reason), fault.Malformed)...)
	return fault.New(cause, "the context of %s cannot be checked, since the signature's first reference fails", c.name())
}

// sumRedactable checks the rules that depend on the document, and then does as any CSR reference does.
func (c *csrComputation) sumRedactable(method *etree.Element) ([]byte, error) {
	in := c.in
	if err := c.tree.Err; err != nil && !in.isFirst {
		return nil, c.cannotBeChecked(err)
	} else if err != nil {
		return nil, err
	}
	if err := c.checkSalting(); err != nil {
		return nil, err
	}
	if in.Signing() {
		return c.writeRecords(method)
	}
	if c.targetIsHidden() {
		in.hiddenTarget = true
		return nil, nil
	}
	sum, err := c.compareRecords()
	if target := in.extent.Target; target != nil {
		in.extent.Hidden = c.tree.Hidden.Within(target)
	}
	return sum, err
}

// checkSalting refuses a record that would still tell of an element once that is hidden.
func (c *csrComputation) checkSalting() error {
	list := c.tree.List
	for _, p := range c.timeJob.Match.Places {
		if node := disclosure.NodeOf(p); node == nil || len(list.Around(node)) > 0 {
			return fault.At(p.String(), fault.Malformed,
				"%s states the creation time, so it cannot be in a redactable element or in a signature", p)
		}
	}
	if c.in.isFirst {
		return nil
	}
	for _, job := range slices.Concat(c.relatedJobs, []*scan.Job{c.in.job}) {
		for _, p := range job.Match.Places {
			if job.Sum == nil {
				return fault.At(p.String(), fault.Malformed,
					"%s cannot be in a dependency, which is between elements below the root and outside signatures", p)
			}
			node := disclosure.NodeOf(p)
			if _, isListed := list.Find(node); !isListed && len(list.Around(node)) > 0 {
				return fault.At(p.String(), fault.Malformed,
					"%s is in a dependency and inside a redactable element, so it must be redactable too", p)
			}
		}
	}
	return nil
}

// targetIsHidden reports whether both the signed path and the URI lead to or through one of the tree's placeholders.
func (c *csrComputation) targetIsHidden() bool {
	signed := locate.FromPath(c.Location.Path)
	if signed == nil || c.in.isFirst {
		return false
	}
	for _, i := range c.tree.List.Around(disclosure.NodeOf(signed)) {
		if c.tree.List.Entries[i].Hidden {
			return c.in.query.LeadsThrough(c.tree.Elements[i].Place)
		}
	}
	return false
}

// checkShown refuses a related element of which anything is hidden.
func (c *csrComputation) checkShown(related *locate.Place) error {
	if c.tree == nil {
		return nil
	}
	for _, hidden := range c.tree.Hidden.Within(related) {
		return fault.At(related.String(), fault.Context,
			"%s may be shown only with all of %s, and %s is hidden", c.name(), related, hidden)
	}
	return nil
}

// planBesideRedactable holds every other kind of reference in a redactable signature to the format.
// It returns sum with the check that needs the target.
func (in *Input) planBesideRedactable(
	r *syntax.Reference, method DigestMethod, sum func() ([]byte, error),
) (func() ([]byte, error), error) {
	breach := malformedRedactable("any other reference must be an ordinary one, to its own KeyInfo or SignedProperties")
	in.list.redactable.hasOrdinary = true
	_, isFlat := method.(flatDigest)
	isList := r.Type == syntax.ManifestType || r.Type == syntax.BindingsType
	if !isFlat || isList || !in.streamsNodes() || len(in.stages[0].filters) > 0 {
		return nil, breach
	}
	return func() ([]byte, error) {
		value, err := sum()
		if err == nil && !in.describesOwnSignature() {
			return nil, breach
		}
		return value, err
	}, nil
}

// describesOwnSignature reports whether the target is the KeyInfo or the SignedProperties of the reference's signature.
func (in *Input) describesOwnSignature() bool {
	p := in.extent.Target
	switch {
	case p.Is(syntax.Namespace, "KeyInfo") && p.Level == 3:
	case p.Local == "SignedProperties" && p.Level == 5 && sigpart.DescribesSignature(p.Name):
	default:
		return false
	}
	if p.Carrier == nil {
		return false
	}
	carrier := in.doc.Index.At(p.Carrier.Ordinal)
	return carrier != nil && carrier.Number == in.list.Signature.Number // While signing, the ordinal may not be known.
}
