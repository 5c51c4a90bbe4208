package keys_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/xmlcsr/xmlcsr/dsig"
	"github.com/xmlcsr/xmlcsr/internal/testenv"
	"github.com/xmlcsr/xmlcsr/keys"
)

func entityOf(id *testenv.Identity, name string) string {
	return fmt.Sprintf(`<EntityDescriptor entityID=%q ID="%[1]s"><IDPSSODescriptor><KeyDescriptor><KeyInfo xmlns=%q><X509Data>`+
		`<X509Certificate>%s</X509Certificate></X509Data></KeyInfo></KeyDescriptor></IDPSSODescriptor></EntityDescriptor>`,
		name, dsig.Namespace, base64.StdEncoding.EncodeToString(id.Cert.Raw))
}

func aggregateOf(attributes, members string) string {
	return `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata"` + attributes + ">" + members + "</EntitiesDescriptor>"
}

func TestKeysComeFromSignedMetadata(t *testing.T) {
	federation, idp, forger := testenv.ID(t, "p256", "federation"), testenv.ID(t, "p256", "idp"), testenv.ID(t, "p256", "forger")
	sign := func(by *testenv.Identity, doc, target, into string) string {
		signer := dsig.Signer{Key: by.Key, Mode: dsig.ModeStandard, Into: into, NoID: true}
		signed, err := signer.Sign([]byte(doc), dsig.Target{Select: target})
		if err != nil {
			t.Fatal(err)
		}
		return string(signed)
	}
	plain := aggregateOf(` ID="all"`, entityOf(idp, "idp")+entityOf(forger, "other"))
	publish := func(old, replacement string) string {
		return sign(federation, strings.Replace(plain, old, replacement, 1), "#all", "")
	}
	honest := publish("", "")
	signature := honest[strings.Index(honest, "<ds:Signature"):strings.LastIndex(honest, "</EntitiesDescriptor>")]
	const past = ` validUntil="2030-01-01T00:00:00Z"`
	verifier := &dsig.Verifier{
		Certificates: federation.Certs(), Clock: dsig.NewFakeClockAt(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)),
	}
	for name, c := range map[string]struct {
		metadata string
		want     error
	}{
		"honest":                 {honest, nil},
		"a member's signature":   {sign(federation, sign(idp, plain, "#idp", "#idp"), "#all", ""), nil},
		"a key in the signature": {strings.Replace(honest, "</ds:Signature>", "<ds:Object>"+entityOf(forger, "x")+"</ds:Object></ds:Signature>", 1), nil},
		"current":                {publish(` ID="all"`, ` ID="all" validUntil="2030-01-01T00:00:01"`), nil},
		"another entity expired": {publish(` ID="other"`, past), nil},
		"aggregate expired":      {publish(` ID="all"`, ` ID="all"`+past), dsig.ErrExpired},
		"entity expired":         {publish(` ID="idp"`, past), dsig.ErrExpired},
		"role expired":           {publish("<IDPSSODescriptor", "<IDPSSODescriptor"+past), dsig.ErrExpired},
		"until midnight":         {publish(` ID="all"`, ` ID="all" validUntil="2030-01-01T24:00:00Z"`), nil},
		"not a time":             {publish(` ID="idp"`, ` validUntil="soon"`), dsig.ErrMalformed},
		"unsigned":               {plain, dsig.ErrUnsigned},
		"by the forger":          {sign(forger, plain, "#all", ""), dsig.ErrUntrusted},
		"wrapped":                {aggregateOf("", entityOf(forger, "x")+honest), dsig.ErrUnsigned},
		"wrapped, signature out": {aggregateOf("", signature+entityOf(forger, "x")+plain), dsig.ErrUnsigned},
	} {
		public, err := keys.ParsePublic([]byte(c.metadata), keys.PublicOptions{EntityID: "idp", Verifier: verifier})
		if !errors.Is(err, c.want) || err == nil && (len(public.Certificates) != 1 || !public.Certificates[0].Equal(idp.Cert)) {
			t.Errorf("%s: got %d certificates and %v, want %v", name, len(public.Certificates), err, c.want)
		}
	}
}
