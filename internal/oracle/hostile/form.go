package hostile

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
)

// Form returns a form's body or a URL that has the message, which is in base64, in a field of SAML's.
// If it is not honest, it has been edited, and may have the forgery anywhere.
func Form(seed uint64, message, forgery string) (text string, honest bool) {
	d := &dice{Rand: rand.New(rand.NewPCG(seed, 4))}
	name := pick(d, "SAMLResponse", "SAMLRequest")
	// A browser escapes these characters, but a person who pastes a form may not.
	state := []string{"RelayState", "=", pick(d, "home", "/app", "https://sp.example/a"), pick(d, "", "?a=1", "?a=1#b")}
	field := []string{name, "=", url.QueryEscape(message)}
	pieces := pick(d, field, slices.Concat(field, []string{"&"}, state))
	switch d.IntN(3) {
	case 0:
		pieces = slices.Concat(state, []string{"&"}, field)
	case 1:
		pieces = slices.Concat([]string{pick(d, "/acs", "https://sp.example/acs"), "?"}, pieces)
	}
	edits := pick(d, 0, 1, 2, 2, 3, 4)
	for range edits {
		i := d.IntN(len(pieces) + 1)
		switch separator := pick(d, "&", "&", "?", "?", "#", ";", "=", " "); d.IntN(4) {
		case 0:
			pieces = slices.Insert(pieces, i, separator)
		case 1:
			pieces = slices.Delete(pieces, i, min(i+1, len(pieces)))
		default:
			value := url.QueryEscape(pick(d, forgery, forgery, message))
			pieces = slices.Insert(pieces, i, pick(d, separator, ""), d.respell(name), "=", value, pick(d, separator, "&"))
		}
	}
	return strings.Join(pieces, ""), edits == 0
}

// respell mostly returns name as it is, and otherwise with one letter escaped.
func (d *dice) respell(name string) string {
	if i := d.IntN(len(name)); d.chance(20) {
		return fmt.Sprintf("%s%%%X%s", name[:i], name[i], name[i+1:])
	}
	return name
}
