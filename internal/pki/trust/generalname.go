package trust

import (
	"golang.org/x/crypto/cryptobyte"
	tag "golang.org/x/crypto/cryptobyte/asn1"

	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
)

// A nameForm is the number of one choice of GeneralName (RFC 5280 §4.2.1.6).
type nameForm uint8

const (
	formEmail     nameForm = 1
	formDNS       nameForm = 2
	formDirectory nameForm = 4
	formURI       nameForm = 6
	formIP        nameForm = 7
	formCount              = 9
)

// A generalName has a certs.Name as the value of a directory name, and otherwise the contents as they stand.
type generalName struct {
	form  nameForm
	value string
}

func directoryName(name certs.Name) generalName { return generalName{formDirectory, string(name)} }

// primitive and constructed return context-specific tags.
func primitive(number uint8) tag.Tag   { return tag.Tag(number).ContextSpecific() }
func constructed(number uint8) tag.Tag { return primitive(number).Constructed() }

// nameTags has the tag of each form.
var nameTags = [formCount]tag.Tag{
	constructed(0), primitive(1), primitive(2), constructed(3), constructed(4),
	constructed(5), primitive(6), primitive(7), primitive(8),
}

func readGeneralName(der *cryptobyte.String) (generalName, bool) {
	for number, kind := range nameTags {
		var contents cryptobyte.String
		if !der.PeekASN1Tag(kind) || !der.ReadASN1(&contents, kind) {
			continue
		}
		if nameForm(number) == formDirectory {
			name, err := certs.NormalName(contents)
			return directoryName(name), err == nil
		}
		return generalName{nameForm(number), string(contents)}, true
	}
	return generalName{}, false
}

// parseGeneralNames reads the contents of a GeneralNames.
func parseGeneralNames(contents cryptobyte.String) (names []generalName, ok bool) {
	for !contents.Empty() {
		name, ok := readGeneralName(&contents)
		if !ok {
			return nil, false
		}
		names = append(names, name)
	}
	return names, true
}

// sequenceContents returns the contents of der, if that is one SEQUENCE and no more.
func sequenceContents(der cryptobyte.String) (contents cryptobyte.String, ok bool) {
	if !der.ReadASN1(&contents, tag.SEQUENCE) || !der.Empty() {
		return nil, false
	}
	return contents, true
}
