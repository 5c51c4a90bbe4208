package trust

import (
	"fmt"
	"maps"
	"slices"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// anchorsNamed returns the anchors with the given subject, each once: the roots, and what is listed at the time judged.
func (q *inquiry) anchorsNamed(subject certs.Name) []*node {
	anchors := slices.Clip(q.rootsNamed(subject))
	for _, listing := range q.config.Listed.named(subject) {
		isKnown := func(n *node) bool { return n.cert.Equal(listing.Certificate) }
		if listing.Flaw != "" || !listing.holdsAt(q.evidence.Time) || slices.ContainsFunc(anchors, isKnown) {
			continue
		}
		if q.listed[listing] == nil {
			n := newNode(listing.Certificate)
			n.anchor = true
			n.service = &listing.Service
			put(&q.listed, listing, n)
		}
		anchors = append(anchors, q.listed[listing])
	}
	return anchors
}

// asAnchor returns the anchor that n's certificate is at the time judged, or else n.
func (q *inquiry) asAnchor(n *node) *node {
	for _, anchor := range q.anchorsNamed(n.subject) {
		if anchor.cert.Equal(n.cert) {
			return anchor
		}
	}
	return n
}

// checkListed says what the lists have against a key below a listed anchor, or returns "".
// A service that is withdrawn, or has taken another type, gains nothing from one above it that is granted.
func (s *search) checkListed(path []*node) string {
	if path[len(path)-1].service == nil {
		return ""
	}
	for _, n := range path[:len(path)-1] {
		own := slices.DeleteFunc(slices.Clone(s.config.Listed.named(n.subject)), func(l *Listing) bool {
			return l.Since.After(s.evidence.Time) || !certs.SameKey(certs.PublicKey(l.Certificate), n.key)
		})
		holds := func(l *Listing) bool { return l.holdsAt(s.evidence.Time) }
		if len(own) == 0 || slices.ContainsFunc(own, func(l *Listing) bool { return holds(l) && l.Flaw == "" }) {
			continue
		}
		if i := slices.IndexFunc(own, holds); i >= 0 {
			return s.wordFlaw(own[i], own[i].Flaw)
		}
		return s.wordFlaw(own[0], "is no longer listed for this purpose")
	}
	return ""
}

// explainListed says what a list has against the leaf, or against a CA that it leads to by name, or returns "".
func (s *search) explainListed() string {
	names := append([]certs.Name{s.leaf.subject}, slices.Sorted(maps.Keys(s.byIssuer))...)
	for _, name := range names {
		for _, l := range s.config.Listed.named(name) {
			if l.Flaw != "" && l.holdsAt(s.evidence.Time) {
				return s.wordFlaw(l, l.Flaw)
			}
		}
	}
	return ""
}

func (s *search) wordFlaw(l *Listing, flaw string) string {
	return fmt.Sprintf("by the trusted list %s, the service %.200q %s at %s",
		l.List, l.Name, flaw, formatTime(s.evidence.Time))
}
