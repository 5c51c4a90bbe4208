package redact_test

import (
	"crypto"
	"strings"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

func TestSigningAddsOnlyTheSignature(t *testing.T) {
	l := newLab(t)
	for _, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512} {
		signer := l.with("#title", "//Method")
		signer.Hash, signer.SignKeyInfo, signer.After = hash, true, "//Customer"
		signed := l.sign(signer, certificate, needs("//Method", "#title"))
		if withoutSignature(signed) != certificate || strings.Contains(signed, `>#title<`) {
			t.Errorf("%v: %s", hash, signed)
		}
		l.wantHidden(l.hide(signed, "//Method", "#title"), "/Cert/Title", "/Cert/Method")
	}
}

func TestSignerRefusals(t *testing.T) {
	l := newLab(t)
	for words, c := range map[string]struct {
		doc     string
		adjust  func(*dsig.Signer)
		targets []dsig.Target
	}{
		"only csr mode":             {adjust: func(s *dsig.Signer) { s.Mode = dsig.ModePortable }},
		"Canonical XML 1.1":         {adjust: func(s *dsig.Signer) { s.PrefixList = "p" }},
		"SHA-256":                   {adjust: func(s *dsig.Signer) { s.Hash, s.AllowWeak = crypto.SHA1, true }},
		"no Objects":                {adjust: func(s *dsig.Signer) { s.Objects = []dsig.Object{{Text: "x"}} }},
		"child of the root":         {adjust: func(s *dsig.Signer) { s.Into = "//Method" }},
		"finds /Cert, and only":     {adjust: func(s *dsig.Signer) { s.Redactable = []string{"//*"} }},
		"finds /Cert/Title/@ID":     {adjust: func(s *dsig.Signer) { s.Redactable = []string{"//@ID"} }},
		"//Nobody finds no element": {adjust: func(s *dsig.Signer) { s.Redactable = []string{"//Title", "//Nobody"} }},
		"limit DisclosureBytes":     {adjust: func(s *dsig.Signer) { s.Limits.DisclosureBytes = 100 }},
		"states the creation time": {
			doc:    l.replace(certificate, "<Name>", `<Name at="2026-01-01">`),
			adjust: func(s *dsig.Signer) { s.CreatedFrom = "//Name/@at" },
		},
		"must be redactable too":    {targets: []dsig.Target{needs("//Result", "//Name")}},
		"cannot be in a dependency": {targets: []dsig.Target{needs("//Result", "//Title/@ID")}},
		"signs the whole document":  {targets: []dsig.Target{needs("", "//Method")}},
		"together with the context": {targets: []dsig.Target{needs("//Result")}},
		"is a placeholder":          {doc: withoutSignature(l.hide(l.certificate(), "//Name"))},
		"could never be hidden":     {doc: l.sign(&l.signer, certificate, needs("//Title", "//Name"))},
		"make every signature a co": {doc: l.sign(l.cosigner("//Customer"), certificate)},
	} {
		signer := l.with("//Customer")
		if c.adjust != nil {
			c.adjust(signer)
		}
		if c.doc == "" {
			c.doc = certificate
		}
		if _, err := signer.Sign([]byte(c.doc), c.targets...); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func TestOlderSignaturesThatGiveNothingAwayAreSignedToo(t *testing.T) {
	l := newLab(t)
	inside := l.signer
	inside.Into = "//Customer"
	doc := l.sign(&l.signer, l.sign(&inside, certificate, needs("//Name")), needs("#title"))
	result := l.wantHidden(l.hide(l.sign(l.with("//Customer"), doc), "//Customer"), "/Cert/Customer")
	if len(result.Signatures) != 2 {
		t.Errorf("%d signatures are left", len(result.Signatures))
	}
}

func TestXAdES(t *testing.T) {
	l := newLab(t)
	authority, err := timestamptest.New("authority")
	if err != nil {
		t.Fatal(err)
	}
	root := testenv.Issue(t, "p256", "root", nil, testenv.AsRevokingCA)
	id := testenv.Issue(t, "p256", "lab", root, nil)
	l.signer.Key, l.signer.Certificates, l.verifier.Certificates = id.Key, id.Certs(), id.Certs()
	evidence := xades.Evidence{Authority: authority, Authorities: authority.Certificates}
	sign := func(level xades.Level) ([]byte, error) {
		options := xades.Options{Level: level}
		if level > xades.B {
			options.Evidence = evidence
		}
		if level == xades.LT {
			options.Evidence.Roots = root.Certs()
			if err := options.Evidence.Revocation.AddCRL(root.CRL(t, nil)); err != nil {
				return nil, err
			}
		}
		signer, err := options.Signer(*l.with("//Customer"))
		if err != nil {
			return nil, err
		}
		return signer.Sign([]byte(certificate))
	}
	basic := l.hide(l.must(sign(xades.B)), "//Customer")
	strict := dsig.Verifier{Certificates: l.verifier.Certificates}
	_, err = xades.Extend([]byte(basic), strict, xades.T, evidence)
	l.wantCauses("extending unasked", err, dsig.ErrRedacted)
	stamped := []string{
		l.hide(l.must(sign(xades.T)), "//Customer"),
		l.hide(l.must(sign(xades.LT)), "//Customer"),
		l.must(xades.Extend([]byte(basic), l.verifier, xades.T, evidence)),
	}

	_, signing := sign(xades.LTA)
	_, extending := xades.Extend([]byte(l.must(sign(xades.T))), l.verifier, xades.LTA, evidence)
	for _, err := range []error{signing, extending} {
		if err == nil || !strings.Contains(err.Error(), "cannot be of level LTA") {
			t.Errorf("LTA: got %v", err)
		}
	}
	plain := l.verifier
	verifier, err := xades.Requirement{Level: xades.T, Authorities: evidence.Authorities}.Verifier(plain)
	if err != nil {
		t.Fatal(err)
	}
	l.verifier = *verifier
	for _, doc := range stamped {
		l.wantHidden(doc, "/Cert/Customer")
		for _, name := range []string{"ArchiveTimeStamp", "AllDataObjectsTimeStamp"} {
			const end = "</xades:UnsignedSignatureProperties>"
			_, err := plain.Verify([]byte(l.replace(doc, end, "<xades:"+name+"/>"+end)))
			l.wantCauses(name, err, dsig.ErrMalformed)
		}
	}
}
