package sign

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// An archive timestamp of XAdES covers its signature's own elements, in their context, and no reference shows that.
// So a change that leaves every digest as it was can still break one. This file refuses those changes.

func wouldBreakArchive(what string, archived *verify.Signature) *fault.Error {
	return fault.At(archived.Place().String(), fault.Policy,
		"%s would break the archive timestamp of the signature %s", what, archived.Place())
}

// archivedAround returns a signature with an archive timestamp that is p or holds it, or nil.
func archivedAround(p *locate.Place, signatures []*verify.Signature) *verify.Signature {
	for _, s := range signatures {
		if s.Found.Archives > 0 && s.Place().Contains(p) {
			return s
		}
	}
	return nil
}

// checkArchives refuses a placement that changes what an archive timestamp of an older signature covers.
func (p *placement) checkArchives(older []*verify.Signature) error {
	if p.parent != nil {
		if s := archivedAround(p.parent, older); s != nil {
			return fault.WithRemedy(wouldBreakArchive("a signature inside "+p.parent.String(), s), fault.PlaceOutside)
		}
	}
	for _, s := range older {
		if p.overlay.Position == overlay.Around && inheritsIntoArchive(s) {
			return fault.WithHint(wouldBreakArchive("wrapping the document", s), "sign it in place")
		}
		for _, added := range p.overlay.Additions {
			switch {
			case !changesArchive(added, s):
			case isCreatedAttr(added):
				return fault.WithRemedy(wouldBreakArchive("adding csr:created to the root", s), fault.NameCreated)
			default:
				return fault.WithRemedy(wouldBreakArchive("adding an ID", s), fault.AddNoIDs)
			}
		}
	}
	return nil
}

// inheritsIntoArchive reports whether an archive timestamp of s covers
// the namespaces and xml: attributes of the elements around s.
func inheritsIntoArchive(s *verify.Signature) bool {
	return s.Found.Archives > s.Found.ExclusiveArchives
}

func changesArchive(added *overlay.Addition, s *verify.Signature) bool {
	place := s.Place()
	if added.Ordinal >= place.Ordinal {
		return added.Ordinal < place.End && s.Found.Archives > 0
	}
	for place != nil && place.Ordinal != added.Ordinal {
		place = place.Parent
	}
	isInherited := added.Decl != nil || added.Space == event.XMLNamespace
	return place != nil && isInherited && inheritsIntoArchive(s)
}

// checkArchivesAround refuses an addition inside a signature with an archive timestamp, old or new.
// The exception is one to that signature's own properties, since the timestamp does not cover what follows it.
func checkArchivesAround(parents []*locate.Place, before, after []*verify.Signature) error {
	for _, parent := range parents {
		for i, s := range before {
			isOwnProperties := parent.Local == "QualifyingProperties" && parent.Level == s.Place().Level+2
			if after[i].Found.Archives > 0 && s.Place().Contains(parent) && !isOwnProperties {
				return wouldBreakArchive("an addition inside "+parent.String(), s)
			}
		}
	}
	return nil
}
