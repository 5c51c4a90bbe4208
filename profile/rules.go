package profile

import (
	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
)

// rules are one row of the table. Their strings are selectors, unless a comment says otherwise.
type rules struct {
	// form has the Signer's settings that do not depend on the document. See [Profile.Signer] for which count.
	form dsig.Signer
	// xades makes signatures XAdES, at level B.
	xades bool
	// steps are the transforms of each target in standard mode; nil leaves them to package dsig.
	steps []dsig.Step

	// places are tried in order. With none, the signature goes last in the root.
	places []place
	// noPlace is the hint for a document that has none of them.
	noPlace string

	// oneSignature refuses several, since parts of two signed messages could then pass for one message.
	oneSignature bool
	// partial means that a document may be signed in part, so a Verifier's Require takes the place of cover.
	partial bool

	// kinds are tried in order, and the last one fits every document.
	kinds []kind
}

// A kind has the rules for the documents in which when finds something.
type kind struct {
	when string
	// versions, if set, narrows that to the documents in which that attribute starts with one of these.
	versions []string
	// warning is told to the signer of such a document.
	warning string

	targets []string
	// created lists the nodes that can state the creation time, best first.
	created []string
	ids     idRule

	// cover must find nodes, and coverIfPresent may. Valid references must cover all that either finds.
	cover, coverIfPresent []string
	// except is the one element inside cover that may be unsigned.
	except string
}

// An idRule says which targets may be given an ID. The zero idRule allows none.
type idRule struct {
	anywhere bool
	space    string
	names    []string // local names, in that namespace
}

// A place is where a signature can go.
type place struct {
	position overlay.Position
	// anchor is a selector that may start with theTarget or itsParent.
	anchor string
	// vacant means the first of the anchor's elements that holds no signature yet.
	vacant bool
}

// These stand for the first target and for its parent, in an anchor.
const (
	theTarget = "{target}"
	itsParent = "{parent}"
)

// ownCanonicalization stands for the Signer's canonicalisation, among the steps.
var ownCanonicalization = dsig.Step{}
