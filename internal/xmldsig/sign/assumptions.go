package sign

import (
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/scan"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/keyinfo"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/reference"
)

// assumptions are what a placement takes for granted, to spare a pass over the document.
// The pass that makes the digests checks them, and the signature is placed again if one was wrong.
type assumptions struct {
	noOlderSignature bool
	usualIDTaken     bool            // sig-N, or an ID made from it, is in use
	repeatedIDs      map[string]bool // they stand on several elements
}

// needsOnlyRootTag reports whether the root's start tag is all that placing
// the signature needs, unless the document turns out to have signatures already.
func (r *Request) needsOnlyRootTag() bool {
	needsMore := func(t target) bool { return !t.node.Query.IsDocument() || len(t.related) > 0 || t.Steps != nil }
	return r.CreatedFrom == "" && r.Anchor.Query.IsDocument() && r.Position == overlay.Into &&
		r.EmptyURI == nil && r.NoURI == nil &&
		!slices.Contains(r.KeyInfo, keyinfo.SecurityToken) && !slices.ContainsFunc(r.targets, needsMore)
}

// uniqueIDs are the IDs that must stand on one element of the signed document.
type uniqueIDs struct {
	generated []string // for the signature and its parts
	chosen    []string // by the caller
	locating  []string // the document's own, which locators use
}

func (ids *uniqueIDs) request(s *scan.Scanner) {
	for _, id := range slices.Concat(ids.generated, ids.chosen, ids.locating) {
		s.Find(locate.ID(id))
	}
}

// confirm returns errRetry if an assumption was wrong, and corrects it. The signed document has been read.
func (a *assumptions) confirm(p *placement, signed *reference.Document) error {
	isRepeated := func(id string) bool { return signed.Scanner.Find(locate.ID(id)).Count > 1 }
	if i := slices.IndexFunc(p.ids.chosen, isRepeated); i >= 0 {
		return fault.WithHint(fault.Usage("the Id %q is already in use", p.ids.chosen[i]), "choose another")
	}
	signatures := len(signed.Index.Signatures)
	if p.overlay.Element != nil {
		signatures--
	}
	if a.noOlderSignature && signatures > 0 {
		a.noOlderSignature = false
		return errRetry
	}
	// This comes before the locators, since a target's ID may repeat only because the signature took it.
	if slices.ContainsFunc(p.ids.generated, isRepeated) {
		a.usualIDTaken = true
		return errRetry
	}
	var err error
	for _, id := range p.ids.locating {
		if isRepeated(id) {
			if a.repeatedIDs == nil {
				a.repeatedIDs = map[string]bool{}
			}
			a.repeatedIDs[id] = true
			err = errRetry
		}
	}
	return err
}
