package dsig_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/internal/xml/xmlgen"
)

// The exact grammar, the order of checks, failing closed and the choice of keys
// are also in negative_test.go, and linear work is in security_limits_test.go.

func TestSecurityOneStrictParser(t *testing.T) {
	doc := sign(t, vSigner(dsig.ModeStandard), vResponse, dsig.Target{Select: "#a"})
	for _, markup := range []string{
		`<x a="1" a="2"/>`, `<x xmlns:p="u" xmlns:q="u" p:a="1" q:a="2"/>`, `<x xmlns="a" xmlns="b"/>`, `<p:x/>`, `<x p:a="1"/>`,
		`<x xmlns:p=""/>`, `<:x/>`, `<x:/>`, `<x xmlns:p="u" p::a="1"/>`, `<x :a="1"/>`, `<x xmlns:xml="u"/>`, `<xmlns:x/>`, `<1x/>`,
		`<x a=1/>`, `<x a="<"/>`, `<x a="1"b="2"/>`, `<x></y>`, `&nope;`, `&#0;`, `&#xD800;`, "\x00", "\xff", `]]>`,
		`<!-- -- -->`, `<!DOCTYPE x>`, `<!x>`, `<?xml version="1.0"?>`,
	} {
		// In an unsigned part, and in one that the verifier otherwise skips.
		for _, hostile := range []string{
			edit(t, doc, "</Response>", markup+"</Response>"),
			edit(t, doc, "</ds:Signature>", "<ds:Object>"+markup+"</ds:Object></ds:Signature>"),
		} {
			if result, err := vVerifier().Verify([]byte(hostile)); result != nil || !errors.Is(err, dsig.ErrSyntax) {
				t.Errorf("%q: got %v", markup, err)
			}
		}
	}
	for _, hostile := range []string{doc + "<Response/>", "<Response/>" + doc, doc + "x", ""} {
		if _, err := vVerifier().Verify([]byte(hostile)); !errors.Is(err, dsig.ErrSyntax) {
			t.Errorf("%.30q: got %v", hostile, err)
		}
	}
}

func TestSecurityExactGrammar(t *testing.T) {
	doc := sign(t, vSigner(dsig.ModeStandard), vResponse, dsig.Target{Select: "#a"})
	info, value := vElement(t, doc, "ds:SignedInfo"), vElement(t, doc, "ds:SignatureValue")
	children := map[byte]string{'i': info, 'v': value, 'k': "<ds:KeyInfo/>", 'o': "<ds:Object/>", 'x': "<Object/>"}
	allowed := map[string]bool{"iv": true, "ivk": true, "ivo": true, "ivko": true, "ivoo": true}
	var try func(order, markup string)
	try = func(order, markup string) {
		_, err := vVerifier().Verify([]byte(edit(t, doc, info+value, markup)))
		if allowed[order] && err != nil || !allowed[order] && !errors.Is(err, dsig.ErrMalformed) {
			t.Errorf("children %q: got %v", order, err)
		}
		for letter, child := range children {
			if len(order) < 4 {
				try(order+string(letter), markup+child)
			}
		}
	}
	try("", "")
}

func TestSecurityOnlyWhatWasDigestedIsReturned(t *testing.T) {
	for name, mode := range allModes {
		for _, method := range []dsig.AlgorithmID{"", vExc, vExc + "WithComments", vC14N + "#WithComments"} {
			s := vSigner(mode)
			s.Into, s.Canonicalization = "#a", method
			doc := sign(t, s, vResponse, dsig.Target{Select: "#a"})
			doc = edit(t, doc, "alice", "ali<!--x--><![CDATA[c]]>&#101;")
			doc = edit(t, doc, "</ds:Signature>", "<ds:Object><Role>admin</Role></ds:Object></ds:Signature>")
			result := verify(t, vVerifier(), doc)
			if got, err := result.Element("//Subject"); err != nil || len(got.Child) != 1 || got.Text() != "alice" {
				t.Errorf("%s %s: the subject is split: %v", name, method, err)
			}
			if got := vContent(t, result, "#a"); !strings.HasSuffix(got, "><Subject>alice</Subject></Assertion>") {
				t.Errorf("%s %s: got %s", name, method, got)
			}
			for _, unsigned := range []string{"/", "//Issuer", "//Role", "/Response/@ID", "//Signature", "//SignedInfo", "//Nothing", "//*"} {
				_, err := result.Parts(unsigned)
				wantCauses(t, err, dsig.ErrUnsigned)
			}
		}
	}
	doc := sign(t, vSigner(dsig.ModeStandard), vResponse, dsig.Target{Select: "#a"})
	doc = edit(t, edit(t, doc, "<Subject>", `<Subject xmlns:p="urn:evil">`), "<Response ", `<Response xml:lang="evil" xmlns:q="urn:evil" `)
	if got := vContent(t, verify(t, vVerifier(), doc), "//Subject"); got != "<Subject>alice</Subject>" {
		t.Errorf("what Exclusive Canonicalization does not sign was handed out: %s", got)
	}
}

func TestSecurityEveryReferenceAfterAuthentication(t *testing.T) {
	const n = 6
	body, targets := "", []dsig.Target{}
	for i := range n {
		body, targets = body+fmt.Sprintf(`<e ID="e%d">v%d</e>`, i, i), append(targets, dsig.Target{Select: fmt.Sprint("#e", i)})
	}
	for _, mode := range allModes {
		doc := sign(t, vSigner(mode), "<r>"+body+"</r>", targets...)
		for i := range n {
			result := verify(t, vVerifier(), edit(t, doc, fmt.Sprintf(">v%d<", i), "><"), dsig.ErrContent)
			for _, ref := range result.Signatures[0].References {
				if (ref.Err != nil) != (ref.URI == targets[i].Select) {
					t.Errorf("after an edit of %d, %s has %v", i, ref.URI, ref.Err)
				}
			}
		}
		s := verify(t, vVerifier(), edit(t, doc, `URI="#e0"`, `URI="#e1"`), dsig.ErrSignature).Signatures[0]
		if len(s.References) > 0 || s.PublicKey != nil {
			t.Error("a SignedInfo that is not authentic was followed")
		}
	}
}

func TestSecurityKeyInfoOnlyPicks(t *testing.T) {
	honest, stranger := testenv.ID(t, "p256", "lab"), testenv.Issue(t, "p256", "lab", nil, nil)
	v := &dsig.Verifier{Certificates: honest.Certs()}
	forged := sign(t, &dsig.Signer{Key: stranger.Key, Certificates: stranger.Certs()}, vResponse)
	own, trusted := vB64(stranger.Cert.Raw), vB64(honest.Cert.Raw)
	const between = "</ds:X509Certificate><ds:X509Certificate>"
	verify(t, v, forged, dsig.ErrUntrusted)
	verify(t, v, edit(t, forged, own, trusted), dsig.ErrSignature)
	verify(t, v, edit(t, forged, own, trusted+between+own), dsig.ErrUntrusted)
	verify(t, v, edit(t, forged, own, own+between+trusted), dsig.ErrUntrusted)
	verify(t, &dsig.Verifier{}, forged, dsig.ErrUntrusted)

	// The report names the key that verified, not the one that KeyInfo does.
	doc := sign(t, &dsig.Signer{Key: honest.Key, Certificates: honest.Certs()}, vResponse)
	if got := verify(t, v, edit(t, doc, trusted, own)).Signatures[0].Certificate; got != honest.Cert {
		t.Error("the signer is the one that KeyInfo claims")
	}
}

func TestSecurityNothingIsFetched(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		_, _ = w.Write([]byte("secret"))
	}))
	defer server.Close()
	file := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(file, []byte("secret"), 0o600); err != nil {
		t.Fatal(err)
	}
	v := vVerifier()
	v.AllowDTD = true
	for _, uri := range []string{server.URL, "file://" + filepath.ToSlash(file), file} {
		// Each of the refused ones would verify if it were fetched.
		verify(t, v, "<r>"+vSignature(t, vReference(`URI="`+uri+`"`, "secret"))+"</r>", dsig.ErrUnsupported)
		signature := vSignature(t, vReference(`URI=""`, "<r>secret</r>", vEnveloped), `<ds:KeyInfo><ds:RetrievalMethod URI="`+uri+`"/></ds:KeyInfo>`)
		verify(t, v, `<!DOCTYPE r SYSTEM "`+uri+`"><r>secret`+signature+"</r>")
		verify(t, v, `<!DOCTYPE r [<!ENTITY e SYSTEM "`+uri+`">]><r>&e;`+signature+"</r>", dsig.ErrMalformed)
		verify(t, v, `<r><include xmlns="http://www.w3.org/2001/XInclude" parse="text" href="`+uri+`"/>`+signature+"</r>", dsig.ErrContent)
	}
	if n := requests.Load(); n > 0 {
		t.Errorf("%d requests were made", n)
	}
}

func TestSecurityDTD(t *testing.T) {
	doc := sign(t, vSigner(dsig.ModeStandard), `<r><a role="user">x</a></r>`)
	verify(t, vVerifier(), `<!DOCTYPE r PUBLIC "p" "r.dtd">`+doc)
	allowing := vVerifier()
	allowing.AllowDTD = true
	for _, hostile := range []string{
		`<!DOCTYPE r [<!ATTLIST a role CDATA "user">]>` + edit(t, doc, ` role="user"`, ""),
		`<!DOCTYPE r [<!ENTITY e "x">]>` + edit(t, doc, ">x<", ">&e;<"),
	} {
		if _, err := vVerifier().Verify([]byte(hostile)); !errors.Is(err, dsig.ErrSyntax) {
			t.Errorf("an internal subset gave %v", err)
		}
		verify(t, allowing, hostile)
	}
	laughs := `<!ENTITY e0 "ha">`
	for i := range 12 {
		laughs += fmt.Sprintf(`<!ENTITY e%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&e%d;", i), 10))
	}
	_, err := allowing.Verify([]byte("<!DOCTYPE r [" + laughs + "]><r>&e12;</r>"))
	wantLimit(t, err, "EntityBytes")
}

// Every truncation fails, and no damage panics or changes what is handed out.
func TestSecurityDamage(t *testing.T) {
	r := xmlgen.Rand(1)
	for _, mode := range allModes {
		doc := sign(t, vSigner(mode), vReport, dsig.Target{Select: "#v"})
		want := vContent(t, verify(t, vVerifier(), doc), "#v")
		for i := 0; i < len(doc); i += 3 {
			if _, err := vVerifier().Verify([]byte(doc[:i])); !errors.Is(err, dsig.ErrSyntax) {
				t.Fatalf("cut at %d: %v", i, err)
			}
			damaged := []byte(doc)
			damaged[i] = "<>&\"/:x 0#"[r.IntN(10)]
			if result, err := vVerifier().Verify(damaged); err == nil && vContent(t, result, "#v") != want {
				t.Fatalf("other content verified: %s", damaged)
			} else if err != nil && len(dsig.Causes(err)) == 0 {
				t.Fatalf("no cause: %v", err)
			}
		}
	}
}
