package dsig_test

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
)

func wantLimit(t testing.TB, err error, field string) {
	t.Helper()
	if !errors.Is(err, dsig.ErrLimit) || !strings.Contains(err.Error(), "Limits."+field+")") {
		t.Fatalf("want the limit %s, got %.600v", field, err)
	}
}

// vEach joins format filled in with 0 to n-1.
func vEach(n int, format string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.ReplaceAll(format, "%d", fmt.Sprint(i)))
	}
	return b.String()
}

func vNested(n int, inside string) string {
	return strings.Repeat("<n>", n) + inside + strings.Repeat("</n>", n)
}

// vBeside returns a valid document that also holds markup, unsigned.
func vBeside(t testing.TB, markup string) string {
	t.Helper()
	return `<r><a ID="a"></a>` + markup + vSignature(t, vReference(`URI="#a"`, `<a ID="a"></a>`, vExclusive)) + "</r>"
}

// Each limit that counts something holds at exactly its default.
func TestLimitsThatCount(t *testing.T) {
	reference := func(transforms ...string) string { return vReference(`URI="#a"`, `<a ID="a"></a>`, transforms...) }
	around := func(signatures string) string { return `<r><a ID="a"/>` + signatures + "</r>" }
	cases := map[string]struct {
		most int
		doc  func(n int) string
	}{
		"Depth":      {1024, func(n int) string { return vBeside(t, vNested(n-1, "")) }},
		"Attributes": {10_000, func(n int) string { return vBeside(t, "<x"+vEach(n, ` a%d=""`)+"/>") }},
		"Namespaces": {2048, func(n int) string { return vBeside(t, "<x"+vEach(n, ` xmlns:p%d="u"`)+"/>") }},
		"NameBytes":  {2048, func(n int) string { return vBeside(t, "<"+strings.Repeat("x", n)+"/>") }},
		"Signatures": {1000, func(n int) string { return around(strings.Repeat(vSignature(t, reference()), n)) }},
		"References": {10_000, func(n int) string {
			return around(vSignature(t, strings.Repeat(reference(), n-1)) + vSignature(t, reference()))
		}},
		"Transforms": {16, func(n int) string { return around(vSignature(t, reference(strings.Repeat(vEnveloped, n)))) }},
		"RelatedNodes": {1000, func(n int) string {
			s := vSigner(dsig.ModeCSR)
			s.Limits.RelatedNodes = n
			return sign(t, s, around(vEach(n, `<w ID="w%d"/>`)), dsig.Target{Select: "#a", Context: strings.Fields(vEach(n, "#w%d "))})
		}},
		"Keys": {128, func(n int) string {
			return around(vSignature(t, reference(), "<ds:KeyInfo><ds:X509Data>"+strings.Repeat("<ds:X509SKI/>", n)+"</ds:X509Data></ds:KeyInfo>"))
		}},
	}
	for field, c := range cases {
		t.Run(field, func(t *testing.T) {
			v, past := vVerifier(), c.doc(c.most+1)
			verify(t, v, c.doc(c.most))
			result, err := v.Verify([]byte(past))
			if wantLimit(t, err, field); result != nil {
				t.Error("there is a verdict")
			}
			reflect.ValueOf(&v.Limits).Elem().FieldByName(field).SetInt(int64(c.most + 1))
			verify(t, v, past)
		})
	}
}

// Each limit that measures something passes a document at one value, and refuses it at a lower one.
func TestLimitsThatMeasure(t *testing.T) {
	text := strings.Repeat("AAAA", 1<<18)
	data := `<a ID="a">` + text + `</a>`
	wide := "<r>" + strings.Repeat("<e></e>", 5000) + "</r>"
	general := edit(t, wide, "</r>", vSignature(t, vReference(`URI=""`, wide, vEnveloped, vXPath("", "true()")))+"</r>")
	const vCanonical = `<ds:Transform Algorithm="` + vExc + `"></ds:Transform>` // the second needs the first's octets whole
	var overlapping string
	for i := range 40 {
		overlapping += vReference(`URI="#a"`, data, fmt.Sprintf(
			`<ds:Transform Algorithm="%s"><InclusiveNamespaces xmlns="%[1]s" PrefixList="p%d"/></ds:Transform>`, vExc, i))
	}
	for _, c := range []struct {
		field       string
		low, enough int
		doc         string
	}{
		{"TokenBytes", 1 << 19, 2 << 20, vBeside(t, "<!--"+text+"-->")},
		{"EntityBytes", 90_000, 110_000, `<!DOCTYPE r [<!ENTITY e "` + text[:1000] + `">]>` + vBeside(t, strings.Repeat("&e;", 100))},
		{"SignatureBytes", 1 << 20, 4 << 20, edit(t, vBeside(t, ""), "</ds:Signature>", "<ds:KeyInfo>"+text+"</ds:KeyInfo></ds:Signature>")},
		{"Amplification", 10, 40, "<r>" + data + vSignature(t, overlapping) + "</r>"},
		{"XPathWork", 1000, 1_000_000, general},
		{"TreeBytes", 100_000, 2_000_000, general},
		{"ContentBytes", len(data) - 1, len(data), "<r>" + data + vSignature(t, vReference(`URI="#a"`, data, vCanonical, vCanonical)) + "</r>"},
	} {
		t.Run(c.field, func(t *testing.T) {
			v := vVerifier()
			v.AllowDTD = true
			verify(t, v, c.doc)
			field := reflect.ValueOf(&v.Limits).Elem().FieldByName(c.field)
			field.SetInt(int64(c.low))
			_, err := v.Verify([]byte(c.doc))
			wantLimit(t, err, c.field)
			field.SetInt(int64(c.enough))
			verify(t, v, c.doc)
		})
	}
}

func TestLimitsRefuseNegativeValues(t *testing.T) {
	for field := range reflect.TypeFor[dsig.Limits]().Fields() {
		v := vVerifier()
		reflect.ValueOf(&v.Limits).Elem().FieldByIndex(field.Index).SetInt(-1)
		if result, err := v.Verify([]byte(vBeside(t, ""))); result != nil || err == nil || len(dsig.Causes(err)) > 0 {
			t.Errorf("%s: got %v", field.Name, err)
		}
	}
}

func TestLimitOnKeysTried(t *testing.T) {
	var others []crypto.PublicKey
	for i := range 129 {
		others = append(others, ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%32d", i)).Public())
	}
	one := vBeside(t, "")
	four := vBeside(t, strings.Repeat(vElement(t, one, "ds:Signature"), 3))
	verify(t, &dsig.Verifier{PublicKeys: append(others, vKey.Public())}, four) // signatures that hold count nothing
	v := &dsig.Verifier{PublicKeys: others}
	verify(t, v, one, dsig.ErrSignature)
	_, err := v.Verify([]byte(four))
	wantLimit(t, err, "Keys")
	v.Limits.Keys = 1 + 3*129
	verify(t, v, four, dsig.ErrSignature)
}

func TestHonestSizes(t *testing.T) {
	if testing.Short() {
		t.Skip("large documents")
	}
	for name, body := range map[string]string{
		"a million siblings": strings.Repeat("<e></e>", 1_000_000),
		"a 30 MB text":       strings.Repeat("0123456789", 3_000_000),
	} {
		t.Run(name, func(t *testing.T) {
			signature := vSignature(t, vReference(`URI=""`, "<r>"+body+"</r>", vEnveloped))
			verify(t, vVerifier("/r"), "<r>"+body+signature+"</r>")
			verify(t, vVerifier(), "<r>"+body+"x"+signature+"</r>", dsig.ErrContent)
		})
	}
}

// Data from the Resolver is input like the document, not amplification of it.
func TestLargeResolvedData(t *testing.T) {
	data, calls := make([]byte, 24<<20), 0
	v := vVerifier()
	v.Resolver = func(context.Context, string) ([]byte, error) {
		calls++
		return data, nil
	}
	verify(t, v, "<r>"+strings.Repeat(vSignature(t, vReference(`URI="big"`, string(data))), 2)+"</r>")
	if calls != 1 {
		t.Errorf("one URI was resolved %d times", calls)
	}
}

// An element costs no allocation of its own, in any mode.
func TestAllocationsDoNotFollowWidth(t *testing.T) {
	for name, mode := range allModes {
		const elements = 50_000
		doc := sign(t, vSigner(mode), vLarge(elements))
		if n := testing.AllocsPerRun(1, func() { verify(t, vVerifier(), doc) }); n > elements/20 {
			t.Errorf("%s: %.0f allocations for %d elements", name, n, elements)
		}
	}
}
