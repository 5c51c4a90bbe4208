package certs

import (
	"encoding/asn1"
	"encoding/binary"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A Name is a distinguished name in a form in which names that match, by RFC 5280
// §7.1, are equal. It is a row of RDNs, each after its length, so that appending
// one Name to another gives the longer name.
type Name string

// maxNameGrowth is how many times longer than its DER a name may become in Unicode's normal
// form. One character can become 18, so a name that is made of those is very costly.
const maxNameGrowth = 3

// NormalName returns the Name for a DER Name.
func NormalName(der []byte) (Name, error) {
	if len(der) > MaxBytes {
		return "", errName
	}
	rdns, err := readName(der)
	if err != nil || decomposedSize(rdns) > maxNameGrowth*len(der) {
		return "", errName
	}
	var name []byte
	for _, rdn := range rdns {
		if len(rdn) == 0 { // it says nothing, and must not take a name out of an excluded subtree
			continue
		}
		attributes := make([]string, len(rdn))
		for i, a := range rdn {
			attributes[i] = string(appendCounted(nil, normalAttribute(a)))
		}
		slices.Sort(attributes)
		name = appendCounted(name, strings.Join(attributes, ""))
	}
	return Name(name), nil
}

// decomposedSize returns the bytes that a name's characters decompose into, for those that do.
func decomposedSize(rdns [][]attribute) (size int) {
	for _, rdn := range rdns {
		for _, a := range rdn {
			text, _ := a.Value.(string)
			for i := range text {
				size += len(norm.NFKC.PropertiesString(text[i:]).Decomposition())
			}
		}
	}
	return size
}

// Within reports whether n is in the subtree that begins at base.
func (n Name) Within(base Name) bool { return strings.HasPrefix(string(n), string(base)) }

func appendCounted(to []byte, text string) []byte {
	return append(binary.AppendUvarint(to, uint64(len(text))), text...)
}

func normalAttribute(a attribute) string {
	if raw, ok := a.Value.(asn1.RawValue); ok {
		return a.Type.String() + "#" + string(raw.FullBytes)
	}
	text, _ := a.Value.(string)
	return a.Type.String() + "=" + prepareString(text)
}

// prepareString is RFC 4518's preparation for caseIgnoreMatch.
func prepareString(text string) string {
	text = strings.Map(mapCharacter, text)
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		// A compatibility form can hide capitals, and folding can undo a composition.
		text = norm.NFKC.String(cases.Fold().String(norm.NFKC.String(text)))
	} else {
		text = strings.ToLower(text)
	}
	return strings.Join(strings.Fields(text), " ")
}

// mapCharacter is the step of RFC 4518 §2.2, but for its case folding.
func mapCharacter(r rune) rune {
	const (
		graphemeJoiner    = '\u034f'
		mongolianHyphen   = '\u1806'
		objectReplacement = '\ufffc'
		nothing           = -1
	)
	switch {
	case ' ' <= r && r <= '~':
		return r
	case unicode.IsSpace(r):
		return ' '
	case unicode.In(r, unicode.Cc, unicode.Cf, unicode.Variation_Selector):
		return nothing
	case r == graphemeJoiner, r == mongolianHyphen, r == objectReplacement:
		return nothing
	}
	return r
}
