package profile

import (
	"crypto"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/shortname"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/xades"
)

// The types of a profile's values. Each reads itself from text, so that a fault is reported with its line.
type (
	selector         struct{ locate.Selector }
	mode             struct{ value dsig.Mode }
	hash             struct{ value crypto.Hash }
	signatureMethod  struct{ value string }
	canonicalization struct{ value dsig.AlgorithmID }
	keyInfoForm      struct{ value dsig.KeyInfoForm }
	level            xades.Level
	version          string // of SigningCertificate
	zone             struct{ *time.Location }

	// A transform with no Algorithm stands for the Signer's canonicalisation.
	transform struct{ step dsig.Step }

	policyDigest struct {
		hash  crypto.Hash
		value []byte
	}
)

func (s *selector) UnmarshalText(text []byte) (err error) {
	if text[0] != '/' {
		return fmt.Errorf("%.80q is not a path that begins with / or //", text)
	}
	s.Text = string(text)
	s.Query, err = locate.ParseSelector(s.Text)
	return err
}

func plain(list []selector) (selectors []locate.Selector) {
	for _, s := range list {
		selectors = append(selectors, s.Selector)
	}
	return selectors
}

func (m *mode) UnmarshalText(text []byte) (err error) {
	m.value, err = shortname.Mode(string(text))
	return err
}

func (h *hash) UnmarshalText(text []byte) (err error) {
	h.value, err = shortname.Hash(string(text))
	return err
}

func (m *signatureMethod) UnmarshalText(text []byte) (err error) {
	m.value, err = shortname.SignatureMethod(string(text))
	return err
}

func (c *canonicalization) UnmarshalText(text []byte) (err error) {
	c.value, err = shortname.Canonicalization(string(text))
	return err
}

func (f *keyInfoForm) UnmarshalText(text []byte) (err error) {
	f.value, err = shortname.KeyInfoForm(string(text))
	return err
}

func (l *level) UnmarshalText(text []byte) error {
	if !strings.EqualFold(string(text), "B") {
		return errors.New("a profile's level is B, since a higher one needs the signer's own timestamp authority")
	}
	*l = level(xades.B)
	return nil
}

func (f *version) UnmarshalText(text []byte) (err error) {
	*f, err = shortname.Choose(map[string]version{"v1": "v1", "v2": "v2"}, string(text))
	return err
}

func (z *zone) UnmarshalText(text []byte) (err error) {
	if t, err := time.Parse("-07:00", string(text)); err == nil {
		_, offset := t.Zone()
		z.Location = time.FixedZone("", offset)
		return nil
	}
	if z.Location, err = time.LoadLocation(string(text)); err != nil {
		return errors.New("write an offset such as -05:00, or a zone that this system knows, such as Europe/Madrid")
	}
	return nil
}

func (t *transform) UnmarshalText(text []byte) (err error) {
	if string(text) == "c14n" {
		return nil
	}
	if t.step, err = shortname.Step(string(text)); err == nil && t.step.Algorithm == "" {
		return errors.New("write [] for no transforms")
	}
	return err
}

func (d *policyDigest) UnmarshalText(text []byte) (err error) {
	d.hash, d.value, err = shortname.Digest(string(text))
	return err
}
