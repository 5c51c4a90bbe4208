// Package hostile makes seeded documents that try to get more out of a signature than its signer meant.
// It is for tests only, and signs with package oracle, not with the engine.
//
// Before signing, the attacker supplies content: Manifests and bindings with true digests, which the signer signs
// without meaning their references. After signing, the attacker edits the document, with no trusted key.
package hostile

import (
	"crypto/ed25519"
	"crypto/x509"
	"math/rand/v2"
	"strconv"

	"github.com/xmlcsr/xmlcsr/internal/oracle"
	"github.com/xmlcsr/xmlcsr/internal/oracle/dom"
)

// Forged is in every value that is written after signing, so no verified content may have it.
const Forged = "forged"

// An Identity is a key and its certificate.
type Identity struct {
	Key         ed25519.PrivateKey
	Certificate *x509.Certificate
}

// A Cast is who takes part.
type Cast struct {
	Signers  []Identity // they are trusted
	Stranger Identity
	// Stamp returns a trusted authority's RFC 3161 token over a message.
	Stamp func(message []byte) []byte
}

// A Choice is a ds:Reference element that a signer meant to answer for.
type Choice struct {
	Signer    *x509.Certificate
	Reference *dom.Node
}

// A Signed is a document as its signers left it. It need not be valid: signers make mistakes too.
type Signed struct {
	Document *dom.Node
	// Choices is the truth that grants are held to. It comes from how the document was built.
	Choices map[Choice]bool
	// HasProperties is set if it has XAdES signatures. Tokens has all that were issued for it and for its edits.
	HasProperties bool
	Tokens        oracle.Tokens

	cast Cast
}

// dice make the seeded choices.
type dice struct {
	*rand.Rand
	serial int
	models []*dom.Node // if there are any, new elements take their names
}

func (d *dice) chance(percent int) bool { return d.IntN(100) < percent }

// fresh returns a word that these dice have not returned before.
func (d *dice) fresh(stem string) string {
	d.serial++
	return stem + strconv.Itoa(d.serial)
}

// pick returns one of the choices, or the zero value if there is none.
func pick[T any](d *dice, choices ...T) T {
	if len(choices) == 0 {
		var none T
		return none
	}
	return choices[d.IntN(len(choices))]
}

// insert puts child at any place among the children of parent.
func (d *dice) insert(parent, child *dom.Node) { parent.Insert(d.IntN(len(parent.Children)+1), child) }
