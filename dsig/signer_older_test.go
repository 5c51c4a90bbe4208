package dsig_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

// wantBreakRefused checks that signing is refused, with the words, for the sake of an older signature.
func wantBreakRefused(t *testing.T, s *dsig.Signer, doc, words string, targets ...dsig.Target) {
	t.Helper()
	err := wantSignRefused(t, s, doc, words, targets...)
	if wantCauses(t, &err, dsig.ErrPolicy); !strings.HasSuffix(strings.TrimRight(err.Path, "[0123456789]"), "/Signature") || err.Hint == "" {
		t.Errorf("the refusal names no signature, or no way out: %+v", err)
	}
}

func TestASignatureAsContext(t *testing.T) {
	s, v := lab(t, dsig.ModeCSR)
	first := sign(t, s, shipment, dsig.Target{Select: "Cargo"})
	doc := sign(t, s, first, dsig.Target{Select: "Notes", Context: []string{"#sig-1"}})
	verify(t, v, doc)
	old, again := signatureMarkup.FindString(first), signatureMarkup.FindString(sign(t, s, signatureMarkup.ReplaceAllString(first, ""), dsig.Target{Select: "Cargo"}))
	verify(t, v, edit(t, doc, old, ""), dsig.ErrContext)
	verify(t, v, edit(t, doc, old, again), dsig.ErrContext)

	// Its place is bound, and so is what it holds.
	wantBreakRefused(t, &dsig.Signer{Key: s.Key, Before: "#sig-1"}, doc, "/Shipment/Signature[2]")
	wantBreakRefused(t, &dsig.Signer{Key: s.Key, Into: "#sig-1"}, doc, "Into to '/Shipment/Signature[2]'")
	// Without an ID it is found by position, which a new signature before it would change.
	s.Before = "Signature"
	wantSignRefused(t, s, edit(t, first, ` Id="sig-1"`, ""), "place it after", dsig.Target{Select: "Signature"})
}

func TestWhatWouldBreakAnOlderSignature(t *testing.T) {
	s, v := lab(t, dsig.ModeStandard)
	whole := sign(t, s, shipment)
	wantBreakRefused(t, &dsig.Signer{Key: s.Key}, whole, "adding csr:created")
	wantBreakRefused(t, &dsig.Signer{Key: s.Key, CreatedFrom: "Sent"}, whole, "Into to '/Shipment/Signature[1]'")
	wantBreakRefused(t, &dsig.Signer{Key: s.Key, Mode: s.Mode, Enveloping: true}, whole, "wrapping")
	verify(t, v, sign(t, &dsig.Signer{Key: s.Key, CreatedFrom: "Sent", Into: "Signature"}, whole))

	// The stamp's declaration reaches an inclusive reference, but not an exclusive one.
	mass := dsig.Target{Select: "Mass"}
	part := sign(t, s, shipment, mass)
	verify(t, v, sign(t, &dsig.Signer{Key: s.Key}, part))
	s.Canonicalization = dsig.CanonicalXML11AlgorithmId
	wantBreakRefused(t, &dsig.Signer{Key: s.Key}, sign(t, s, shipment, mass), "adding csr:created")

	wantBreakRefused(t, &dsig.Signer{Key: s.Key, AddIDs: true}, part, "adding an ID", dsig.Target{Select: "Sent"}, dsig.Target{Select: "Item"}, mass)
	for _, inner := range []string{"SignedInfo", "SignatureValue", "X509Certificate"} {
		wantBreakRefused(t, &dsig.Signer{Key: s.Key, Into: inner}, part, "countersign", mass)
		wantBreakRefused(t, &dsig.Signer{Key: s.Key, After: inner}, part, "countersign", mass)
	}
	// One that is broken already has nothing to lose.
	result := verify(t, v, sign(t, s, edit(t, whole, ">120<", ">121<")), dsig.ErrContent)
	wantCauses(t, result.Signatures[1].Err)
}

// The older signature holds for its own verifiers, though not for a signer's defaults.
func TestOlderSignaturesThatWeCannotFollowAreKept(t *testing.T) {
	s, _ := lab(t, dsig.ModeStandard)
	cargo := dsig.Target{Select: "Cargo"}
	plain := sign(t, s, shipment, cargo)
	renamed := strings.NewReplacer(`ID="cargo"`, `CargoID="cargo"`, "<Sent>", `<Sent about="cargo">`).Replace(shipment)
	docs := map[string]string{
		"digest":           edit(t, plain, "xmlenc#sha256", "xmlenc#ripemd160"),
		"transform":        edit(t, plain, `Transform Algorithm="`, `Transform Algorithm="urn:x:`),
		"canonicalisation": edit(t, plain, `CanonicalizationMethod Algorithm="`, `CanonicalizationMethod Algorithm="urn:x:`),
		"ID attribute":     sign(t, &dsig.Signer{Key: s.Key, Mode: s.Mode, IDAttribute: "CargoID"}, renamed, cargo),
		"ID of context":    sign(t, &dsig.Signer{Key: s.Key, IDAttribute: "CargoID"}, renamed, dsig.Target{Select: "Sent", Context: []string{"Cargo"}}),
		"outside data":     sign(t, s, shipment, cargo, dsig.Target{Data: []byte("older")}),
	}
	for name, doc := range docs {
		t.Run(name, func(t *testing.T) {
			s, data := *s, dsig.Target{Data: []byte("newer")}
			s.Into = "Mass"
			wantBreakRefused(t, &s, doc, "a signature inside /Shipment/Cargo/Mass", data)
			s.Into = "Seals"
			sign(t, &s, doc, data)
		})
	}
	t.Run("Manifest", func(t *testing.T) {
		manifest := `<ds:Object><ds:Manifest Id="m">` + tmplReference("#cargo") + tmplReference("#notes") + `</ds:Manifest></ds:Object>`
		template := strings.NewReplacer("<Notes>", `<Notes ID="notes">`, "<Seals/>", tmplSignature("s", manifest, tmplReference("#m"))).Replace(shipment)
		doc := edit(t, xmlsecSigns(t, testenv.ID(t, "p256", "lab"), template), "fragile", "sturdy")
		wantBreakRefused(t, &dsig.Signer{Key: s.Key, Mode: s.Mode, Into: "Mass"}, doc, "a signature inside")
	})
}

// drawRequest returns a request that is sound in itself, for a document with these elements.
func drawRequest(r *rand.Rand, elements []string, signatures []*dsig.Signature) (s dsig.Signer, targets []dsig.Target) {
	pick := func() string {
		if len(signatures) > 0 && r.IntN(4) == 0 {
			return "#" + signatures[r.IntN(len(signatures))].ID
		}
		return elements[r.IntN(len(elements))]
	}
	s = dsig.Signer{Mode: dsig.Mode(r.IntN(3)), AddIDs: r.IntN(3) == 0, NoPrefix: r.IntN(4) == 0, SignKeyInfo: r.IntN(4) == 0, Canonicalization: interopC14N[r.IntN(6)]}
	if place := []*string{nil, &s.Into, &s.After, &s.Before}[r.IntN(4)]; place != nil {
		*place = pick()
	}
	if s.Mode != dsig.ModeStandard && r.IntN(2) == 0 {
		s.CreatedFrom = "/*/@made"
	}
	for range r.IntN(3) {
		target := dsig.Target{Select: pick()}
		for s.Mode != dsig.ModeStandard && r.IntN(3) == 0 {
			target.Context = append(target.Context, pick())
		}
		targets = append(targets, target)
	}
	return s, targets
}

// followHint does what a refusal suggests, and reports whether it suggests anything.
func followHint(s *dsig.Signer, hint string) bool {
	into := regexp.MustCompile(`Into to '(.*)'`).FindStringSubmatch(hint)
	switch {
	case into != nil:
		s.Into, s.After, s.Before = into[1], "", ""
	case strings.Contains(hint, "CreatedFrom"):
		s.CreatedFrom = "/*/@made"
	case strings.Contains(hint, "AddIDs"):
		s.AddIDs = true
	case strings.Contains(hint, "without adding IDs"):
		if s.AddIDs = false; s.Mode == dsig.ModePortable {
			s.Mode = dsig.ModeCSR
		}
	default:
		return false
	}
	return true
}

func TestNoSequenceOfSignersBreaksASignature(t *testing.T) {
	t.Parallel()
	lab, v := repeatableSigner(t, dsig.ModeCSR)
	refusals := map[string]int{}
	for seed := range 40 {
		r := xmlgen.Rand(seed)
		root := xmlgen.Tree(r, 10)
		root.Attrs = append(root.Attrs, [2]string{"made", "2026-01-02"})
		var elements []string
		var mark func(*xmlgen.Node)
		mark = func(n *xmlgen.Node) {
			for _, c := range n.Children {
				if c.Name != "" { // a name of its own finds it, wherever signatures go
					c.Name += fmt.Sprint("-", len(elements))
					if elements = append(elements, c.Name); r.IntN(3) == 0 {
						c.Attrs = append(c.Attrs, [2]string{"ID", fmt.Sprint("e", len(elements))})
					}
					mark(c)
				}
			}
		}
		root.Children = append(root.Children, &xmlgen.Node{Name: "last"})
		mark(root)
		doc := []byte(root.Spell(r))
		var signatures []*dsig.Signature
		for count := 1; count <= 6; count++ {
			s, targets := drawRequest(r, elements, signatures)
			s.Key = lab.Key
			var tried []string
			signed, err := s.Sign(doc, targets...)
			for ; err != nil; signed, err = s.Sign(doc, targets...) {
				// Each obstacle is met once: what a refusal suggests removes it.
				refusal, ok := errors.AsType[*dsig.Error](err)
				obstacle := regexp.MustCompile(`csr:created|adding an ID|no unique ID|a signature inside`).FindString(err.Error())
				if !ok || slices.Contains(tried, obstacle) || !followHint(&s, refusal.Hint) {
					t.Fatalf("seed %d: after %q: %v\n%+v %+v\n%s", seed, tried, err, s, targets, doc)
				}
				tried = append(tried, obstacle)
				refusals[obstacle]++
			}
			result, err := v.Verify(signed)
			if err != nil || len(result.Signatures) != count {
				t.Fatalf("seed %d: %v\n%+v %+v\n%s", seed, err, s, targets, signed)
			}
			doc, signatures = signed, result.Signatures
		}
	}
	if len(refusals) != 4 {
		t.Errorf("not every refusal was met: %v", refusals)
	}
}
