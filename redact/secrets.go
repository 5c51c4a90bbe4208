package redact

import (
	"bytes"
	"cmp"
	"errors"
	"math/bits"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/cover"
	"github.com/xmlcsr/xmlcsr/internal/xml/disclosure"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/sigpart"
)

// This file looks for hidden values in what is still shown. It only warns, and can
// miss some: it finds a value where that is repeated exactly, as whole words.

const (
	shortestSecret = 4  // in bytes; shorter values stand everywhere
	longestSecret  = 64 // a longer value is looked for by its beginning
	maxSecrets     = 100_000
	maxPlaces      = 3 // to name for one secret, so that a common word leaves room for the rest
	maxWarnings    = 50
	maxRun         = 64 << 10 // of a text, to look at in one go
)

// errEnough ends a pass early.
var errEnough = errors.New("enough has been read")

// warnOfSecrets names places in the redacted document at which a text or an attribute value of a hidden element stands.
func warnOfSecrets(original event.Source, hidden cover.Hidden, redacted event.Source, warn func(*dsig.Error)) error {
	g := &gatherer{pending: hidden, secrets: secrets{map[string]*secret{}, map[[shortestSecret]byte]uint64{}}}
	g.visit = g.add
	if err := ignoreEnough(original.Emit(g)); err != nil || g.count == 0 {
		return err
	}
	if g.count > maxSecrets {
		warn(fault.Usage("only the first %d hidden values are looked for in what is shown", maxSecrets))
	}
	s := &search{secrets: g.secrets, warn: warn}
	s.finder.Reset(nil)
	s.visit = s.look
	err := redacted.Emit(s)
	if s.warnings == maxWarnings {
		warn(fault.Usage("more hidden values may stand in what is shown: the search ends after %d", maxWarnings))
	}
	return ignoreEnough(err)
}

func ignoreEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

type secrets struct {
	byValue map[string]*secret
	// lengths has, for the first bytes of some secret, a bit for each length that such a secret has.
	lengths map[[shortestSecret]byte]uint64
}

type secret struct {
	owner  *locate.Place // the hidden element
	places int           // at which it has been found
}

// find returns the owner of the first secret that stands in text, or nil.
func (s *secrets) find(text []byte) *locate.Place {
	for at := 0; at+shortestSecret <= len(text); at++ {
		if splitsWord(text, at) {
			continue
		}
		for lengths := s.lengths[[shortestSecret]byte(text[at:])]; lengths != 0; lengths &= lengths - 1 {
			length := bits.TrailingZeros64(lengths) + 1
			if at+length > len(text) || length < longestSecret && splitsWord(text, at+length) {
				continue
			}
			if found := s.byValue[string(text[at:at+length])]; found != nil && found.places < maxPlaces {
				found.places++
				return found.owner
			}
		}
	}
	return nil
}

func splitsWord(text []byte, at int) bool {
	isAlphanumeric := func(c byte) bool { return c-'0' < 10 || (c|0x20)-'a' < 26 }
	return 0 < at && at < len(text) && isAlphanumeric(text[at-1]) && isAlphanumeric(text[at])
}

// A gatherer is the event.Handler that collects the secrets.
type gatherer struct {
	values
	secrets
	count   int
	pending cover.Hidden // the hidden elements that have not ended
	ordinal int
	depth   int // inside the first of those
}

func (g *gatherer) add(value []byte, _ *event.Attr) {
	g.count++
	if value = value[:min(len(value), longestSecret)]; g.count <= maxSecrets && g.byValue[string(value)] == nil {
		g.byValue[string(value)] = &secret{owner: g.pending[0]}
		g.lengths[[shortestSecret]byte(value)] |= 1 << (len(value) - 1)
	}
}

func (g *gatherer) Start(el *event.Element) error {
	if len(g.pending) == 0 || g.count > maxSecrets {
		return errEnough
	}
	if g.depth > 0 || g.pending[0].Ordinal == g.ordinal {
		g.depth++
		g.start(el)
	}
	g.ordinal++
	return nil
}

func (g *gatherer) End(*event.Element) error {
	if g.depth == 0 {
		return nil
	}
	g.flush()
	if g.depth--; g.depth == 0 {
		g.pending = g.pending[1:]
	}
	return nil
}

func (g *gatherer) Text(text string, _ bool) error {
	if g.depth > 0 {
		g.text(text)
	}
	return nil
}

func (*gatherer) Comment(string) error       { return nil }
func (*gatherer) ProcInst(_, _ string) error { return nil }

// A search is the event.Handler that looks for the secrets.
type search struct {
	values
	secrets
	finder   locate.Finder
	warn     func(*dsig.Error)
	warnings int
}

func (s *search) look(value []byte, attr *event.Attr) {
	if zone := s.finder.Zone(); zone == sigpart.Authenticated && attr != nil || zone == sigpart.Disclosures {
		return // algorithms, paths and salts
	}
	owner := s.find(value)
	if owner == nil || s.warnings == maxWarnings {
		return
	}
	place := cmp.Or(s.finder.Place(attr).String(), "/") // an instruction can stand outside the root
	s.warn(fault.At(place, "", "a value of the hidden %s also stands in %s", owner, place))
	s.warnings++
}

func (s *search) Start(el *event.Element) error {
	s.flush()
	if s.warnings == maxWarnings {
		return errEnough
	}
	s.finder.Start(el)
	s.start(el)
	return nil
}

func (s *search) End(*event.Element) error {
	s.flush()
	s.finder.End()
	return nil
}

func (s *search) Text(text string, _ bool) error {
	s.text(text)
	return nil
}

func (s *search) Comment(text string) error { return s.ProcInst("", text) }

func (s *search) ProcInst(_, data string) error {
	s.look([]byte(data), nil)
	return nil
}

// values calls visit with each attribute value and each run of text, trimmed, unless that is too short to be a secret.
type values struct {
	visit func(value []byte, attr *event.Attr)
	run   []byte
}

func (v *values) start(el *event.Element) {
	v.flush()
	for i := range el.Attrs {
		if attr := &el.Attrs[i]; !attr.Is(disclosure.Marker.Space, disclosure.Marker.Local) {
			v.run = append(v.run, attr.Value...)
			v.visitRun(attr)
		}
	}
}

func (v *values) text(text string) {
	v.run = append(v.run, text...)
	if len(v.run) > maxRun {
		v.flush()
	}
}

func (v *values) flush() { v.visitRun(nil) }

func (v *values) visitRun(attr *event.Attr) {
	if value := bytes.TrimSpace(v.run); len(value) >= shortestSecret {
		v.visit(value, attr)
	}
	v.run = v.run[:0]
}
