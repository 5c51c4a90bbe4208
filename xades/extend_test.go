package xades_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/xades"
)

func (w *world) extend(doc string, check dsig.Verifier, level xades.Level) string {
	w.t.Helper()
	extended, err := xades.Extend([]byte(doc), check, level, w.evidence(level))
	if err != nil {
		w.t.Fatal(err)
	}
	if !keepsEveryByte(doc, string(extended)) {
		w.t.Errorf("bytes are lost:\n%s\n%s", doc, extended)
	}
	return string(extended)
}

func keepsEveryByte(before, after string) bool {
	for i := range len(before) {
		_, rest, found := strings.Cut(after, before[i:i+1])
		if !found {
			return false
		}
		after = rest
	}
	return true
}

func TestExtend(t *testing.T) {
	w := newWorld(t)
	for name, change := range forms {
		signer := w.signer()
		change(&signer)
		check := w.verifier(noon)
		check.Certificates = w.lab.Certs()
		check.Roots = append(check.Roots, w.issuer.Cert)
		doc, err := signWith(report, signer, xades.Options{Level: xades.B})
		if err != nil {
			t.Fatal(err)
		}
		w.expect(name, w.extend(doc, check, xades.LT), check, xades.LT)
	}
	stamped := w.extend(w.sign(report, xades.B), w.verifier(noon), xades.T)
	w.expect("B to T", stamped, w.verifier(later), xades.T)

	w.authority.Time = later // It must not be asked again.
	lasting := w.extend(stamped, w.verifier(later), xades.LT)
	w.expect("T to LT, after expiry", lasting, w.verifier(later), xades.LT)
	if again := w.extend(lasting, w.verifier(later), xades.LT); again != lasting ||
		strings.Count(lasting, "<xades:SignatureTimeStamp") != 1 {
		t.Errorf("something that was not missing has been added: %s", again)
	}
	partial := replace(t, lasting, element(t, lasting, "OCSPValues"), "")
	completed := w.extend(partial, w.verifier(later), xades.LT)
	w.expect("part of the status", completed, w.verifier(later), xades.LT)
	if !strings.Contains(completed, "AnyValidationData") {
		t.Errorf("RevocationValues stands twice: %s", completed)
	}
}

func TestExtendFindsItsPlace(t *testing.T) {
	w := newWorld(t)
	doc := w.sign(report, xades.B)
	for _, unsigned := range []string{
		`<xades:UnsignedProperties/>`,
		`<xades:UnsignedProperties> <xades:UnsignedSignatureProperties/> </xades:UnsignedProperties>`,
		`<xades:UnsignedProperties><xades:UnsignedDataObjectProperties/></xades:UnsignedProperties>`,
		`<UnsignedProperties xmlns="http://uri.etsi.org/01903/v1.3.2#" xmlns:xades="urn:a" xmlns:ds="urn:b">` +
			`<UnsignedSignatureProperties><ArchiveTimeStamp/></UnsignedSignatureProperties></UnsignedProperties>`,
	} {
		with := replace(t, doc, "</xades:SignedProperties>", "</xades:SignedProperties>"+unsigned)
		w.expect(unsigned, w.extend(with, w.verifier(noon), xades.LT), w.verifier(later), xades.LT)
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(doc)
	w.expect("UTF-16", w.extend(wide, w.verifier(noon), xades.LT), w.verifier(later), xades.LT)
}

func TestExtendAmongOtherSignatures(t *testing.T) {
	w := newWorld(t)
	first := w.sign(report, xades.B, dsig.Target{Select: "#results"})
	sideBySide := w.sign(first, xades.B, dsig.Target{Select: "#remark"})
	w.expect("side by side", w.extend(sideBySide, w.verifier(noon), xades.LT), w.verifier(later), xades.LT)

	bound := w.sign(first, xades.B, dsig.Target{Select: "#remark", Context: []string{"#sig-1"}})
	check := w.verifier(noon)
	for _, selected := range [][]string{nil, {"#sig-1"}} {
		check.Signatures = selected
		out, err := xades.Extend([]byte(bound), check, xades.T, w.evidence(xades.T))
		if !errors.Is(err, dsig.ErrPolicy) || !strings.Contains(err.Error(), "would break") || out != nil {
			t.Errorf("%q: got %v", selected, err)
		}
	}
	check.Signatures = []string{"#sig-2"}
	w.expect("the last", w.extend(bound, check, xades.T), w.verifier(noon), xades.B)
}

func TestExtendVerifiesFirst(t *testing.T) {
	w := newWorld(t)
	doc, base := w.sign(report, xades.T), w.signer()
	plain, _ := base.Sign([]byte(report))
	evidence := xades.Evidence{Authority: authorityFunc(func([]byte) ([]byte, error) {
		t.Error("the authority was asked")
		return nil, nil
	})}
	for cause, c := range map[dsig.Cause]struct {
		doc   string
		check dsig.Verifier
	}{
		dsig.ErrContent:   {replace(t, doc, "pass", "fail"), w.verifier(noon)},
		dsig.ErrUntrusted: {doc, newWorld(t).verifier(noon)},
		dsig.ErrExpired:   {doc, w.verifier(later)},
		dsig.ErrPolicy:    {string(plain), w.verifier(noon)},
		dsig.ErrUnsigned:  {report, w.verifier(noon)},
		dsig.ErrTimestamp: {addUnsigned(t, doc, "<xades:SignatureTimeStamp/>"), w.verifier(noon)},
	} {
		if _, err := xades.Extend([]byte(c.doc), c.check, xades.T, evidence); !slices.Equal(dsig.Causes(err),
			[]dsig.Cause{cause}) {
			t.Errorf("got %v, want %v", err, cause)
		}
	}
}

func TestExtendVerifiesTheResult(t *testing.T) {
	w := newWorld(t)
	doc := []byte(w.sign(report, xades.B))
	evidence := xades.Evidence{Authority: w.authority}
	if _, err := xades.Extend(doc, w.verifier(noon), xades.T, evidence); err != nil {
		t.Errorf("with no trusted authority: %v", err)
	}
	for cause, at := range map[dsig.Cause]time.Time{dsig.ErrExpired: later, dsig.ErrCreated: noon.Add(-time.Hour)} {
		w.authority.Time = at
		if _, err := xades.Extend(doc, w.verifier(noon), xades.T, evidence); !errors.Is(err, cause) {
			t.Errorf("stamped at %v: got %v, want %v", at, err, cause)
		}
	}
}
