package xades_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/beevik/etree"
	"golang.org/x/crypto/ocsp"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/pki/timestamp/timestamptest"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/xades"
)

// forms are the ways in which a Signer can differ, that matter to the properties.
var forms = map[string]func(*dsig.Signer){
	"portable":     func(*dsig.Signer) {},
	"standard":     func(s *dsig.Signer) { s.Mode = dsig.ModeStandard },
	"no prefix":    func(s *dsig.Signer) { s.NoPrefix = true },
	"prefix xades": func(s *dsig.Signer) { s.Prefix = "xades" },
	"signed key":   func(s *dsig.Signer) { s.SignKeyInfo = true },
	"leaf only":    func(s *dsig.Signer) { s.KeyInfo = dsig.KeyInfoCertificate },
	"chosen Id":    func(s *dsig.Signer) { s.ID = "mine" },
	"SHA-512":      func(s *dsig.Signer) { s.Hash = crypto.SHA512 },
	"co-signing":   func(s *dsig.Signer) { s.Cosign = true },
	"inclusive": func(s *dsig.Signer) {
		s.Mode = dsig.ModeStandard
		s.Canonicalization = dsig.CanonicalXML10RecAlgorithmId
	},
	"enveloping": func(s *dsig.Signer) {
		s.Mode = dsig.ModeStandard
		s.Enveloping = true
	},
}

func TestFormsAreBaseline(t *testing.T) {
	w := newWorld(t)
	for name, change := range forms {
		signer := w.signer()
		change(&signer)
		doc, err := signWith(`<a xmlns="urn:a" xmlns:xades="urn:b" xml:lang="de"/>`, signer,
			xades.Options{Level: xades.LT, Evidence: w.evidence(xades.LT)})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		w.expect(name, doc, w.verifier(later), xades.LT)

		tree := etree.NewDocument()
		if err := tree.ReadFromString(doc); err != nil {
			t.Fatal(err)
		}
		var want, described []string
		for _, r := range tree.FindElements("//SignedInfo/Reference") {
			if !strings.HasSuffix(r.SelectAttrValue("Type", ""), "#SignedProperties") {
				want = append(want, "#"+r.SelectAttrValue("Id", "with no Id"))
			}
		}
		for _, format := range tree.FindElements("//DataObjectFormat[MimeType='text/xml']") {
			described = append(described, format.SelectAttrValue("ObjectReference", ""))
		}
		if !slices.Equal(described, want) {
			t.Errorf("%s: DataObjectFormat describes %q, want %q", name, described, want)
		}
	}
}

var claims = xades.Options{
	Level: xades.B,
	Policy: &xades.Policy{
		ID: "urn:oid:2.999.1", Description: "Invoices & more", URL: "https://example.org/policy.pdf",
		Hash: crypto.SHA1, Digest: bytes.Repeat([]byte{1}, 20),
	},
	Roles:       []string{"supplier"},
	Commitments: []string{xades.ProofOfOrigin},
}

func TestClaimsAreReported(t *testing.T) {
	w := newWorld(t)
	want := &xades.Report{
		Level: xades.B, OwnLevel: xades.B, SigningTime: "2024-05-01T12:00:00Z", Policy: claims.Policy, Roles: claims.Roles,
		Commitments: claims.Commitments, Unchecked: []string{"SignaturePolicyIdentifier"},
	}
	for _, older := range []bool{false, true} {
		options := claims
		options.OlderForm = older
		doc, err := signWith(report, w.signer(), options)
		if err != nil || strings.Contains(doc, "V2>") == older {
			t.Fatalf("got %s, %v", doc, err)
		}
		if got, err := w.verify(doc, w.verifier(noon), xades.B); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestBadOptions(t *testing.T) {
	w := newWorld(t)
	for want, change := range map[string]func(*xades.Options, *dsig.Signer){
		"Level must be":      func(o *xades.Options, _ *dsig.Signer) { o.Level = 0 },
		"no authority":       func(o *xades.Options, _ *dsig.Signer) { o.Level = xades.T },
		"level T and above":  func(o *xades.Options, _ *dsig.Signer) { o.Evidence.Authority = w.authority },
		"for level LT":       func(o *xades.Options, _ *dsig.Signer) { o.Evidence.FetchStatus = true },
		"is empty":           func(o *xades.Options, _ *dsig.Signer) { o.Roles = []string{" "} },
		"neither a URI":      func(o *xades.Options, _ *dsig.Signer) { o.Commitments = []string{"origin"} },
		"needs the digest":   func(o *xades.Options, _ *dsig.Signer) { o.Policy = &xades.Policy{ID: "2.999"} },
		"is implied":         func(o *xades.Options, _ *dsig.Signer) { o.Policy = &xades.Policy{URL: "urn:a"} },
		"the key has none":   func(_ *xades.Options, s *dsig.Signer) { s.Certificates = nil },
		"needs an Id":        func(_ *xades.Options, s *dsig.Signer) { s.NoID = true },
		"carry its signer's": func(_ *xades.Options, s *dsig.Signer) { s.KeyInfo = dsig.KeyInfoKeyValue },
	} {
		options, signer := xades.Options{Level: xades.B}, w.signer()
		change(&options, &signer)
		if _, err := signWith(report, signer, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

type authorityFunc func(request []byte) ([]byte, error)

func (f authorityFunc) Timestamp(_ context.Context, request []byte) ([]byte, error) {
	return f(request)
}

// refused checks that signing fails with the given words and causes, and writes nothing.
func (w *world) refused(options xades.Options, want string, causes ...dsig.Cause) {
	w.t.Helper()
	signer, err := options.Signer(w.signer())
	if err != nil {
		w.t.Fatal(err)
	}
	var out bytes.Buffer
	err = signer.SignStream(w.t.Context(), &out, strings.NewReader(report), int64(len(report)))
	if err == nil || !strings.Contains(err.Error(), want) || !slices.Equal(dsig.Causes(err), causes) || out.Len() > 0 {
		w.t.Errorf("got %v %v and %d bytes, want %q %v", dsig.Causes(err), err, out.Len(), want, causes)
	}
}

func TestBadAuthorities(t *testing.T) {
	w := newWorld(t)
	stranger, _ := timestamptest.New("stranger")
	edited := func(edit func(*timestamptest.Draft)) xades.Authority {
		return &timestamptest.Authority{Key: w.tsa.Key, Certificates: w.tsa.Certs(), Edit: edit}
	}
	options := xades.Options{Level: xades.T, Evidence: w.evidence(xades.T)}
	for want, authority := range map[string]xades.Authority{
		"unplugged":                authorityFunc(func([]byte) ([]byte, error) { return nil, errors.New("unplugged") }),
		"not an RFC 3161 response": authorityFunc(func([]byte) ([]byte, error) { return []byte("<html>"), nil }),
		"nonce":                    edited(func(d *timestamptest.Draft) { d.Info.Nonce = nil }),
		"imprint":                  edited(func(d *timestamptest.Draft) { d.Info.Imprint.Sum[0] ^= 1 }),
		"does not verify":          edited(func(d *timestamptest.Draft) { d.Key = stranger.Key }),
	} {
		options.Evidence.Authority = authority
		w.refused(options, want)
	}
	options.Evidence.Authority = stranger
	w.refused(options, "not by a trusted authority", dsig.ErrTimestamp)
}

func TestTokenWithoutItsCertificate(t *testing.T) {
	w := newWorld(t)
	w.authority.Edit = func(d *timestamptest.Draft) { d.Carried = nil }
	evidence := xades.Evidence{Authority: w.authority, Authorities: w.tsa.Certs()}
	doc, err := signWith(report, w.signer(), xades.Options{Level: xades.T, Evidence: evidence})
	if err != nil {
		t.Fatal(err)
	}
	w.expect("under the authority's CA", doc, w.verifier(later), xades.T)
}

func TestStatusIsRequiredAtLT(t *testing.T) {
	w := newWorld(t)
	ofRoot, ofIssuer, ofTSARoot := w.root.CRL(t, nil), w.issuer.CRL(t, nil), w.tsaRoot.CRL(t, nil)
	with := func(sources ...[]byte) xades.Options {
		evidence := w.evidence(xades.LT)
		evidence.Revocation = w.revocation(sources...)
		return xades.Options{Level: xades.LT, Evidence: evidence}
	}
	w.refused(with(ofRoot, ofTSARoot), "signer's chain", dsig.ErrUnchecked)
	w.refused(with(ofIssuer, ofTSARoot), "signer's chain", dsig.ErrUnchecked)
	w.refused(with(ofRoot, ofIssuer), "authority's chain", dsig.ErrUnchecked)
	w.refused(with(ofRoot, ofIssuer, ofTSARoot, w.issuer.CRL(t, nil, w.lab)), "is revoked", dsig.ErrRevoked)

	spare := newWorld(t).root.CRL(t, nil)
	options := with(spare, ofRoot, ofIssuer, ofTSARoot)
	options.Evidence.Roots = nil
	w.refused(options, "signer's chain", dsig.ErrUntrusted)
	signer := w.signer()
	signer.Certificates = append(signer.Certificates, w.root.Cert)
	doc, err := signWith(report, signer, options)
	if err != nil || strings.Contains(doc, encode(spare)) {
		t.Fatalf("got %v, or a CRL that is not needed", err)
	}
	w.expect("a chain that ends at its own root", doc, w.verifier(later), xades.LT)
}

// A statusServer answers at the addresses in a world's certificates, and notes what it is asked.
type statusServer struct {
	mu      sync.Mutex
	replies map[string][]byte // by path; a path that has none fails
	asked   []string
}

func (s *statusServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = append(s.asked, r.URL.Path)
	body, _ := io.ReadAll(r.Body)
	_, malformed := ocsp.ParseRequest(body)
	if s.replies[r.URL.Path] == nil || strings.HasSuffix(r.URL.Path, "ocsp") && malformed != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_, _ = w.Write(s.replies[r.URL.Path])
}

func TestFetchStatus(t *testing.T) {
	status := new(statusServer)
	server := httptest.NewServer(status)
	defer server.Close()
	w := newWorld(t, func(c *x509.Certificate) {
		c.OCSPServer = []string{server.URL + "/" + c.Subject.CommonName + ".ocsp"}
		c.CRLDistributionPoints = []string{"ldap:///crl", server.URL + "/" + c.Subject.CommonName + ".crl"}
	})
	responder := testenv.Issue(t, "p256", "responder", w.issuer, func(c *x509.Certificate) {
		c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
	})
	status.replies = map[string][]byte{
		"/issuer.crl": w.root.CRL(t, nil),
		"/lab.ocsp":   responder.OCSP(t, w.issuer, w.lab, ocsp.Good, nil),
		"/tsa.ocsp":   []byte("not a response"),
		"/tsa.crl":    w.tsaRoot.CRL(t, nil),
	}
	options := xades.Options{Level: xades.LT, Evidence: w.evidence(xades.T)}
	options.Evidence.FetchStatus = true
	w.refused(options, "lead to a trusted CA")
	options.Evidence.Roots = newWorld(t).root.Certs()
	w.refused(options, "signer's chain", dsig.ErrUntrusted)
	if status.asked != nil {
		t.Errorf("a certificate that is not trusted led to %q", status.asked)
	}

	options.Evidence.Roots = w.root.Certs()
	doc, err := signWith(report, w.signer(), options)
	if err != nil {
		t.Fatal(err)
	}
	w.expect("fetched", doc, w.verifier(later), xades.LT)
	if want := []string{"/issuer.ocsp", "/issuer.crl", "/lab.ocsp", "/tsa.ocsp",
		"/tsa.crl"}; !slices.Equal(status.asked, want) {
		t.Errorf("asked %q, want %q", status.asked, want)
	}

	status.replies["/lab.ocsp"] = responder.OCSP(t, w.issuer, w.lab, ocsp.Revoked, nil)
	w.refused(options, "is revoked", dsig.ErrRevoked)
	status.replies["/lab.ocsp"] = nil
	w.refused(options, "HTTP 503")
}

// xadesjs keeps a redundant xmlns="" when it canonicalises, and then refuses the signature.
func TestNoRedundantUndeclaration(t *testing.T) {
	w := newWorld(t)
	target := dsig.Target{Context: []string{"//b"}}
	for doc, want := range map[string]int{`<a><b/></a>`: 0, `<a xmlns=""><b/></a>`: 0, `<a xmlns="urn:a"><b/></a>`: 2} {
		signed := w.sign(doc, xades.B, target)
		w.expect(doc, signed, w.verifier(noon), xades.B)
		if got := strings.Count(signed, `I xmlns=""`); got != want {
			t.Errorf(`%s: STI and CRI have xmlns="" %d times, want %d`, doc, got, want)
		}
	}
}
