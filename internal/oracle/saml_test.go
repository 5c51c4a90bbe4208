package oracle_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"testing"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/oracle/hostile"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
	"github.com/xmlcsr/xmlcsr/message"
	"github.com/xmlcsr/xmlcsr/profile"
)

// TestTamperedForms holds message.Decode to net/url: no parser of a form or URL finds another message.
func TestTamperedForms(t *testing.T) {
	const signed = `<Response>~~~???</Response>` // its base64 has "+" and "/"
	honest := base64.StdEncoding.EncodeToString([]byte(signed))
	forgery := base64.StdEncoding.EncodeToString([]byte("<Response>" + hostile.Forged + "</Response>"))
	eachSeed(t, 100, func(seed uint64) error {
		text, isHonest := hostile.Form(seed, honest, forgery)
		m, err := message.Decode([]byte(text), dsig.Limits{})
		if isHonest && (err != nil || string(m.XML) != signed) {
			return fmt.Errorf("%s is honest, and gives %+v, %w", text, m, err)
		}
		if err != nil {
			return nil
		}
		for _, value := range messagesIn(text) {
			if other, err := base64.StdEncoding.DecodeString(value); err == nil && !bytes.Equal(other, m.XML) {
				return fmt.Errorf("%s gives %s, and net/url finds %q", text, m.XML, other)
			}
		}
		return nil
	})
}

// messagesIn returns the values of SAML's fields in text, as a form's body and as a URL.
func messagesIn(text string) []string {
	body, _ := url.ParseQuery(text) // a server passes over the fields that it cannot read
	var query url.Values
	if u, err := url.Parse(text); err == nil {
		query = u.Query()
	}
	return slices.Concat(body["SAMLResponse"], body["SAMLRequest"], query["SAMLResponse"], query["SAMLRequest"])
}

// TestTamperedMetadata wants no key for an entity but the one that the federation signed for it.
func TestTamperedMetadata(t *testing.T) {
	const entity = `<EntityDescriptor entityID="%s" validUntil="%s"><IDPSSODescriptor><KeyDescriptor>` +
		`<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>%s</X509Certificate>` +
		`</X509Data></KeyInfo></KeyDescriptor></IDPSSODescriptor></EntityDescriptor>`
	const current, past = "2999-01-01T00:00:00Z", "2001-01-01T00:00:00Z"
	certificate := func(name string) string {
		return base64.StdEncoding.EncodeToString(testenv.ID(t, "ed25519", name).Cert.Raw)
	}
	aggregate := `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" ID="_f">` +
		fmt.Sprintf(entity, "idp", current, certificate("idp")) +
		fmt.Sprintf(entity, "expired", past, certificate("expired")) + `</EntitiesDescriptor>`
	federation := testenv.ID(t, "ed25519", "federation")
	signer, err := profile.SAML.Signer(dsig.Signer{Key: federation.Key})
	if err != nil {
		t.Fatal(err)
	}
	signed, err := signer.Sign([]byte(aggregate))
	if err != nil {
		t.Fatal(err)
	}
	v := &dsig.Verifier{Certificates: federation.Certs()}
	keysOf := func(data []byte, entityID string) (names []string) {
		public, _ := keys.ParsePublic(data, keys.PublicOptions{EntityID: entityID, Verifier: v})
		for _, cert := range public.Certificates {
			names = append(names, cert.Subject.CommonName)
		}
		return names
	}
	if got := keysOf(signed, "idp"); !slices.Equal(got, []string{"idp"}) {
		t.Fatalf("the signed aggregate gives the keys %q", got)
	}
	victim := &hostile.Victim{Document: parse(t, signed), Substitutes: map[string]string{
		certificate("idp"): certificate("eve"), certificate("expired"): certificate("eve"), past: current,
	}}
	tamper(t, 2, victim, v, func(data []byte, _ error) error {
		for entityID, want := range map[string][]string{"idp": {"idp"}, "expired": nil} {
			if got := keysOf(data, entityID); got != nil && !slices.Equal(got, want) {
				return fmt.Errorf("the entity %s has the keys %q", entityID, got)
			}
		}
		return nil
	})
}
