package redact

import (
	"bytes"
	"errors"
	"math/bits"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/fault"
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
	maxWarnings    = 50
	maxPiece       = 64 << 10 // of a text, to look at in one go
)

// secrets are the texts and attribute values of the hidden elements.
type secrets struct {
	values values
	owner  *locate.Place // the hidden element that is being read

	owners map[string]*locate.Place
	// lengths has, for the first bytes of some secret, a bit for each length that such a secret has.
	lengths  map[[shortestSecret]byte]uint64
	overflow bool
}

func newSecrets() *secrets {
	s := &secrets{owners: map[string]*locate.Place{}, lengths: map[[shortestSecret]byte]uint64{}}
	s.values.visit = s.add
	return s
}

func (s *secrets) add(value []byte, _ *event.Attr) {
	value = value[:min(len(value), longestSecret)]
	switch {
	case s.owners[string(value)] != nil:
	case len(s.owners) == maxSecrets:
		s.overflow = true
	default:
		s.owners[string(value)] = s.owner
		s.lengths[[shortestSecret]byte(value)] |= 1 << (len(value) - 1)
	}
}

// take returns the owner of each secret that stands in text, and forgets those secrets.
func (s *secrets) take(text []byte) (owners []*locate.Place) {
	for at := 0; at+shortestSecret <= len(text); at++ {
		if splitsWord(text, at) {
			continue
		}
		for lengths := s.lengths[[shortestSecret]byte(text[at:])]; lengths != 0; lengths &= lengths - 1 {
			length := bits.TrailingZeros64(lengths) + 1
			if at+length > len(text) || length < longestSecret && splitsWord(text, at+length) {
				continue
			}
			if owner := s.owners[string(text[at:at+length])]; owner != nil {
				owners = append(owners, owner)
				delete(s.owners, string(text[at:at+length]))
			}
		}
	}
	return owners
}

func splitsWord(text []byte, at int) bool {
	isAlphanumeric := func(c byte) bool { return c-'0' < 10 || c|0x20-'a' < 26 }
	return 0 < at && at < len(text) && isAlphanumeric(text[at-1]) && isAlphanumeric(text[at])
}

// warn names the first place in the redacted document at which each secret still stands.
func (s *secrets) warn(redacted event.Source, warn func(*dsig.Error)) error {
	if s.overflow {
		warn(fault.Usage("only the first %d hidden values have been looked for in what is shown", maxSecrets))
	}
	search := &search{secrets: s, warn: warn}
	search.finder.Reset(nil)
	search.values.visit = search.look
	if err := redacted.Emit(search); !errors.Is(err, errDone) {
		return err
	}
	if len(s.owners) > 0 {
		warn(fault.Usage("more hidden values may stand in what is shown: the search ends after %d", maxWarnings))
	}
	return nil
}

var errDone = errors.New("there is nothing more to look for")

// A search is the event.Handler that looks for the secrets.
type search struct {
	secrets  *secrets
	values   values
	finder   locate.Finder
	warn     func(*dsig.Error)
	warnings int
}

func (s *search) look(value []byte, attr *event.Attr) {
	if zone := s.finder.Zone(); zone == sigpart.Authenticated && attr != nil || zone == sigpart.Disclosures {
		return // algorithms, paths and salts
	}
	for _, owner := range s.secrets.take(value) {
		p := s.finder.Place(attr)
		s.warn(fault.At(p.String(), "", "a value of the hidden %s also stands in %s", owner, p))
		s.warnings++
	}
}

func (s *search) Start(el *event.Element) error {
	s.values.flush()
	if s.warnings >= maxWarnings || len(s.secrets.owners) == 0 {
		return errDone
	}
	s.finder.Start(el)
	s.values.start(el)
	return nil
}

func (s *search) End(*event.Element) error {
	s.values.flush()
	s.finder.End()
	return nil
}

func (s *search) Text(text string, _ bool) error {
	s.values.text(text)
	return nil
}

func (s *search) Comment(text string) error { return s.ProcInst("", text) }

func (s *search) ProcInst(_, data string) error {
	if s.finder.Place(nil) == nil { // outside the root
		for _, owner := range s.secrets.take([]byte(data)) {
			s.warn(fault.Usage("a value of the hidden %s also stands in an instruction outside the root", owner))
		}
		return nil
	}
	s.values.text(" " + data + " ")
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
	if len(v.run) > maxPiece {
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
