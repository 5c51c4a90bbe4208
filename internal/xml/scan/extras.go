package scan

import (
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlchar"
)

// maxExtras is how many extras of one signature are listed singly. Past it, each
// child of the signature that has more is listed whole, which can only make less count as signed.
const maxExtras = 64

// An inSignature is an open element that is a signature or is in one.
type inSignature struct {
	signature *Signature // the nearest
	zone      sigpart.Zone
	listed    bool            // it is among the signature's Extras, or is inside one of them
	der       sigpart.DERText // in the zone PropertyData
}

// startInSignature lists el, or an attribute of it, if it is no part of the signature's own markup.
func (s *SignatureIndex) startInSignature(el *event.Element, p *pass) error {
	var open inSignature
	if el.IsSignature() {
		open.signature = s.Signatures[len(s.Signatures)-1]
	} else {
		open = s.inside[len(s.inside)-1]
	}
	open.zone = p.finder.Zone()
	s.inside = append(s.inside, open)
	if open.zone == sigpart.Foreign {
		return s.addExtra(p, nil)
	}
	for i := range el.Attrs {
		if open.zone.OwnsAttr(el, &el.Attrs[i]) {
			continue
		}
		if err := s.addExtra(p, &el.Attrs[i]); err != nil {
			return err
		}
	}
	return nil
}

// textInSignature lists the open element if the standard gives it no text, or only base64 and this is not.
func (s *SignatureIndex) textInSignature(text string, p *pass) error {
	open := &s.inside[len(s.inside)-1]
	if open.listed || open.zone.OwnsText() {
		return nil
	}
	if open.zone == sigpart.PropertyData {
		open.der.Read(text)
	}
	if open.zone == sigpart.PropertyData && open.der.IsBase64() || xmlchar.Trim(text) == "" {
		return nil
	}
	return s.addExtra(p, nil)
}

// instruction lists the open element if it is in a signature, and the signature's value does not cover it.
func (s *SignatureIndex) instruction(p *pass) error {
	if len(s.open) == 0 || s.inside[len(s.inside)-1].zone == sigpart.Authenticated {
		return nil
	}
	return s.addExtra(p, nil)
}

// addExtra lists the open element, or its attribute attr.
func (s *SignatureIndex) addExtra(p *pass, attr *event.Attr) error {
	last := len(s.inside) - 1
	if s.inside[last].listed {
		return nil
	}
	signature := s.inside[last].signature
	place, size := p.place(attr)
	s.inside[last].listed = attr == nil
	if len(signature.Extras) >= maxExtras {
		place = place.Element()
		s.inside[last].listed = true
		for place.Level > signature.Place.Level+1 {
			place = place.Parent
			last--
			s.inside[last].listed = true
		}
	}
	signature.Extras = append(signature.Extras, place)
	return s.spend(size)
}
