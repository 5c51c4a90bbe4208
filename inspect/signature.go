package inspect

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/hidden"
	"github.com/xmlcsr/xmlcsr/internal/pki/certs"
	"github.com/xmlcsr/xmlcsr/internal/printable"
	"github.com/xmlcsr/xmlcsr/internal/xmldsig/verify"
)

// How many characters of the document's or a certificate's own words are shown.
const (
	maxName    = 64
	maxValue   = 72
	maxMessage = 600
)

// shortFingerprint is how many hexadecimal digits of its fingerprint name a key that has no certificate.
const shortFingerprint = 16

// A signature is what the report says of one. Its strings, like all that are
// kept for output, are already printable.
type signature struct {
	Number   int
	Name     string // short, for the tree; it says so if the signer is not authenticated
	Holds    bool
	Facts    []fact
	Problems []string

	names []string // the subject and issuer of its certificate, which KeyInfo may repeat
}

type fact struct{ Label, Text string }

// clip makes text printable, and at most about most characters long.
func clip(text string, most int) string {
	for i := range text {
		most--
		if most < 0 {
			return printable.Escape(text[:i]) + "…"
		}
	}
	return strings.Clone(printable.Escape(text))
}

var escapeQuotes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// quote sets text from the document or a certificate apart from the report's own words.
func quote(text string, most int) string { return `"` + clip(escapeQuotes.Replace(text), most) + `"` }

func explain(e *dsig.Error) string {
	text := string(cmp.Or(e.Cause, "error")) + ": " + clip(e.Message, maxMessage)
	if e.Hint != "" {
		text += " (" + clip(e.Hint, maxMessage) + ")"
	}
	return text
}

// maxListed is how many problems are spelled out in one place.
const maxListed = 50

func explainAll(faults []*dsig.Error, most int) (lines []string) {
	for _, e := range faults[:min(len(faults), most)] {
		lines = append(lines, explain(e))
	}
	if more := len(faults) - most; more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return lines
}

// describe words one signature. The claim has the key and certificate that it carries, if it was not authenticated.
func describe(number int, s *dsig.Signature, claim *dsig.Error, anonymous bool) *signature {
	out := &signature{Number: number, Holds: s.Err == nil, Problems: explainAll(dsig.Errors(s.Err), maxListed)}
	key, cert := s.PublicKey, s.Certificate
	if key == nil {
		key = claim.PublicKey
	}
	sum := certs.KeyFingerprint(key)
	// One signature may carry a certificate, and be made by the key that another carries.
	if c := claim.Certificate; cert == nil && c != nil && certs.KeyFingerprint(c.PublicKey) == sum {
		cert = c
	}
	switch {
	case cert != nil:
		subject := certs.FormatDN(cert.Subject)
		issuer := certs.FormatDN(cert.Issuer)
		out.names = []string{subject, issuer}
		out.Name = quote(cmp.Or(cert.Subject.CommonName, subject), maxName)
		out.Facts = append(out.Facts, fact{"subject", quote(subject, maxMessage)})
		out.Facts = append(out.Facts, fact{"issuer", quote(issuer, maxMessage)})
	case sum != "":
		out.Name = "key " + sum[:shortFingerprint]
	default:
		out.Name = "unknown signer"
	}
	if anonymous || s.PublicKey == nil {
		out.Name += " (not authenticated)"
	}
	if sum != "" {
		out.Facts = append(out.Facts, fact{"key SHA-256", sum})
	}
	out.Facts = append(out.Facts, fact{"stands at", clip(s.Path, maxMessage)})
	out.Facts = append(out.Facts, factsOfProperties(s)...)
	checked := hidden.Get(s)
	grants := grantsByReference(checked)
	for i, ref := range s.References {
		if f, ok := factOf(ref, grants[checked.References[i]]); ok && len(out.Facts) < maxListed {
			out.Facts = append(out.Facts, f)
		}
	}
	return out
}

// factOf says what the tree cannot show of a reference. Its grant may be nil.
func factOf(ref *dsig.Reference, g *verify.Grant) (fact, bool) {
	switch {
	case ref.Err == nil && ref.Empty:
		target := clip(cmp.Or(ref.Path, ref.URI), maxMessage)
		return fact{"signs nothing", "of " + target + ", since its transforms keep no node"}, true
	case !ref.Granted:
		return fact{}, false
	case g.Target() == nil:
		return fact{"also signs", quote(ref.URI, maxMessage) + ", outside the document"}, true
	}
	return fact{"also signs", "a transform of " + clip(ref.Path, maxMessage) + ", which counts for no node"}, g.IsOpaque()
}

func (s *signature) String() string { return fmt.Sprintf("[%d] %s", s.Number, s.Name) }
