package profile

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/xmlcsr/xmlcsr/internal/fault"
	"github.com/xmlcsr/xmlcsr/internal/xml/locate"
	"github.com/xmlcsr/xmlcsr/internal/xml/overlay"
	"github.com/xmlcsr/xmlcsr/internal/xml/tree"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/sign"
)

// An addition is an element that a profile puts in a document before it signs, if the place is there.
type addition struct {
	Unless selector `key:"unless"`
	place
	XML string `key:"xml"`
}

const (
	// lifetime is how long after {now} comes {expires}. It is what the usual WS-Security stacks write.
	lifetime   = 5 * time.Minute
	timeLayout = "2006-01-02T15:04:05Z"
)

var placeholder = regexp.MustCompile(`\{[a-z_]+\}`)

// expand replaces each placeholder in the addition's XML.
func (a *addition) expand(valueOf func(name string) (string, error)) (markup string, err error) {
	markup = placeholder.ReplaceAllStringFunc(strings.TrimSpace(a.XML), func(name string) string {
		value, missing := valueOf(name)
		var escaped strings.Builder
		err = errors.Join(err, missing, xml.EscapeText(&escaped, []byte(value)))
		return escaped.String()
	})
	return markup, err
}

// Check implements yamlfile.Checker.
func (a *addition) Check() error {
	if a.anchor().by(nil) == "" && a.anchor() != "" {
		return errors.New("an addition is made before the targets are known, so its place must be a plain path")
	}
	markup, err := a.expand(func(name string) (string, error) {
		const known = "{prefix} {namespace} {id} {now} {expires} {certificate} {issuer} {serial}"
		if !strings.Contains(known, name) {
			return "", fmt.Errorf("xml has %s, and the placeholders are %s", name, known)
		}
		return "a", nil
	})
	if err != nil {
		return err
	}
	if _, err := tree.Parse([]byte(markup)); err != nil || !strings.HasSuffix(markup, ">") {
		return errors.New("xml must be one well-formed element, which declares the prefixes that it uses")
	}
	return a.place.Check()
}

// add makes those of the additions that the document lacks, in order.
func (p *plan) add(additions []addition) error {
	for _, a := range additions {
		if a.Unless.Text != "" && p.has(a.Unless.Text) {
			continue
		}
		at, err := p.locate(&a.place, nil)
		if err == nil && at != nil {
			err = p.insert(&a, at)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) insert(a *addition, at *locate.Place) error {
	parent := parentAt(at, a.position())
	if parent == nil || at.Attr {
		return fault.Usage("the profile %s cannot add an element beside %s", p.name, at)
	}
	markup, err := a.expand(func(name string) (string, error) { return p.valueOf(name, parent) })
	if err != nil {
		return err
	}
	inserts, err := overlay.InsertsByOrdinal(p.doc, at.Ordinal, a.position(), markup)
	if err != nil {
		return err
	}
	changed, err := p.doc.Splice(inserts...)
	if err != nil {
		return err
	}
	if len(p.older) > 0 {
		if err := sign.CheckInsertion(p.settings, p.doc, changed, parent); err != nil {
			return err
		}
	}
	return p.read(changed)
}

// parentAt returns the parent of what goes in a position relative to at.
func parentAt(at *locate.Place, position overlay.Position) *locate.Place {
	if position == overlay.Into {
		return at
	}
	return at.Parent
}

// valueOf returns the text for a placeholder in a new child of parent.
func (p *plan) valueOf(name string, parent *locate.Place) (string, error) {
	switch name {
	case "{prefix}":
		return strings.TrimSuffix(parent.QName(), parent.Local), nil
	case "{namespace}":
		return parent.Space, nil
	case "{id}":
		return "id-" + rand.Text(), nil
	case "{now}":
		return p.now.UTC().Format(timeLayout), nil
	case "{expires}":
		return p.now.UTC().Add(lifetime).Format(timeLayout), nil
	}
	if len(p.signer.Certificates) == 0 || p.signer.Certificates[0] == nil {
		return "", fault.Usage("the profile %s puts the signer's certificate in the document, and there is none", p.name)
	}
	cert := p.signer.Certificates[0]
	switch name {
	case "{issuer}":
		return p.form().Names.Format(cert.RawIssuer)
	case "{serial}":
		return cert.SerialNumber.String(), nil
	}
	return base64.StdEncoding.EncodeToString(cert.Raw), nil
}
