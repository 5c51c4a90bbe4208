package sign

import (
	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/event"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/parse"
)

// A Signed is a file with its new signature.
type Signed struct {
	*parse.Document
	// Warnings are about changes that a receiver may turn away.
	Warnings []*fault.Error
}

// File signs the document that open returns, and keeps every byte of it.
func (r *Request) File(open func(parse.Options) *parse.Document) (*Signed, error) {
	file := open(r.ParseOptions())
	s, err := r.generateChecked(file)
	mayHaveOlder := err != nil || s.placement.older > 0
	if !r.WebTables && mayHaveOlder && file.TablesDiffer() && r.olderNeedWebTables(open) {
		r.WebTables = true
		return r.File(open)
	}
	if err != nil {
		return nil, err
	}
	if blank := s.placement.blank; blank != nil {
		err := fault.At(blank.String(), "", "%s is an empty template, and a document that keeps it never verifies", blank)
		return nil, fault.WithHint(err, "remove it: signing writes a whole new signature, and fills in no template")
	}
	inserts, err := s.Overlay.Inserts()
	if err != nil {
		return nil, fault.WithHint(fault.Usage("%v", err), "choose another place for the signature")
	}
	signed, err := file.Splice(inserts...)
	if err != nil {
		return nil, err
	}
	return s.finish(signed)
}

// finish checks the file that has s in it, and lets an Extension amend it.
func (s *Signature) finish(signed *parse.Document) (*Signed, error) {
	err := s.CheckResult(signed)
	if err == nil && s.amend != nil {
		signed, err = s.amend(signed, s.placement.own.Number)
	}
	if err != nil {
		return nil, err
	}
	return &Signed{signed, s.warnings()}, nil
}

// olderNeedWebTables reports whether a signature of release b74827b holds only under its encoding tables.
// A verifier reads a file in one way, so the new signature must then use those tables too.
func (r *Request) olderNeedWebTables(open func(parse.Options) *parse.Document) bool {
	holding := func(webTables bool) (count int) {
		settings := r.lenientSettings()
		settings.WebTables = webTables
		older, err := digestOnlyValidation(settings, open(settings.ParseOptions()))
		for i := 0; err == nil && i < len(older.signatures); i++ {
			if possiblyValid(older.signatures[i]) {
				count++
			}
		}
		return count
	}
	return holding(true) > holding(false)
}

// Detached returns a document that is one signature, over targets that are all outside it.
func (r *Request) Detached() (*Signed, error) {
	for _, t := range r.targets {
		if !t.isExternal() {
			return nil, fault.Usage("every target of a detached signature needs Data or Open")
		}
	}
	r.Position = overlay.Alone
	s, err := r.generateChecked(nil)
	if err != nil {
		return nil, err
	}
	const declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	signed := parse.String(declaration+s.Overlay.Markup()+"\n", r.ParseOptions())
	return s.finish(signed)
}

// generateChecked is Generate, and makes sure that the key gave a sound value.
func (r *Request) generateChecked(src event.Source) (*Signature, error) {
	s, err := r.Generate(src)
	if err != nil {
		return nil, err
	}
	if err := r.Method.Verify(r.Key.Public(), r.Method.Digest(s.signedInfo), s.value, r.ECDSADER); err != nil {
		err := fault.Wrap(err, "", "the value that the key returned is not its public key's signature of this SignedInfo")
		return nil, fault.WithHint(err, "if it was made for an earlier call, both calls must write the same SignedInfo: "+
			"give both one fixed Clock, and add no IDs; otherwise the wrong key has signed")
	}
	return s, nil
}
