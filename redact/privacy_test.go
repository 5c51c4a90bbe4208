package redact_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/redact"
)

// secretElement returns a random element of the name {urn:s}secret, and a comment before it.
func secretElement(r *rand.Rand) string {
	prefix := fmt.Sprintf("p%d", r.IntN(1000))
	return fmt.Sprintf(`<!--%d--><%s:secret xmlns:%[2]s="urn:s" %s>%s</%[2]s:secret%[5]s>`,
		r.Int(), prefix, attributes(r), content(r, 3), strings.Repeat(" ", r.IntN(3)))
}

func attributes(r *rand.Rand) string {
	return []string{"", fmt.Sprintf(`ID="i%d"`, r.Int()), `xml:lang="de"`, fmt.Sprintf(`xmlns="urn:%d"`, r.Int())}[r.IntN(4)]
}

func content(r *rand.Rand, depth int) (text string) {
	for range r.IntN(4) * min(depth, 1) {
		switch r.IntN(5) {
		case 0:
			text += fmt.Sprintf("<!--%d--><?p %d?>", r.Int(), r.Int())
		case 1:
			text += strings.Repeat("word ", r.IntN(50))
		case 2:
			text += "<plain " + attributes(r) + ">" + content(r, depth-1) + "</plain>"
		default:
			text += "<part " + attributes(r) + ">" + content(r, depth-1) + "</part>"
		}
	}
	return text
}

// randomValue matches the values that come from a salt or a key: base64 of 16, 32 or 64 bytes.
var randomValue = regexp.MustCompile(`>(?:[\w+/]{22}==|[\w+/]{43}=|[\w+/]{86}==)<`)

// Two documents that differ only in a hidden element redact to files that differ only in random-looking values.
// Those that differ are fresh: signing one document twice changes the same ones, so none can confirm a guess.
func TestAHiddenElementLeavesNoTrace(t *testing.T) {
	l := newLab(t)
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		head := `<r at="2026-03-01"><part/><outer>` + content(r, 2)
		tail := content(r, 2) + `</outer><method>` + content(r, 2) + `</method></r>`
		redactable := [][]string{{"//secret", "//part"}, {"//secret", "//part", "//outer", "//method"}}[r.IntN(2)]
		dependencies := [][]dsig.Target{nil, {needs("//secret", "//method")}, {needs("//outer", "//method")}}[r.IntN(3)]
		signers := 1 + r.IntN(2)
		redacted := func(secret string) string {
			doc := head + secret + tail
			for range signers {
				doc = l.sign(l.cosigner(redactable...), doc, dependencies...)
			}
			doc = strings.ReplaceAll(doc, "</csr:Salt>", "</csr:Salt>\n") // as another signer may write the list
			return l.must((&redact.Redactor{Hide: []string{"//secret"}}).Redact([]byte(doc)))
		}
		secret := secretElement(r)
		one, again, other := redacted(secret), redacted(secret), redacted(secretElement(r))
		if a, b := randomValue.ReplaceAllString(one, "><"), randomValue.ReplaceAllString(other, "><"); a != b {
			t.Fatalf("seed %d:\n%s\n%s", seed, a, b)
		}
		repeated, others := randomValue.FindAllString(again, -1), randomValue.FindAllString(other, -1)
		for i, value := range randomValue.FindAllString(one, -1) {
			if len(value) != len(others[i]) || value != others[i] && value == repeated[i] {
				t.Fatalf("seed %d: %s follows from the hidden element in\n%s", seed, value, one)
			}
		}
	}
}
